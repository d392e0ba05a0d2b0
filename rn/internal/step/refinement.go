package step

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// RefinementMethod finishes a sum of squares. Along a direction that A shrinks by 1e-8
// the gradient is lost in rounding, and so are the signs of the multipliers, though
// the residual is not.
//
// It is Lawson and Hanson's method, changing many bounds at a time. It minimises the
// residual on the face of x, and then frees the variables whose multipliers are wrong.
// It reads those from the residual that CGLS updates, which is orthogonal to the free
// columns to the last digit, however small it is.
type RefinementMethod struct {
	*Parts
	of         *objective.Squares
	inner      *newton.CGLS
	tol        float64
	best       float64 // the least misfit
	idle, slow int     // faces that did not lower it, and solves that ran out of iterations for little
}

// NewRefinement returns the method, for a system whose inner iteration is given.
func NewRefinement(s *Parts, of *objective.Squares, inner *newton.CGLS, tol float64) *RefinementMethod {
	return &RefinementMethod{Parts: s, of: of, inner: inner, tol: tol}
}

// Begin leaves x where it is.
func (m *RefinementMethod) Begin(Handover) { m.best, m.idle, m.slow = math.Inf(1), 0, 0 }

// End leaves x where it is.
func (*RefinementMethod) End() {}

// Doubtful reports whether a verified point may yet be far from the best fit. With
// few digits in x, A may have singular values that CGLS has not found.
func (m *RefinementMethod) Doubtful() bool {
	const fewDigits = 6
	return m.Test.Digits() < fewDigits && m.Model.Misfit > m.of.Resolution(m.Point.X)
}

// Step minimises on the face of x, and then leaves it if it should.
func (m *RefinementMethod) Step(*Progress) Outcome {
	p, misfit, resolution := m.Point, m.Model.Misfit, m.of.Resolution(m.Point.X)
	if misfit <= resolution {
		return Outcome{Done: true}
	}
	m.Space.Fill(m.System.Shift, 0)
	m.Space.HoldBlocked(m.System.Shift, p.G, p.X, p.Lower, p.Upper, m.Model.W, math.Inf(1))
	m.Run.Iterations++
	m.solveFace()
	if m.descend() && math.Sqrt(2*m.inner.Gain) > resolution {
		return Outcome{Taken: true} // to a smaller face
	}
	if m.inner.CutShort && m.persevere() {
		return Outcome{Taken: true}
	}
	if m.idle++; misfit < m.best-resolution {
		m.best, m.idle = misfit, 0
	}
	return Outcome{Taken: true, Done: m.idle == maxIdle || !m.release()}
}

// persevere reports whether to go on with a face on which CGLS ran out of iterations.
// If not, and the misfit still falls, it ends the solve.
func (m *RefinementMethod) persevere() bool {
	m.System.Effort.GrowBudget() // no bound spoilt the step
	if m.inner.Gain < m.Point.Q/100 {
		m.slow++
	}
	if m.slow >= maxIdle && m.inner.Gain > m.tol*m.Point.Q {
		m.Run.Stop(run.Stalled, fmt.Errorf("the gradient meets the tolerance, but ‖Ax − B‖ = %.6g still falls slowly: "+
			"A is too ill-conditioned for the preconditioner %s, and damping would help", m.of.ResidualNorm(), m.System.Preconditioner.Name()))
	}
	return m.slow < maxIdle
}

// solveFace sets the Step to the minimiser over the variables that the shift leaves free.
func (m *RefinementMethod) solveFace() {
	s := m.System
	m.Space.Scale(s.RHS, m.Point.G, -1)
	m.Space.Hold(s.RHS, s.RHS, s.Shift)
	s.Solve(0)
	s.Preconditioner.Outdate()
}

// release frees the variables whose multipliers, by the last solve, have the
// wrong sign, or failing that may have. It reports whether any left its bound.
func (m *RefinementMethod) release() bool {
	space, of, x, t, free := m.Space, m.of, m.Point.X, m.inner.Remainder, m.System.RHS
	descent := space.Borrow()
	defer space.Return(descent)
	of.A.ApplyTranspose(descent, t)
	space.Combine(descent, descent, x, 1, -of.Damping)
	noise := kernel.Rounding * math.Sqrt(of.Rows.Dot(t, t)+of.Damping*space.Dot(x, x))

	// What is left of the free variables' gradient spreads to the multipliers, with some magnification.
	const spread = 1e3
	space.Hold(free, descent, m.System.Shift)
	uncertain := spread * max(space.LargestRatio(free, m.Model.W), noise)
	return m.leave(descent, noise) || m.leave(descent, -uncertain)
}

// leave steps off the bounds from which descent leads inwards by more than least.
// Those that the step would cross are held again. If all their multipliers are
// truly wrong, some remain, since the step is downhill.
func (m *RefinementMethod) leave(descent []float64, least float64) bool {
	p, s := m.Point, m.System
	m.Space.Fill(s.Shift, 0)
	_, released := m.Space.HoldBlocked(s.Shift, descent, p.X, p.Lower, p.Upper, m.Model.W, least)
	if released == 0 {
		return false
	}
	p.Evaluate()
	for barred := 1.0; barred > 0 && released > 0 && !m.Run.Ended(); {
		m.solveFace()
		barred, released = m.Space.HoldBlocked(s.Shift, s.Step, p.X, p.Lower, p.Upper, m.Model.W, 0)
	}
	if released > 0 {
		m.descend()
	}
	return released > 0 || m.inner.CutShort
}

// descend follows the Step, and reports whether it met a bound. As far as the
// first, the step is downhill even if rounding hides that.
func (m *RefinementMethod) descend() (blocked bool) {
	step := m.System.Step
	breakpoint, _ := m.Search.FirstBreak(step)
	t := search.Trial{Along: step, Path: search.Projected, Alpha: min(1, breakpoint), Change: -math.SmallestNonzeroFloat64}
	if blocked = breakpoint < 1; blocked {
		for alpha := 1.0; alpha > max(t.Alpha, 1e-3); alpha /= 4 {
			if further := m.Search.Try(step, search.Projected, alpha); further.Change < -2*m.inner.Gain*t.Alpha {
				t = further
				break
			}
		}
	}
	m.accept(t)
	return blocked
}
