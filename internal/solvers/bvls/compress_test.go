package bvls

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func (f fit) compressed(t failer, threads int) fit {
	r, c, err := Compress(team.New(threads), f.a.rows, f.a.cols, f.a.copyRows, f.b, f.damping)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return fit{a: r, b: c, l: f.l, u: f.u}
}

func TestTriangleHasTheSameMinimum(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		f, _ := drawFit(t, 60, 28)
		x := f.compressed(t, 1).solve(t, nil)
		f.check(t, x, f.solve(t, nil))
		f.check(t, x, f.planted)
	})
}

// RᵀR and Rᵀc must be AᵀA + λ²I and Aᵀb, with one block, several, and several leaves.
func TestTriangleKeepsInnerProducts(t *testing.T) {
	for _, size := range [][2]int{{5, 9}, {blockRows + 1, 2*reflectors + 1}, {2 * blockRows, 70}, {25 * blockRows, 14}} {
		m, n := size[0], size[1]
		rng := rand.New(rand.NewPCG(1, 2))
		f := fit{a: tabulate(m, n, func(_, _ int) float64 { return float64(rng.IntN(9) - 4) }), b: constant(m, 1), damping: 2}
		r := f.compressed(t, 1)
		if got := gemm.Dot(r.b, r.b); !(math.Abs(got-float64(m)) <= 100*eps*float64(m)) {
			t.Errorf("%d × %d: ‖c‖² = %v", m, n, got)
		}
		got, want := make([]float64, n), make([]float64, n)
		for j := range n + 1 {
			if j < n {
				r.a.ApplyTranspose(got, r.a.column(j))
				f.a.ApplyTranspose(want, f.a.column(j))
				want[j] += 4
			} else {
				r.a.ApplyTranspose(got, r.b)
				f.a.ApplyTranspose(want, f.b)
			}
			if subtract(got, 1, want); !(norm(got) <= 100*eps*float64(m)*math.Sqrt(float64(n))) {
				t.Fatalf("%d × %d: column %d is off by %g", m, n, j, norm(got))
			}
		}
		for _, threads := range []int{2, 5} {
			if !slices.Equal(f.compressed(t, threads).a.entries.Data, r.a.entries.Data) {
				t.Errorf("%d × %d: %d threads differ from one", m, n, threads)
			}
		}
	}
}

func TestFactorisationsCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	threads, f := team.New(1), blurFit(20, 20, 1)
	threads.Begin(ctx)
	defer threads.End()
	_, _, compress := Compress(threads, 20, 20, f.a.copyRows, f.b, 0)
	_, root := Root(threads, 20, f.a.Column, 1e-10)
	for i, err := range []error{compress, root, Batch{B: mat.NewDense(20, 1, nil)}.Solve(threads, f.problem())} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d returned %v", i, err)
		}
	}
}
