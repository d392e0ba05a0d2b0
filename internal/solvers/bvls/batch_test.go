package bvls

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func (f fit) solveAll(t failer, threads int, b *Dense, maxSteps int) []Outcome {
	outcomes := make([]Outcome, b.cols)
	var raw mat.Dense
	raw.SetRawMatrix(blas64.General{Rows: b.cols, Cols: b.rows, Data: b.entries.Data, Stride: b.entries.Stride})
	batch := Batch{
		B: raw.T(), MaxSteps: maxSteps,
		Store: func(k int, o Outcome) { o.X = slices.Clone(o.X); outcomes[k] = o },
	}
	if err := batch.Solve(team.New(threads), f.problem()); err != nil {
		t.Fatalf("%v", err)
	}
	return outcomes
}

func TestBatchMatchesSingleSolves(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		f, rng := drawFit(t, 50, 28)
		b := tabulate(f.a.rows, minRun+1, func(i, k int) float64 { return f.b[i] + float64(k%2)*rng.NormFloat64() })
		for k, o := range f.solveAll(t, 1, b, 1e6) {
			if f.b = b.column(k); o.Status != Optimal || !(o.Gradient <= 32*eps) {
				t.Fatalf("column %d has status %d and the gradient %v", k, o.Status, o.Gradient)
			}
			f.check(t, o.X, f.solve(t, nil))
			if want, rounding := (fit{a: f.a, b: f.b}).misfit(o.X); !(math.Abs(o.ResidualNorm-want) <= 16*rounding) {
				t.Fatalf("column %d has the residual norm %v, want %v", k, o.ResidualNorm, want)
			}
		}
	})
}

func TestBatchStartsFromNeighbours(t *testing.T) {
	f := blurFit(20, 8, 1)
	b := tabulate(20, runs*(batchBlock+3), func(i, k int) float64 { return f.b[i] * (1 + 1e-4*float64(k)) })
	outcomes, steps := f.solveAll(t, 1, b, 1e6), 0
	for _, o := range outcomes {
		steps += o.Steps
	}
	if f.b = b.column(b.cols - 1); steps > 2*b.cols {
		t.Errorf("%d steps for %d columns, of which the first took %d", steps, b.cols, outcomes[0].Steps)
	}
	f.check(t, outcomes[b.cols-1].X, f.solve(t, nil))
	if !reflect.DeepEqual(f.solveAll(t, 3, b, 1e6), outcomes) {
		t.Error("three threads differ from one")
	}
	if o := f.solveAll(t, 1, b, 1)[0]; o.Status != Running || o.Steps != 1 {
		t.Errorf("a limit of one step gave %+v", o)
	}
}

func BenchmarkBatch(b *testing.B) {
	const m, n, count = 200, 12, 4096
	rng := rand.New(rand.NewPCG(1, 2))
	f := fit{a: tabulate(m, n, func(_, _ int) float64 { return rng.Float64() }), l: make([]float64, n), u: constant(n, math.Inf(1))}
	all := newDense(alone, m, count)
	for k := range count {
		f.a.Apply(all.column(k), filled(n, func() float64 { return max(0, rng.NormFloat64()) }))
		subtract(all.column(k), 0.01, filled(m, rng.NormFloat64))
	}
	for b.Loop() {
		f.solveAll(b, 1, all, 1e6)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/column")
}
