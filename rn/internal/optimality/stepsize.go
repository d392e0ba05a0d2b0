package optimality

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

const (
	// stepAllowance is a negligible step, relative to x, as a multiple of Tol. A well
	// posed problem that meets Tol in the gradient meets this with no further step.
	stepAllowance = 10
	// noiseShare makes Noise as large as typical rounding errors: one or two, of the
	// eight that kernel.Rounding allows.
	noiseShare = 1.0 / 8
	// errorMargin is the factor by which the true errors may exceed their estimate.
	errorMargin = 4
	// maxDigits is what a float64 holds.
	maxDigits = 15
)

// stepIsNegligible makes the second part of the test, and sets the digits.
//
// A gradient that is tiny beside its terms can still ask for a long step, along a
// direction that a penalty does not feel. So the step s = H⁻¹g on the free variables
// must be below stepAllowance·Tol of x, each component against its own terms. It
// must not turn a multiplier's sign either, unless freeing that variable changes nothing.
func (t *Test) stepIsNegligible() bool {
	allowed := stepAllowance * max(t.tol, kernel.Rounding)
	if bound := t.errorBound(); bound <= allowed && t.relative <= allowed {
		t.setDigits(bound)
		return true
	}
	if t.relative <= kernel.Rounding && t.digitsFromFactor() { // as the damped step would find
		return true
	}
	a := t.terms()
	defer t.space.Return(a)
	if t.Terms == 0 && t.Gradient == 0 { // nothing is free, or all of that is zero
		t.digits = maxDigits
		return true
	}
	_, size := t.space.Size(t.point.X, t.model.W)
	allowed *= min(1, size/t.Terms) // a long row has more terms than its variable has size
	step := newtonStep{
		space: t.space, run: t.run, model: t.model, point: t.point, system: t.system,
		at: &t.Measures, tol: t.tol, allowed: allowed, terms: a, noise: t.noise(), zero: t.zero,
	}
	if !step.within(t.tol) { // a solve, which can be long, would only confirm that
		return false
	}
	if t.digitsFromFactor() {
		return t.explainedBySingularity() || step.damped()
	}
	negligible, solved := step.plain()
	if t.digits = 0; solved {
		t.setDigits(step.errorIn(size))
	}
	if negligible || solved && t.worthAStep() {
		return negligible
	}
	return step.damped()
}

// errorBound returns a bound on the relative error in x, at no cost, if H knows
// its least eigenvalue. Otherwise it returns +Inf.
func (t *Test) errorBound() float64 {
	h, ok := t.model.H.H.(interface {
		linop.Uniform
		LeastEigenvalue() float64
	})
	if !ok || !t.model.Exact() {
		return math.Inf(1)
	}
	diagonal, uniform := h.UniformDiagonal()
	if least := h.LeastEigenvalue(); uniform && least > 0 {
		return ratio(2*(t.Gradient+noiseShare*t.rounding)*diagonal/least, t.Terms) // the terms are twice x
	}
	return math.Inf(1)
}

func (t *Test) setDigits(relativeError float64) {
	if t.digits = 0; relativeError < 1 {
		t.digits = int(min(-math.Log10(errorMargin*relativeError), maxDigits))
	}
}
