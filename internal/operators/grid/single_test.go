package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/internal/testkit"
)

// rubbish returns a vector that is NaN in either precision.
func rubbish(n int) []float64 {
	return slices.Repeat([]float64{math.Float64frombits(math.MaxUint64)}, n)
}

// Two systems in a row, of any size and in borrowed rubbish, with long runs of held variables.
func TestSingleSolvesItsSystem(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s, h := drawStencil(t)
		n, on := s.Dim(), team.New(1)
		space := kernel.NewSpace(on, n)
		b, _ := linop.Bind(s, space)
		m, _ := NewMultigrid(on, s)
		system, rng := NewSingle(b, s, m), rand.New(rand.NewPCG(1, uint64(n)))
		var solver cg.Solver
		solver.Use(b)
		for range 2 {
			space.Return(rubbish(n), rubbish(n))
			size, loaded := math.Pow(10, float64(rapid.IntRange(-100, 100).Draw(t, "size"))), rapid.Bool().Draw(t, "loaded")
			shift, rhs, g, x := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			from, to := rng.IntN(n), rng.IntN(n)
			for i := range n {
				if g[i], x[i] = size*rng.NormFloat64(), 1; i > 0 && (from <= i && i < to || rng.IntN(9) == 0) {
					shift[i], g[i], x[i] = math.Inf(1), size, 0
				} else if rhs[i] = -g[i]; loaded {
					shift[i] = math.Exp(2 * rng.NormFloat64())
				}
			}
			if loaded {
				system.Load(shift, rhs, rubbish(n))
			} else {
				system.Bind(x, g, space.Tile(0), space.Tile(0), space.Tile(2))
			}
			res := solver.SolveSingle(system, cg.Settings{})
			system.Store(x)
			system.Release()
			if got := misfit(h, shift, x, rhs); res.Reason != cg.Converged || !(got < 1e-3) { // a hundred times the tolerance, for the other norm
				t.Fatalf("CG ended %+v, with a residual of %.1e", res, got)
			}
		}
	})
}

// misfit returns the relative residual of (H + diag(shift))x = b, or +Inf if a held variable has moved.
func misfit(h *mat.Dense, shift, x, b []float64) float64 {
	r := make([]float64, len(x))
	for i := range x {
		if !math.IsInf(shift[i], 1) {
			r[i] = floats.Dot(h.RawRowView(i), x) + shift[i]*x[i] - b[i]
		} else if x[i] != 0 {
			return math.Inf(1)
		}
	}
	return floats.Norm(r, 2) / floats.Norm(b, 2)
}

// A relaxation that forms the next system gives the bits of a Bind after it, and leaves the
// last step to be read.
func TestRelaxationFormsTheNextSystem(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s, _ := drawStencil(t)
		size := math.Pow(10, float64(rapid.IntRange(-100, 100).Draw(t, "size")))
		steps := func(fused bool) (seen []float64) {
			n, on := s.Dim(), team.New(1)
			space := kernel.NewSpace(on, n)
			space.Return(rubbish(n), rubbish(n))
			b, _ := linop.Bind(s, space)
			if !b.CanRelax() {
				t.Skip("the stencil is far from dominant")
			}
			m, _ := NewMultigrid(on, s)
			system, rng := NewSingle(b, s, m), rand.New(rand.NewPCG(2, uint64(n)))
			x, y, g, c, step := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			for i := range c {
				c[i] = size * rng.NormFloat64()
			}
			var solver cg.Solver
			var next linop.Single
			if solver.Use(b); fused {
				next = system
			}
			l, u, move := space.Tile(0), space.Tile(size), linop.Step{}
			for range 3 {
				q, change := b.Relax(y, g, x, move, next, c, l, u)
				if x, y = y, x; move.Exists() {
					system.Store(step)
				}
				scaled, plain, cMax, terms, relative, changed := system.Bind(x, g, c, l, u)
				seen = slices.Concat(seen, x, step, []float64{q, change, scaled, plain, cMax, terms, relative, changed})
				if solver.SolveSingle(system, cg.Settings{Tol: 0.1}).Iterations == 0 {
					break
				}
				move.Single = system
			}
			return seen
		}
		if fused, apart := steps(true), steps(false); !slices.Equal(fused, apart) {
			t.Fatalf("in one pass %v,\nand in two %v", fused, apart)
		}
	})
}
