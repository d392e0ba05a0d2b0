package objective

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// begin returns a function's objective at a start, on differences, in a box without bounds.
func begin(t *testing.T, fn Functions, start ...float64) *Smooth {
	t.Helper()
	space := kernel.NewSpace(team.New(1), len(start))
	r := run.New(space.Team)
	r.Begin(t.Context(), time.Now())
	s := NewSmooth(space, r, fn)
	if err := s.Begin(start, space.Tile(math.Inf(-1)), space.Tile(math.Inf(1)), Choice{Entries: true}); err != nil {
		t.Fatal(err)
	}
	return s
}

// moveTo brings the model to x, and returns the gradients that that took.
func (s *Smooth) moveTo(x []float64) int {
	before := s.Calls().Gradients
	s.Evaluate(make([]float64, len(x)), x)
	s.Expand()
	return s.Calls().Gradients - before
}

// springChain is Σ cosh(xᵢ − xᵢ₋₁), with both ends held at zero.
func springChain() Functions {
	stretch := func(x []float64, i int) (d float64) {
		if i < len(x) {
			d = x[i]
		}
		if i > 0 {
			d -= x[i-1]
		}
		return d
	}
	return Functions{Both: func(g, x []float64) float64 {
		f := math.Cosh(stretch(x, len(x)))
		for i := range x {
			f, g[i] = f+math.Cosh(stretch(x, i)), math.Sinh(stretch(x, i))-math.Sinh(stretch(x, i+1))
		}
		return f
	}}
}

func scattered(n int, phase float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(phase + float64(i*i))
	}
	return x
}

// shiftedExp is exp((x − centre)/width) − x/width, whose curvature at the centre is 1/width².
func shiftedExp(centre, width float64) Functions {
	return Functions{Both: func(g, x []float64) float64 {
		g[0] = (math.Exp((x[0]-centre)/width) - 1) / width
		return math.Exp((x[0]-centre)/width) - (x[0]-centre)/width
	}}
}

func curvatureError(h operator.Operator, want float64) float64 {
	got := []float64{0}
	h.Apply(got, []float64{1})
	return math.Abs(got[0]/want - 1)
}

func TestDifferenceStepSuitsTheFunction(t *testing.T) {
	for _, tc := range []struct{ centre, width float64 }{{0, 1e-9}, {1e-9, 1e-10}, {1e-12, 1e6}, {1e6, 0.1}} {
		d, want := &begin(t, shiftedExp(tc.centre, tc.width), tc.centre).curvature.differences, 1/(tc.width*tc.width)
		calibrated := curvatureError(d, want)
		d.lengths, d.central = lengths{0, max(1, tc.centre) * d.unit[0]}, false // the textbook's (11)
		if textbook := curvatureError(d, want); !(calibrated < 1e-3 && textbook > 100*calibrated) {
			t.Errorf("%+v: the error is %.1e, and %.1e with the textbook's step", tc, calibrated, textbook)
		}
	}
}

func TestDistrustBringsCentralDifferences(t *testing.T) {
	s := begin(t, shiftedExp(3, 0.2), 3)
	forward := curvatureError(s.Model().H, 25)
	s.RejectStep()
	s.Expand()
	if central := curvatureError(s.Model().H, 25); !(central < forward/20) {
		t.Errorf("the error goes from %.1e to %.1e", forward, central)
	}
}

// With forward steps far too long, CG's products belong to no one matrix.
func TestRisingModelEndsCG(t *testing.T) {
	const n = 200
	solve := func(guarded bool) (h *linop.Bound, slope float64, res cg.Result) {
		s := begin(t, springChain(), scattered(n, 0)...)
		s.curvature.differences.floor *= 3e7
		h, step := s.Model().H, make([]float64, n)
		h.Inexact = guarded
		var solver cg.Solver
		solver.Use(h)
		res = solver.Solve(step, floats.ScaleTo(make([]float64, n), -1, s.here.g), make([]float64, n), nil, cg.Settings{Tol: 1e-10, MaxIter: 2000})
		return h, floats.Dot(s.here.g, step), res
	}
	h, slope, with := solve(true)
	if _, _, without := solve(false); !h.Strayed || !(slope < 0) || without.Iterations < 20*with.Iterations {
		t.Errorf("%+v with the slope %v, and without the guard %+v", with, slope, without)
	}
}

func TestTableIsReadInGroupsAndServesNearby(t *testing.T) {
	const n = 60
	s, x := begin(t, springChain(), scattered(n, 0)...), scattered(n, 0.1)
	const colours, check, calibration = 3, 1, 2
	if gradients := s.moveTo(x); gradients > 1+colours+check+calibration {
		t.Errorf("a tridiagonal Hessian takes %d gradients", gradients)
	}
	for i := 1; i < n; i++ {
		if got, want := s.curvature.table.entries.At(i, i-1), -math.Cosh(x[i]-x[i-1]); !(math.Abs(got-want) < 1e-5) {
			t.Fatalf("H[%d, %d] = %v, want %v", i, i-1, got, want)
		}
	}
	if floats.Scale(1+1e-6, x); s.moveTo(x) != 1 {
		t.Error("the table is read again after a tiny move")
	}
}

// A penalty joins two variables only once x₀ has passed ½.
func TestTableFindsANewEntry(t *testing.T) {
	chain, x := springChain().Both, scattered(12, 0)
	s := begin(t, Functions{Both: func(g, x []float64) float64 {
		f, on := chain(g, x), max(x[0]-0.5, 0)
		g[0], g[5] = g[0]+2*on*x[5]*x[5], g[5]+2*on*on*x[5]
		return f + on*on*x[5]*x[5]
	}}, x...)
	x[0] = 1.5
	if s.moveTo(x); !(math.Abs(s.curvature.table.entries.At(0, 5)-4*x[5]) < 1e-5) {
		t.Errorf("H[0, 5] = %v, want %v", s.curvature.table.entries.At(0, 5), 4*x[5])
	}
}
