package optimality

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// multilevelTol is the fall in the residual that shows the step, under a
	// preconditioner from which no mode can hide.
	multilevelTol = 0.01
	// softShare is the least share of random errors that a soft mode is expected to have.
	// With fewVariables it is often less by chance, and looking further costs nothing.
	softShare, fewVariables = 0.01, 64
	// maxRounds caps the solves of one test, each of which may free more variables.
	maxRounds = 4
)

// A newtonStep solves for the step that the gradient at one point asks for, in the
// system's vectors.
type newtonStep struct {
	space  *kernel.Space
	run    *run.Run
	model  *objective.Model
	point  *iterate.Point
	system *newton.System

	at           *Measures
	tol, allowed float64   // the gradient and the step that are negligible, relative to the terms
	terms, noise []float64 // of each component of the gradient
	zero         []float64 // a tile
}

// plain solves for the step, with errors like those of rounding added to the
// gradient. That estimates the error in x, and if it is small
// nothing more need be asked.
func (n *newtonStep) plain() (negligible, solved bool) {
	space, s := n.space, n.system
	n.releaseUncertain()
	definite := s.Preconditioner.Ensure(s.Shift, s.Step)
	for round := 0; definite && round < maxRounds; round++ {
		n.formRHS()
		space.Noise(s.Step, 3)
		// The residual must fall below the share of those errors in a single soft mode.
		depth := noiseShare * softShare
		if space.Total() <= fewVariables {
			depth *= softShare * softShare
		}
		// On a singular system that is never, so this costs at most what the solve has.
		res := n.solve(s.Shift, noiseShare, depth, max(100, n.run.CGIterations))
		switch {
		case res.Reason != cg.Converged:
			definite = res.Reason == cg.IterationLimit && s.Preconditioner.Strengthen(s.Shift, s.Step)
		case n.flipsMultipliers():
			definite = s.Preconditioner.Update(s.Shift, s.Step)
		default:
			return space.RelativeStep(s.Step, n.model.W, n.terms) <= n.allowed, true
		}
	}
	return false, false
}

// damped reports whether a negligible step leaves a gradient that is only
// rounding. That is so if the solution of (H + λW²)s = −g is negligible, where λ is
// the ratio of the gradient's error to the step allowed: then g + Hs = −λW²s.
// The system is well posed even if H is singular.
func (n *newtonStep) damped() (negligible bool) {
	space, m, s := n.space, n.model, n.system
	damped := space.Borrow()
	defer space.Return(damped)
	defer s.Preconditioner.Outdate()
	s.Bind() // the plain step may have freed variables through its random errors alone
	s.Widen()
	n.releaseUncertain()
	for round, ridge := 0, 0.0; round < maxRounds; round++ {
		if n.within(0) {
			return true
		} else if n.allowed == 0 {
			break
		}
		space.Damp(damped, s.Shift, m.W, n.terms, n.noise, m.GradientError(), errorMargin/n.allowed)
		space.Regularise(damped, damped, m.W, ridge)
		res := cg.Result{Reason: cg.NegativeCurvature}
		if s.Preconditioner.Update(damped, s.RHS) {
			res = n.solve(damped, 0, 1.0/errorMargin, newton.MaxBudget)
		} else {
			res.Curvature = m.Curvature(s.RHS)
		}
		switch {
		case res.Indefinite() && res.Curvature > -m.CurvatureTol(): // only an error of H
			ridge = 2 * (ridge - res.Curvature)
		case res.Reason != cg.Converged || space.RelativeStep(s.Step, m.W, n.terms) > n.allowed && !n.explained(damped):
			return false
		case !n.flipsMultipliers():
			return true
		}
	}
	return false
}

// within reports whether each component of the gradient is within this share of its
// terms, and its error. It leaves the system with those that are above their errors.
func (n *newtonStep) within(share float64) bool {
	p, s := n.point, n.system
	n.formRHS()
	excess, _ := n.space.Denoise(s.Shift, s.RHS, p.X, p.Lower, p.Upper, n.model.W, n.terms, n.noise, n.model.GradientError(), share, 0)
	return excess <= 1
}

// explained reports whether what is too long in the Step is no longer than rounding
// errors make it. Those of a strong part reach a weak one through a soft mode that they share.
func (n *newtonStep) explained(shift []float64) bool {
	space, m, s := n.space, n.model, n.system
	if _, largest := space.Size(s.Step, m.W); !(largest <= n.allowed*n.at.Terms) {
		return false
	}
	step, wider := space.Borrow(), space.Borrow()
	defer space.Return(step, wider)
	space.Scale(step, s.Step, 1)
	space.Scale(wider, n.terms, 1)
	const samples = 3
	for k := range samples {
		space.Fill(s.RHS, 0)
		space.Noise(s.Step, 4+k)
		if n.solve(shift, 1, 0.1, newton.MaxBudget).Reason != cg.Converged {
			return false
		}
		space.Multiply(s.Step, s.Step, m.W)
		space.Multiply(s.Step, s.Step, m.W)
		space.Scale(s.Step, s.Step, errorMargin/n.allowed)
		space.RaiseToAbs(wider, s.Step)
	}
	space.Scale(s.Step, step, 1)
	return space.RelativeStep(step, m.W, wider) <= n.allowed
}

// formRHS sets the right-hand side to −g on the variables that the shift leaves free.
func (n *newtonStep) formRHS() {
	s := n.system
	n.space.Scale(s.RHS, n.point.G, -1)
	n.space.Hold(s.RHS, s.RHS, s.Shift)
}

// solve adds this share of the gradient's errors to the right-hand side, times the
// random numbers in the Step, and solves for the Step. It goes on until the residual
// is depth times those errors, each component against its terms, since above that
// it could hide a soft mode. But a loose Tol asks only for its square.
func (n *newtonStep) solve(shift []float64, share, depth float64, maxIter int) cg.Result {
	space, m, s := n.space, n.model, n.system
	random := s.Step
	if share == 0 {
		random = n.zero
	}
	squares, errors := space.Perturb(s.RHS, random, s.Shift, n.terms, n.noise, m.GradientError(), share)
	if loose := n.tol * n.tol / m.GradientError(); loose > 1 {
		depth = loose
	}
	tol := min(depth*math.Sqrt(errors/squares), 0.1)
	if s.Preconditioner.Multilevel() {
		tol = max(tol, multilevelTol)
	}
	if m.H.Inexact {
		tol = max(tol, m.ProductError())
	}

	// A power of two brings the terms to the size of w, so that their squares are in range.
	_, exponent := math.Frexp(n.at.Terms)
	space.Scale(n.terms, n.terms, math.Ldexp(1, -exponent))
	defer space.Scale(n.terms, n.terms, math.Ldexp(1, exponent))
	return s.Resolve(s.Step, s.RHS, shift, cg.Settings{Tol: tol, MaxIter: maxIter, Norm: n.terms})
}

// flipsMultipliers frees the variables whose multipliers would have the wrong sign after
// the Step, and reports whether there are any. It leaves H times the Step in RHS.
func (n *newtonStep) flipsMultipliers() bool {
	n.model.H.Apply(n.system.RHS, n.system.Step)
	return n.release(n.system.RHS, 0)
}

// releaseUncertain frees the variables whose multipliers may be only rounding.
func (n *newtonStep) releaseUncertain() { n.release(n.zero, -1) }

// release frees the variables whose multipliers, after this change, have the wrong sign
// by more than margin times their errors, and reports whether there are any.
func (n *newtonStep) release(change []float64, margin float64) bool {
	p, s := n.point, n.system
	if n.space.Release(s.Shift, p.G, change, p.X, p.Lower, p.Upper, n.terms, n.noise, n.model.GradientError(), margin) == 0 {
		return false
	}
	s.Preconditioner.Outdate()
	return true
}

// errorIn returns the error in x, relative to its size, that the disturbed Step shows,
// given its product with H in RHS. By chance the errors may have had little share in
// the softest mode, but the Step then still lies along it, and shows its curvature.
func (n *newtonStep) errorIn(size float64) float64 {
	s := n.system
	squares, step := n.space.Size(s.Step, n.model.W)
	if squares > 0 {
		step = max(step, noiseShare*n.at.rounding*squares/math.Abs(n.space.Dot(s.Step, s.RHS)))
	}
	if step /= size; n.model.Gram && n.at.Gradient <= n.at.rounding {
		// That is εκ² for the condition number κ of A, and the error εκ + εκ²·misfit (Wedin, 1973).
		return min(step, math.Sqrt(kernel.Rounding*step)+step*n.model.Misfit/n.at.Terms)
	}
	return step
}
