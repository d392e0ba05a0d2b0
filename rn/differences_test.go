package rn

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/run"
)

// These tests take Plantenga's safeguards one by one, each beside what happens without it.

// openSmooth returns the model at the start of a solve.
func openSmooth(t *testing.T, p SmoothProblem, settings Settings) *smooth {
	t.Helper()
	s, err := newState(len(settings.Start), &settings)
	if err != nil {
		t.Fatal(err)
	}
	cancel := s.open(t.Context(), time.Now())
	t.Cleanup(func() { s.close(cancel) })
	m, err := newSmooth(s, p)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// springChain is Σ cosh(xᵢ − xᵢ₋₁) + (mass·xᵢ²/2 − load·xᵢ), with both ends held at zero.
func springChain(mass, load float64) SmoothProblem {
	stretch := func(x []float64, i int) (d float64) {
		if i < len(x) {
			d = x[i]
		}
		if i > 0 {
			d -= x[i-1]
		}
		return d
	}
	return SmoothProblem{
		Func: func(x []float64) float64 {
			f := math.Cosh(stretch(x, len(x)))
			for i, v := range x {
				f += math.Cosh(stretch(x, i)) + mass*v*v/2 - load*v
			}
			return f
		},
		Grad: func(g, x []float64) {
			for i, v := range x {
				g[i] = math.Sinh(stretch(x, i)) - math.Sinh(stretch(x, i+1)) + mass*v - load
			}
		},
	}
}

// shiftedExp is exp((x − centre)/width) − x/width, whose curvature is known.
func shiftedExp(centre, width float64) SmoothProblem {
	return SmoothProblem{
		Func: func(x []float64) float64 { return math.Exp((x[0]-centre)/width) - (x[0]-centre)/width },
		Grad: func(g, x []float64) { g[0] = (math.Exp((x[0]-centre)/width) - 1) / width },
	}
}

func curvatureError(m *smooth, want float64) float64 {
	got := []float64{0}
	m.differences.Apply(got, []float64{1})
	return math.Abs(got[0]/want - 1)
}

func TestDifferenceStepSuitsTheFunction(t *testing.T) {
	for _, tc := range []struct{ centre, width float64 }{{0, 1e-9}, {1e-9, 1e-10}, {1e-12, 1e6}, {1e6, 0.1}} {
		m := openSmooth(t, shiftedExp(tc.centre, tc.width), Settings{Start: []float64{tc.centre}})
		want := 1 / (tc.width * tc.width)
		calibrated := curvatureError(m, want)
		m.differences.lengths = lengths{0, max(1, tc.centre) * m.differences.unit[0]} // the textbook's (11)
		if textbook := curvatureError(m, want); !(calibrated < 1e-3 && textbook > 100*calibrated) {
			t.Errorf("%+v: the error is %.1e, and %.1e with the textbook's step", tc, calibrated, textbook)
		}
	}
}

func TestCentralDifferencesDecideOptimality(t *testing.T) {
	m := openSmooth(t, shiftedExp(3, 0.2), Settings{Start: []float64{3}})
	forward := curvatureError(m, 25)
	m.iterate(false)
	if central := curvatureError(m, 25); m.run.Status() != run.Optimal || !(central < forward/20) {
		t.Errorf("%v, with an error of %.1e at the start and %.1e at the end", m.run.Status(), forward, central)
	}
}

// With forward steps far too long, CG's products belong to no one matrix.
func TestRisingModelEndsCGAndBringsCentralDifferences(t *testing.T) {
	const n = 200
	attempt := func(guarded bool) (*smooth, pcg.Result) {
		start := make([]float64, n)
		for i := range start {
			start[i] = math.Sin(float64(i * i))
		}
		m := openSmooth(t, springChain(0, 0), Settings{Start: start})
		m.measure()
		m.differences.floor *= 3e7
		m.local.H.Inexact, m.phase = guarded, Reflective
		return m, m.solve(m.system.Step, m.system.RHS, m.system.Shift, nil, pcg.Settings{Tol: 1e-10, MaxIter: 2000})
	}
	m, with := attempt(true)
	_, without := attempt(false)
	if with.Reason != pcg.IterationLimit || !m.differences.central || !(floats.Dot(m.point.G, m.system.Step) < 0) {
		t.Errorf("CG ended as %v, with the slope %v; central is %v", with.Reason, floats.Dot(m.point.G, m.system.Step), m.differences.central)
	}
	if without.Iterations < 20*with.Iterations {
		t.Errorf("%d iterations, and without the guard %d that end as %v", with.Iterations, without.Iterations, without.Reason)
	}
}

// The Hessian is so wrong that it foretells a rise along the gradient, and the
// step that it is given leads uphill.
func TestSteepestDescentIsJudgedByTheLinearModel(t *testing.T) {
	p := springChain(1, 1)
	p.Hess = func([]float64) (operator.Operator, error) {
		return operator.NewSparse(2, []int{0, 0, 1, 1}, []int{0, 1, 0, 1}, []float64{3, 1e9, 1e9, 3})
	}
	m := openSmooth(t, p, Settings{Start: []float64{2, 2}})
	m.size = m.typicalSize()
	copy(m.system.Step, m.point.G)
	if without := m.quadratic.search(m.system.Step); without.Change < 0 {
		t.Fatalf("the step itself gains %v", without.Change)
	}
	best := m.search(m.system.Step)
	m.line.Build(&best)
	curvature, _ := m.local.H.Curvature(m.system.RHS)
	if gain := p.Func(m.point.X) - p.Func(m.line.Y); !(gain > 1 && best.Slope+curvature/2 > 0) {
		t.Errorf("the step gains %v, where the quadratic model foretells %v", gain, -best.Slope-curvature/2)
	}
}

// constantForcing is the model with one tolerance for every system.
type constantForcing struct {
	*smooth
	tol float64
}

func (m constantForcing) solve(x, r, shift []float64, p pcg.Preconditioner, settings pcg.Settings) pcg.Result {
	settings.Tol = m.tol
	return m.quadratic.solve(x, r, shift, p, settings)
}

func TestForcingSequenceIsSuperlinear(t *testing.T) {
	attempt := func(tol float64) (residuals []float64, cg int) {
		m := openSmooth(t, springChain(0.05, 1), Settings{
			Start: slices.Repeat([]float64{1, -1, 3}, 100), Method: ActiveSet, Precond: precond.Jacobi, Tol: 1e-12,
			Callback: func(p Progress) error { residuals = append(residuals, p.Residual); return nil },
		})
		if tol > 0 {
			m.model = constantForcing{m, tol}
		}
		if m.iterate(false); m.run.Status() != run.Optimal {
			t.Fatalf("with the tolerance %v: %v", tol, m.run.Cause())
		}
		return residuals, m.run.CGIterations
	}
	bestDrop := func(residuals []float64) (best float64) {
		for k, r := range residuals[1:] {
			best = max(best, residuals[k]/r)
		}
		return best
	}
	adaptive, cg := attempt(0)
	loose, _ := attempt(looseTol)
	_, tight := attempt(1e-10)
	if bestDrop(adaptive) < 1000 || bestDrop(loose) > 100 || len(loose) <= len(adaptive) || tight < 2*cg {
		t.Errorf("residuals %.0e in %d iterations; loose solves give %.0e, and tight ones take %d", adaptive, cg, loose, tight)
	}
}

func TestTrustRegionFollowsThePrediction(t *testing.T) {
	m := openSmooth(t, shiftedExp(0, 1), Settings{Start: []float64{-3}})
	m.size = m.typicalSize()
	m.system.Step[0] = math.Exp(3) - 1 // Newton's step, which lands far up the wall
	norm, _ := m.space.TrustNorm(m.system.Step, m.point.X, m.point.G, m.point.Lower, m.point.Upper, m.local.W, m.size)
	best, before := m.search(m.system.Step), m.radius()
	if !(best.Change < 0 && before < math.Sqrt(norm)) {
		t.Errorf("after a step of norm %v the radius is %v, and the change %v", math.Sqrt(norm), before, best.Change)
	}
	m.system.Step[0] = 0.1
	if m.search(m.system.Step); !(m.radius() > before) {
		t.Errorf("after a good prediction the radius goes from %v to %v", before, m.radius())
	}
}

// Near the solution a step costs one value and one gradient, beside its products,
// and those are mostly CG's.
func TestStepsWasteNoCalls(t *testing.T) {
	for _, n := range []int{100, 1000} {
		m := openSmooth(t, springChain(1, 1), Settings{Start: slices.Repeat([]float64{0.5}, n)})
		m.iterate(false)
		surveys := 2 * 8
		if n <= 128 {
			surveys = 2 * n
		}
		if m.run.Status() != run.Optimal || m.funcCalls > 2*m.run.Iterations+3 || m.local.H.Products > 2*m.run.CGIterations+3*m.run.Iterations+surveys+40 {
			t.Errorf("n = %d: %v after %d steps, %d CG iterations, %d products and %d values", n, m.run.Status(), m.run.Iterations, m.run.CGIterations, m.local.H.Products, m.funcCalls)
		}
	}
}
