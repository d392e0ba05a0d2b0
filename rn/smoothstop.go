package rn

import (
	"cmp"
	"math"

	"github.com/carom/carom/rn/internal/search"
)

// settled repeats the test on the best model to be had, and then makes sure that
// the model has not misled it.
func (m *smooth) settled(w *watch) bool {
	if m.sharpen() {
		if m.measure(); m.ratio > 1 {
			return false
		}
	}
	if !m.quadratic.settled(w) || m.run.Interrupted() {
		return false
	}
	if !m.overshoot() && !m.leaveFlat() {
		return !m.run.Interrupted()
	}
	w.idle = 0
	m.measure()
	return false
}

// overshoot steps far beyond the model's minimiser along the projected gradient.
// If the function is still falling there, it moves x and reports true. That
// happens at an inflection, and beside a bound at which the Hessian is infinite:
// there the Newton step is tiny, though the minimiser is far.
func (m *smooth) overshoot() bool {
	const beyond = 64 // the minimiser of xᵏ is k − 1 Newton steps away
	slope := m.space.Steepest(m.system.Step, m.point.X, m.point.G, m.point.Lower, m.point.Upper, m.local.W)
	if slope == 0 {
		return false
	}
	curvature, _ := m.local.H.Curvature(m.system.Step)
	t := m.line.Try(m.system.Step, search.Projected, beyond*slope/min(-curvature, slope/1000))
	if !(t.Change < t.Slope/10 && m.differentiate() == nil && m.space.Dot(m.last.g, m.system.RHS) < t.Slope/100) {
		t = search.Trial{}
	}
	return m.accept(t) < 0
}

// leaveFlat tries steps in the variables whose rows of H are zero, about which
// the model knows nothing: x³ and −x⁴ at zero. It reports whether x has moved.
func (m *smooth) leaveFlat() bool {
	if m.flat == nil {
		return false
	}
	size := cmp.Or(m.rms(m.point.X), m.rms(m.space.Tile(1)))
	for _, share := range [...]float64{1e-4, -1e-4, 0.1, -0.1, 1e4, -1e4, 1e10, -1e10} {
		m.space.Hold(m.system.Step, m.flat, m.system.Shift)
		if m.space.Inward(m.system.Step, m.point.X, m.point.Lower, m.point.Upper, m.local.W, share, share*size); m.rms(m.system.Step) == 0 {
			break
		}
		if t := m.line.Try(m.system.Step, search.Projected, 1); t.Change < -m.doubtful() {
			return m.accept(t) < 0
		}
	}
	m.accept(search.Trial{})
	return false
}

// endless follows d, and holds if the function keeps falling over half the
// floating-point range. Small components of d may be errors, and would spoil
// that, so it also tries without them. A ray that lies across the axes cannot be
// followed so far, for its own rounding errors; the model must vouch for that.
func (m *smooth) endless(d []float64) bool {
	const edge, far = 1e140, 1e10
	from := max(m.terms, m.size)
	if m.space.Dot(m.point.G, d) > 0 { // there is a minimiser to be found on the near side
		return false
	}
	e := m.space.Borrow()
	defer m.space.Return(e)
	for _, least := range [...]float64{0, 0.01, 0.999} {
		if m.space.Recede(e, d, m.point.Lower, m.point.Upper, m.local.W, 1, least); m.falls(e, from, from*edge) {
			m.space.Scale(d, e, 1)
			return true
		}
	}
	return m.terms > growth*m.firstTerms && m.secant == nil && m.current && m.flat == nil &&
		m.quadratic.endless(d) && m.falls(d, from, from*far)
}

// falls reports whether the function falls along d at ever longer steps, and by
// no less each time, as even a logarithm does. One with a lower bound cannot.
func (m *smooth) falls(d []float64, from, to float64) bool {
	const factor = 1e4
	y := m.space.Borrow()
	defer m.space.Return(y)
	last, drop, steps := m.point.Q, 0.0, 0
	for t := from; t > 0 && t < to; t *= factor {
		if m.space.Combine(y, m.point.X, d, 1, t); !m.finite(y) {
			break
		}
		f := m.value(y)
		if !(last-f > drop/2) {
			return false
		}
		if math.IsInf(f, -1) {
			return steps > 0 || m.falls(d, from/factor, from*factor)
		}
		last, drop, steps = f, max(drop, last-f), steps+1
	}
	return steps > 2
}
