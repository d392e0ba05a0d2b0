package optimality

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/rn/internal/newton"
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
	// multilevelTol is the fall in the residual that shows the step, under a
	// preconditioner from which no mode can hide.
	multilevelTol = 0.01
	// softShare is the least share of random errors that a soft mode is expected to have.
	// With fewVariables it is often less by chance, and looking further costs nothing.
	softShare, fewVariables = 0.01, 64
	// maxRounds caps the solves of one test, each of which may free more variables.
	maxRounds = 4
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
	if t.relative <= kernel.Rounding && t.knowsDigits() { // as dampedStep would find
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
	if t.excess(a, t.tol) > 1 {     // which a solve need not confirm
		return false
	}
	if t.knowsDigits() {
		return t.dampedStep(a, allowed)
	}
	negligible, solved := t.plainStep(a, allowed, size)
	// One more step is worth taking first, unless the gradient is no more than typical rounding.
	worthAStep := solved && t.target.share == 0 && t.Gradient > 2*noiseShare*t.rounding
	return negligible || !worthAStep && t.dampedStep(a, allowed)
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

// plainStep solves for the step, with errors like those of rounding added to the
// gradient. That estimates the error in x, whose size is given, and if it is small
// nothing more need be asked.
func (t *Test) plainStep(a []float64, allowed, size float64) (negligible, solved bool) {
	space, s := t.space, t.system
	t.digits = 0
	t.release(t.zero, a, -1) // a multiplier that may be only rounding holds nothing
	definite := s.Preconditioner.Ensure(s.Shift, s.Step)
	for round := 0; definite && round < maxRounds; round++ {
		t.formRHS()
		space.Noise(s.Step, 3)
		// The residual must fall below the share of those errors in a single soft mode.
		depth := noiseShare * softShare
		if space.Total() <= fewVariables {
			depth *= softShare * softShare
		}
		// On a singular system that is never, so this costs at most what the solve has.
		res := t.solve(a, s.Shift, noiseShare, depth, max(100, t.run.CGIterations))
		switch {
		case res.Reason != cg.Converged:
			definite = res.Reason == cg.IterationLimit && s.Preconditioner.Strengthen(s.Shift, s.Step)
		case t.turnsMultipliers(a):
			definite = s.Preconditioner.Update(s.Shift, s.Step)
		default:
			t.setDigits(t.errorOf(size))
			return space.RelativeStep(s.Step, t.model.W, a) <= allowed, true
		}
	}
	return false, false
}

// dampedStep reports whether a negligible step leaves a gradient that is only
// rounding. That is so if the solution of (H + λW²)s = −g is negligible, where λ is
// the ratio of the gradient's error to the step allowed: then g + Hs = −λW²s.
// The system is well posed even if H is singular.
func (t *Test) dampedStep(a []float64, allowed float64) (negligible bool) {
	space, m, s := t.space, t.model, t.system
	damped := space.Borrow()
	defer space.Return(damped)
	defer s.Preconditioner.Outdate()
	for round, lift := 0, 0.0; round < maxRounds; round++ {
		if t.excess(a, 0) == 0 {
			return true
		} else if allowed == 0 {
			break
		}
		space.Damp(damped, s.Shift, m.W, a, t.noise(), m.GradientError(), errorMargin/allowed)
		space.Regularise(damped, damped, m.W, lift)
		res := cg.Result{Reason: cg.NegativeCurvature}
		if s.Preconditioner.Update(damped, s.RHS) {
			res = t.solve(a, damped, 0, 1.0/errorMargin, newton.MaxBudget)
		} else {
			res.Curvature = m.Curvature(s.RHS)
		}
		switch {
		case res.Indefinite() && res.Curvature > -m.CurvatureTol(): // only an error of H
			lift = 2 * (lift - res.Curvature)
		case res.Reason != cg.Converged || space.RelativeStep(s.Step, m.W, a) > allowed && !t.explained(a, damped, allowed):
			return false
		case !t.turnsMultipliers(a):
			return true
		}
	}
	return false
}

// excess returns the largest ratio of the gradient to this share of its own terms a
// and its error. It leaves the system with what is more than that error.
func (t *Test) excess(a []float64, share float64) float64 {
	p, s := t.point, t.system
	t.formRHS()
	excess, _ := t.space.Denoise(s.Shift, s.RHS, p.X, p.Lower, p.Upper, t.model.W, a, t.noise(), t.model.GradientError(), share, 0)
	return excess
}

// explained reports whether what is too long in the Step is no longer than rounding
// errors make it. Those of a strong part reach a weak one through a soft mode that they share.
func (t *Test) explained(a, damped []float64, allowed float64) bool {
	space, m, s := t.space, t.model, t.system
	if _, largest := space.Size(s.Step, m.W); !(largest <= allowed*t.Terms) {
		return false
	}
	step, wider := space.Borrow(), space.Borrow()
	defer space.Return(step, wider)
	space.Scale(step, s.Step, 1)
	space.Scale(wider, a, 1)
	const samples = 3
	for k := range samples {
		space.Fill(s.RHS, 0)
		space.Noise(s.Step, 4+k)
		if t.solve(a, damped, 1, 0.1, newton.MaxBudget).Reason != cg.Converged {
			return false
		}
		space.Multiply(s.Step, s.Step, m.W)
		space.Multiply(s.Step, s.Step, m.W)
		space.Scale(s.Step, s.Step, errorMargin/allowed)
		space.Widest(wider, s.Step)
	}
	space.Scale(s.Step, step, 1)
	return space.RelativeStep(step, m.W, wider) <= allowed
}

// formRHS sets the right-hand side to −g on the variables that the shift leaves free.
func (t *Test) formRHS() {
	s := t.system
	t.space.Scale(s.RHS, t.point.G, -1)
	t.space.Hold(s.RHS, s.RHS, s.Shift)
}

// solve adds this share of the gradient's errors to the right-hand side, times the
// random numbers in the Step, and solves for the Step. It goes on until the residual
// is depth times those errors, each component against its terms a, since above that
// it could hide a soft mode. But a loose Tol asks only for its square.
func (t *Test) solve(a, shift []float64, share, depth float64, maxIter int) cg.Result {
	space, m, s := t.space, t.model, t.system
	random := s.Step
	if share == 0 {
		random = t.zero
	}
	squares, errors := space.Disturb(s.RHS, random, s.Shift, a, t.noise(), m.GradientError(), share)
	if loose := t.tol * t.tol / m.GradientError(); loose > 1 {
		depth = loose
	}
	tol := min(depth*math.Sqrt(errors/squares), 0.1)
	if s.Preconditioner.Multilevel() {
		tol = max(tol, multilevelTol)
	}
	if m.H.Inexact {
		tol = max(tol, m.ProductError())
	}

	// A power of two brings a to the size of w, so that its squares are in range.
	_, exponent := math.Frexp(t.Terms)
	space.Scale(a, a, math.Ldexp(1, -exponent))
	defer space.Scale(a, a, math.Ldexp(1, exponent))
	return s.Resolve(s.Step, s.RHS, shift, cg.Settings{Tol: tol, MaxIter: maxIter, Norm: a})
}

// turnsMultipliers frees the variables whose multipliers would have the wrong sign after
// the Step, and reports whether there are any. It leaves H times the Step in RHS.
func (t *Test) turnsMultipliers(a []float64) bool {
	t.model.H.Apply(t.system.RHS, t.system.Step)
	return t.release(t.system.RHS, a, 0)
}

// release frees the variables whose multipliers, after this change, have the wrong sign
// by more than margin times their errors, and reports whether there are any.
func (t *Test) release(change, a []float64, margin float64) bool {
	p, s := t.point, t.system
	if t.space.Release(s.Shift, p.G, change, p.X, p.Lower, p.Upper, a, t.noise(), t.model.GradientError(), margin) == 0 {
		return false
	}
	s.Preconditioner.Outdate()
	return true
}

// errorOf returns the error in x, relative to its size, that the disturbed Step shows,
// given its product with H in RHS. By chance the errors may have had little share in
// the softest mode, but the Step then still lies along it, and shows its curvature.
func (t *Test) errorOf(size float64) float64 {
	s := t.system
	squares, step := t.space.Size(s.Step, t.model.W)
	if squares > 0 {
		step = max(step, noiseShare*t.rounding*squares/math.Abs(t.space.Dot(s.Step, s.RHS)))
	}
	if step /= size; t.model.Gram && t.Gradient <= t.rounding {
		// That is εκ² for the condition number κ of A, and the error εκ + εκ²·misfit (Wedin, 1973).
		return min(step, math.Sqrt(kernel.Rounding*step)+step*t.model.Misfit/t.Terms)
	}
	return step
}

func (t *Test) setDigits(relativeError float64) {
	if t.digits = 0; relativeError < 1 {
		t.digits = int(min(-math.Log10(errorMargin*relativeError), maxDigits))
	}
}
