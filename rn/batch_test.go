package rn_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// batchOf returns p without its B, and count right-hand sides: B, zero, and noisy copies of B.
func batchOf(rng *rand.Rand, p lsq, form string, count int) (rn.LeastSquaresProblem, *mat.Dense) {
	problem, b := p.problem(form), mat.NewDense(len(p.b), count, nil)
	problem.B = nil
	b.Apply(func(i, k int, _ float64) float64 {
		return [...]float64{p.b[i], 0, p.b[i] * (1 + rng.NormFloat64())}[min(k, 2)]
	}, b)
	return problem, b
}

// hidden is a matrix whose storage cannot be seen.
type hidden struct{ mat.Matrix }

func TestBatchMatchesEnumeration(t *testing.T) {
	lsqSeeds(t, 60, func(rng *rand.Rand) error {
		p := randomLSQ(rng, 1+rng.IntN(9), 1+rng.IntN(4), lsqPick(rng, lsqMatrices...), lsqPick(rng, lsqTargets...))
		problem, b := batchOf(rng, p, lsqPick(rng, lsqForms...), 1+rng.IntN(7))
		given := lsqPick[mat.Matrix](rng, b, mat.DenseCopyOf(b.T()).T(), hidden{b})
		res, err := rn.LeastSquaresBatch(t.Context(), problem, given, &rn.Settings{Method: lsqPick(rng, rn.Auto, rn.Auto, rn.ActiveSet)})
		if err != nil {
			return err
		}
		for k, status := range res.Statuses {
			p.b = mat.Col(nil, k, b)
			x := mat.Col(nil, k, res.X)
			got, terms := p.stacked().misfit(x)
			plain, _ := lsq{a: p.a, b: p.b}.misfit(x)
			best, _ := p.stacked().misfit(p.enumerate())
			norm := func(v []float64) float64 { return mat.Norm(mat.NewVecDense(len(v), v), 2) }
			tol := 1e-13 * terms
			if status != rn.Optimal || !(qp{l: p.l, u: p.u}).feasible(x) || !(norm(got) <= norm(best)+tol) ||
				!(math.Abs(res.ResidualNorms[k]-norm(plain)) <= tol) || !(math.Abs(math.Sqrt(2*res.Objectives[k])-norm(got)) <= tol) {
				return fmt.Errorf("column %d is %v with the misfit %v, given as %v; the least is %v", k, status, norm(got), res.ResidualNorms[k], norm(best))
			}
		}
		return nil
	})
}

func TestBatchFactorsOnceOnAnyThreads(t *testing.T) {
	const m, n, count = 40, 6, 500
	rng, products := rand.New(rand.NewPCG(1, 7)), 0
	p := lsq{a: lsqMatrix(rng, m, n, 1e3), b: lsqGaussian(rng, m), l: make([]float64, n)}
	problem, b := batchOf(rng, p, "dense", count)
	problem.A = lsqTampered(p, func(string, []float64) { products++ }).A
	one := must(rn.LeastSquaresBatch(t.Context(), problem, b, &rn.Settings{Threads: 1}))
	if products > count/5 {
		t.Errorf("%d products", products)
	}
	if three := must(rn.LeastSquaresBatch(t.Context(), problem, b, &rn.Settings{Threads: 3})); !mat.Equal(one.X, three.X) {
		t.Error("three threads differ from one")
	}
}

func TestBatchRefusesBadInput(t *testing.T) {
	p := rn.LeastSquaresProblem{A: must(operator.FromMatrix(mat.NewDense(3, 1, []float64{1, 2, 3})))}
	withLast := func(v float64) mat.Matrix { return mat.NewDense(3, 3, []float64{1, 1, 0, 2, 2, v, 3, 3, 0}) }
	for want, tc := range map[string]struct {
		p        rn.LeastSquaresProblem
		b        mat.Matrix
		settings *rn.Settings
	}{
		"sides is nil":                {p, nil, nil},
		"sides is 0 × 0":              {p, &mat.Dense{}, nil},
		"A is nil":                    {rn.LeastSquaresProblem{}, withLast(1), nil},
		"B has 2 rows, but A has 3":   {p, mat.NewDense(2, 3, nil), nil},
		"B must be nil":               {rn.LeastSquaresProblem{A: p.A, B: []float64{1, 2, 3}}, withLast(1), nil},
		"len(Lower) = 2":              {rn.LeastSquaresProblem{A: p.A, Lower: []float64{0, 0}}, withLast(1), nil},
		"no Callback":                 {p, withLast(1), &rn.Settings{Callback: func(rn.Progress) error { return nil }}},
		"column 2 of B: B[1] = NaN":   {p, withLast(math.NaN()), nil},
		"column 2 of B: B[1] = +Inf":  {p, withLast(inf), nil},
		"magnitude in B, 1e-200, is ": {p, withLast(1e-200), nil},
		"magnitude in B, 1e+200, is ": {p, withLast(1e200), nil},
	} {
		if res, err := rn.LeastSquaresBatch(t.Context(), tc.p, tc.b, tc.settings); res != nil || !errors.Is(err, rn.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

// tripwire calls a function when a column is read.
type tripwire struct {
	mat.Matrix
	column int
	trip   func()
}

func (w tripwire) At(i, k int) float64 {
	if k == w.column {
		w.trip()
	}
	return w.Matrix.At(i, k)
}

func TestBatchStopsWhenCancelled(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 7))
	p := lsq{a: lsqMatrix(rng, 9, 3, 10), b: lsqGaussian(rng, 9), l: []float64{1, 1, 1}}
	problem, b := batchOf(rng, p, "dense", 100)
	for _, column := range []int{0, 50} {
		ctx, cancel := context.WithCancel(t.Context())
		res, err := rn.LeastSquaresBatch(ctx, problem, tripwire{b, column, cancel}, &rn.Settings{Threads: 1})
		cancel()
		solved := slices.Index(res.Statuses, rn.Canceled)
		if !errors.Is(err, context.Canceled) || res.Status != rn.Canceled || solved < column-10 || solved > column+10 || mat.Min(res.X) < 1 || !math.IsNaN(res.Objectives[99]) {
			t.Errorf("cancelled at column %d: %d solved, and the error is %v", column, solved, err)
		}
	}
}
