package optimality

import (
	"cmp"
	"math"

	"github.com/carom/carom/internal/compute/kernel"
)

// A target is what the gradient must reach before the step is tested again, once a
// point has failed that. It only decides when to ask: the test stays the same.
//
// It is met when each component is a small share of its own terms, or sooner when
// the largest has fallen a long way.
type target struct {
	share    float64 // zero until a point has failed
	gradient float64
	tested   float64 // the gradient that failed
	since    int     // the iteration at which it was set
	retries  int
}

// targetFall is how far the gradient must fall between two tests of the step.
const targetFall = 100

// Tighten makes the target stricter, and reports whether that can matter. The first
// share is Tol², which by default is rounding level.
func (t *Test) Tighten() bool {
	const factor = 1e-4
	to, before := &t.target, t.target.share
	to.share = max(cmp.Or(factor*before, min(t.tol*t.tol, factor)), factor*kernel.Rounding)
	to.since, to.tested = t.run.Iterations, t.Gradient
	if to.gradient = 0; t.Gradient > errorMargin*t.rounding {
		to.gradient = max(t.Gradient/targetFall, errorMargin*t.rounding)
	}
	return before == 0 || before > kernel.Rounding
}

// worthAStep reports whether another step is likely to add digits, at a point that would
// pass only by the allowance for rounding. That allowance is generous.
func (t *Test) worthAStep() bool {
	if t.interiorAt == t.run.Iterations { // no step has been taken on this face
		return t.Gradient > 0
	}
	typical := 2 * noiseShare * max(t.rounding, kernel.Rounding*t.Terms) // the Terms may have been found larger
	return t.Gradient > typical && (t.target.share == 0 || t.Gradient < t.target.tested/2)
}

// Retry asks for a test of the step at a point from which steps cannot reach the
// target, and reports whether there will be one.
func (t *Test) Retry() bool {
	const maxRetries = 3
	if to := &t.target; to.share > 0 && t.small && to.retries < maxRetries && to.since < t.run.Iterations && !t.Passed() {
		to.gradient, to.retries = math.Inf(1), to.retries+1
		return true
	}
	return false
}

// applyTarget raises the Excess to that over the target, given the terms a. It also takes from
// the system what is only rounding, so that the errors of a strong part do not drown a
// weak one. But the first step after a test is a plain one, since it also refines what the
// allowance for rounding, which is generous, would leave.
func (t *Test) applyTarget(a []float64) {
	p, s, to := t.point, t.system, &t.target
	if to.since == t.run.Iterations { // a step must come between two tests
		t.Excess = max(t.Excess, targetFall)
		return
	}
	excess, size := t.space.Denoise(s.Shift, s.RHS, p.X, p.Lower, p.Upper, t.model.W, a, t.noise(), kernel.Rounding, to.share, math.Inf(1))
	s.Preconditioner.Outdate()
	// Steps come to hover about the errors, and getting below them all takes luck.
	const widest = 8
	excess /= float64(min(max(t.run.Iterations-to.since, 1), widest))
	if t.Negligible = strictGain * size * size; t.Gradient > to.gradient {
		t.Excess = max(t.Excess, excess)
	}
}
