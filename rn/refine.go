package rn

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// roughTol is the tolerance from which a user wants speed, and no refinement.
const roughTol = 1e-6

// resolution is the rounding error in Ax − b.
func (m *squares) resolution() float64 {
	squares, _ := m.space.Size(m.point.X, m.local.W)
	return kernel.Rounding * (m.bNorm + math.Sqrt(squares))
}

// settled adds what the gradient cannot show. Along a direction that A shrinks
// by 1e-8 it is lost in rounding, and so are the signs of the multipliers,
// though the residual is not. So x must also have been refined.
func (m *squares) settled(w *watch) bool {
	if !w.doubted && m.settings.Tol < roughTol {
		w.doubted = true
		m.refine()
		m.measure()
	}
	return m.ratio <= 1 && !m.run.Ended()
}

// refine is Lawson and Hanson's method, changing many bounds at a time. It
// minimises the residual on the face of x, and then frees the variables whose
// multipliers are wrong. It reads those from the residual that CGLS updates,
// which is orthogonal to the free columns to the last digit, however small it is.
func (m *squares) refine() {
	best, idle, slow := math.Inf(1), 0, 0
	for m.measure(); !m.run.Ended(); m.measure() {
		norm, resolution := math.Sqrt(2*m.point.Q), m.resolution()
		if norm <= resolution || !m.proceed() {
			return
		}
		m.space.Fill(m.system.Shift, 0)
		m.space.Bar(m.system.Shift, m.point.G, m.point.X, m.point.Lower, m.point.Upper, m.local.W, math.Inf(1))
		m.run.Iterations++
		m.solveFace()
		if m.descend() && math.Sqrt(2*m.gain) > resolution {
			continue // on a smaller face
		}
		if m.cutShort {
			m.system.Rebudget(true) // no bound spoilt the step
			if m.gain < m.point.Q/100 {
				slow++
			}
			if slow < maxIdle {
				continue
			}
			if m.gain > m.settings.Tol*m.point.Q {
				m.run.Stop(run.Stalled, fmt.Errorf("the gradient meets the tolerance, but ‖Ax − B‖ = %.6g still falls slowly: "+
					"A is too ill-conditioned for the preconditioner %s, and damping would help", m.norm, m.system.Name()))
			}
		}
		if idle++; norm < best-resolution {
			best, idle = norm, 0
		}
		if idle == maxIdle || !m.release() {
			return
		}
	}
}

// solveFace sets the step to the minimiser over the variables that the shift leaves free.
func (m *squares) solveFace() {
	m.space.Scale(m.system.RHS, m.point.G, -1)
	m.space.Hold(m.system.RHS, m.system.RHS, m.system.Shift)
	m.system.Solve(m.system.Step, m.system.RHS, m.system.Shift, 0)
}

// release frees the variables whose multipliers, by the last solve, have the
// wrong sign, or failing that may have. It reports whether any left its bound.
func (m *squares) release() bool {
	descent := m.space.Borrow()
	defer m.space.Return(descent)
	m.a.ApplyTranspose(descent, m.remainder)
	m.space.Combine(descent, descent, m.point.X, 1, -m.damping)
	noise := kernel.Rounding * math.Sqrt(m.rows.Dot(m.remainder, m.remainder)+m.damping*m.space.Dot(m.point.X, m.point.X))

	// What is left of the free variables' gradient spreads to the multipliers, with some magnification.
	const spread = 1e3
	m.space.Hold(m.system.RHS, descent, m.system.Shift)
	doubt := spread * max(m.space.LargestRatio(m.system.RHS, m.local.W), noise)
	return m.leave(descent, noise) || m.leave(descent, -doubt)
}

// leave steps off the bounds from which descent leads inwards by more than
// least. Those that the step would cross are held again. If all their
// multipliers are truly wrong, some remain, since the step is downhill.
func (m *squares) leave(descent []float64, least float64) bool {
	m.space.Fill(m.system.Shift, 0)
	_, released := m.space.Bar(m.system.Shift, descent, m.point.X, m.point.Lower, m.point.Upper, m.local.W, least)
	if released == 0 || !m.proceed() {
		return false
	}
	m.point.Evaluate()
	m.run.Iterations++
	for barred := 1.0; barred > 0 && released > 0 && !m.run.Ended(); {
		m.solveFace()
		barred, released = m.space.Bar(m.system.Shift, m.system.Step, m.point.X, m.point.Lower, m.point.Upper, m.local.W, 0)
	}
	if released > 0 {
		m.descend()
	}
	return released > 0 || m.cutShort
}

// descend follows the step, and reports whether it met a bound. As far as the
// first, the step is downhill even if rounding hides that.
func (m *squares) descend() (blocked bool) {
	inverse, _ := m.space.FirstBreak(m.point.X, m.system.Step, m.point.G, m.point.Lower, m.point.Upper)
	t := search.Trial{Along: m.system.Step, Path: search.Projected, Alpha: min(1, (1+1e-12)/inverse), Change: -math.SmallestNonzeroFloat64}
	m.line.Build(&t)
	if blocked = inverse > 1; blocked {
		for alpha := 1.0; alpha > max(t.Alpha, 1e-3); alpha /= 4 {
			if further := m.line.Try(m.system.Step, search.Projected, alpha); further.Change < -2*m.gain*t.Alpha {
				t = further
				break
			}
		}
	}
	m.accept(t)
	return blocked
}
