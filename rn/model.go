package rn

import (
	"math"

	"github.com/carom/carom/pcg"
	"github.com/carom/carom/rn/internal/search"
)

// A model is the objective, as the one outer method sees it: a quadratic, a sum
// of squares, or any smooth function. The last two embed the first, and replace
// only what they must.
type model interface {
	// evaluate sets q and g from x.
	evaluate()
	// expand brings H and c up to date with x, if they vary. It follows evaluate.
	expand()
	// change returns the change in the objective from x to the trial point y,
	// given the step in r and its slope. A point to avoid gives NaN or +Inf.
	change(slope float64) float64
	// solve runs the inner iteration on (H + diag(shift))x = r, where r is −g.
	solve(x, r, shift []float64, m pcg.Preconditioner, settings pcg.Settings) pcg.Result
	// search is the search along a reflective Newton step, which it may replace.
	search(along []float64) search.Trial
	// learn sees each search along a working-set Newton step, before x moves.
	learn(step search.Trial)
	// settled reports whether x, which passes the first-order test, needs no
	// further working-set step.
	settled(w *watch) bool
	// endless reports whether the objective falls without limit along d, which
	// meets no bound, or along a direction close to it that it leaves in d.
	endless(d []float64) bool
}

// quadratic is the model of Solve.
type quadratic struct{ *state }

func (m quadratic) evaluate() { m.point.Q = m.local.H.Gradient(m.point.G, m.point.X, m.local.C) }

// change is gᵀd + ½dᵀHd, which has none of the cancellation of a difference of objectives.
func (m quadratic) change(slope float64) float64 {
	curvature, length := m.local.H.Curvature(m.system.RHS)
	if !(-m.local.CurvatureTol()*length <= curvature && curvature <= flat(length, length/math.Sqrt(float64(m.space.Total())))) {
		return slope + curvature/2
	}
	// Along a flat direction, rounding alone must not pass for a decrease. That
	// goes for negative curvature too faint to prove a ray, which would lead x to overflow.
	_, _, _, terms := m.space.RaySlope(m.system.RHS, m.point.X, m.point.G, m.local.C, m.local.W, m.known())
	return slope + m.local.ProductError()*terms
}

func (m quadratic) solve(x, r, shift []float64, p pcg.Preconditioner, settings pcg.Settings) pcg.Result {
	return m.cg.Solve(m.run.Context(), x, r, shift, p, settings)
}

func (quadratic) expand() {}

// search widens a trust region that has held a good step back, since the model is exact.
func (m quadratic) search(along []float64) search.Trial {
	best := m.line.Interior(search.Trial{Along: along})
	if best.Alpha < 0.5 {
		m.trust = max(m.trust/16, 1)
	} else if m.heldBack {
		m.trust = min(16*m.trust, 1e30)
	}
	m.heldBack = false
	return best
}

func (quadratic) learn(search.Trial) {}

// settled guards against a point so far out that the rounding allowance exceeds
// the load: there, a ray would pass the test too. Such a point must survive a
// search for one, and a Newton step.
func (m quadratic) settled(w *watch) bool {
	if w.doubted || m.cFree == 0 || m.gradient <= max(math.Sqrt(m.settings.Tol), 1e-4)*m.cFree {
		return true
	}
	w.doubted = true
	m.seekRay(m.point.X)
	return false
}

// endless holds if d has negative curvature, or none and a negative slope. Any
// curvature above rounding rules it out, however far away it puts the minimiser.
func (m quadratic) endless(d []float64) bool {
	curvature := m.local.Curvature(d)
	return curvature < -m.local.CurvatureTol() || curvature < nearlyFlat && m.flatDescent(d)
}
