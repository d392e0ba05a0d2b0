package rn

import (
	"math"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/pcg"
)

// solve is preconditioned CGLS (Björck, 1996, section 7.4). It takes CG's steps,
// but updates the residual t = b − A(x + s) and forms r from that each time, so
// rounding errors pass through Aᵀ once and never through AᵀA.
//
// With no tolerance it runs to LSQR's two tests: until t is all but zero, or
// all but orthogonal to the columns.
func (m *squares) solve(s, r, shift []float64, pre pcg.Preconditioner, settings pcg.Settings) (res pcg.Result) {
	space, t := m.space, m.remainder
	p, z := space.Borrow(), space.Borrow()
	look := lookout{squares: m, next: max(firstLook, m.run.CGIterations/lookShare), best: space.Borrow(), change: math.Inf(1)}
	defer space.Return(z, p, look.best)
	defer m.past.forget()
	space.Fill(s, 0)
	space.Fill(p, 0)
	m.rows.Scale(t, m.residual, -1)
	m.gain = 0

	damped, negligible := m.damping*space.Dot(m.point.X, m.point.X), m.resolution()/4
	initial, largest, _ := space.Residual(r, shift, m.local.W)
	for squares, rho, restarted := initial, 1.0, math.Inf(1); ; res.Iterations++ {
		norm := math.Sqrt(m.rows.Dot(t, t) + damped)
		done := squares <= settings.Tol*settings.Tol*initial || settings.Tol > 0 && look.overshot(res.Iterations, s, z) ||
			settings.Tol == 0 && (norm <= negligible || space.LargestRatio(r, m.local.W) <= kernel.Rounding*norm/4)
		if res.Reason = m.stopping(res.Iterations, settings.MaxIter, squares, done); res.Reason != 0 {
			return res
		}
		next := m.local.H.Precondition(pre, z, r, shift, largest) // z = M⁻¹r
		if !(next > 0) || math.IsInf(next, 1) {
			res.Reason, m.cutShort = pcg.BadPreconditioner, true
			return res
		}
		space.Combine(p, z, p, 1, next/rho) // p ← z + βp
		rho = next
		m.past.conjugate(p, r)

		m.local.H.Products++
		slope, curvature := space.Dot(r, p), m.energy(p)+space.ShiftEnergy(p, shift)
		if m.lost(p, slope/norm, curvature) {
			// The preconditioner or the history may be at fault, so a fresh run with Jacobi's has the last word.
			if !(norm < 0.999*restarted) {
				res.Reason = pcg.Converged
				return res
			}
			pre, restarted = nil, norm
			space.Fill(p, 0)
			m.past.forget()
			continue
		}
		alpha := slope / curvature
		m.gain += alpha * slope / 2
		space.Combine(s, s, p, 1, alpha)      // s ← s + αp
		m.rows.Combine(t, t, m.ax, 1, -alpha) // t ← t − αAp
		m.a.ApplyTranspose(r, t)
		squares, largest = space.NormalResidual(r, s, m.point.X, shift, m.local.W, m.damping) // r = Aᵀt − damping·(x + s) − shift·s
	}
}

// lost reports whether the slope along p, for a unit residual, or the curvature
// is only rounding error, as in the null space of A. Further steps would diverge.
func (m *squares) lost(p []float64, slope, curvature float64) bool {
	squares, _ := m.space.Size(p, m.local.W)
	noise := kernel.Rounding * math.Sqrt(squares)
	return math.Abs(slope) <= noise/4 || math.Sqrt(curvature) <= noise
}

// stopping returns the reason to stop, if there is one.
func (m *squares) stopping(iterations, limit int, squares float64, done bool) pcg.Reason {
	m.past.wanted = m.past.wanted || iterations > 2*m.space.Len()
	m.cutShort = !done && iterations >= limit
	switch {
	case squares-squares != 0:
		return pcg.NumericalError
	case done:
		return pcg.Converged
	case m.cutShort:
		return pcg.IterationLimit
	case m.run.Context().Err() != nil:
		return pcg.Canceled
	}
	return 0
}

// The first look comes after firstLook iterations, or after one in lookShare of
// all so far: restarted too often, CGLS would never reach small singular values.
const firstLook, lookShare = 8, 32

// A lookout watches what the bounds will leave of a step. Where the free columns
// are nearly dependent, late iterations only carry it further out of the box.
type lookout struct {
	*squares
	next   int
	best   []float64
	change float64 // in the objective, at the projection of x + best
}

// overshot projects the step each time that the iterations have doubled. If it
// has become worse, overshot restores the one before. It uses d as scratch.
func (o *lookout) overshot(iterations int, s, d []float64) bool {
	if iterations < o.next {
		return false
	}
	o.next *= 2
	y := o.space.Borrow()
	defer o.space.Return(y)
	slope, stopped := o.space.Project(y, d, o.point.X, s, o.point.G, o.point.Lower, o.point.Upper, 1, 0)
	o.local.H.Products++
	change := slope + o.energy(d)/2
	if stopped > 0 && change > o.change {
		copy(s, o.best)
		return true
	}
	o.change = change
	copy(o.best, s)
	return false
}
