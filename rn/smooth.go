package rn

import (
	"cmp"
	"fmt"
	"math"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/run"
)

// smooth is the model of Minimize. At each point it gives the state the local
// quadratic, with H the Hessian there and c = g − Hx, so that directions and
// the stopping test are those of Solve; only the line search sees the function.
type smooth struct {
	quadratic
	p                    SmoothProblem
	funcCalls, gradCalls int

	here   point // x, as evaluate last left it
	last   point // the last point at which the function was called
	sloped bool  // last has its gradient
	needed bool  // the Result needs the calls in progress
	wary   bool  // a gradient has been undefined where the function was not

	lowest  float64 // the least value since x last returned to the interior
	highest float64 // the most that the last search would have accepted
	noise   float64 // the rounding error of the function, where it has been measured
	source
	lull lull
}

// A point has the function's value and gradient at x.
type point struct {
	x, g []float64
	f    float64
}

func newSmooth(s *state, p SmoothProblem) (*smooth, error) {
	defer s.run.Spend(&s.run.Time.Setup, s.run.Began())
	space := s.space
	if err := s.set(space, Problem{Lower: p.Lower, Upper: p.Upper}); err != nil {
		return nil, err
	}
	m := &smooth{quadratic: quadratic{s}, p: p}
	m.here, m.last = m.newPoint(), m.newPoint()
	s.model, s.local.C, s.local.Varying = m, space.Borrow(), true
	if s.settings.Start != nil {
		space.Clip(s.point.X, s.settings.Start, s.point.Lower, s.point.Upper)
	} else {
		space.Clip(s.point.X, space.Tile(0), s.point.Lower, s.point.Upper)
		space.Interior(s.point.X, s.point.Lower, s.point.Upper)
	}

	space.Fill(m.here.x, math.NaN())
	m.needed = true
	m.call(s.point.X)
	err := m.differentiate()
	if m.needed = false; err != nil {
		return nil, fmt.Errorf("at the start, %w", err)
	}
	m.lowest, m.highest, m.lull.lowest = m.last.f, m.last.f, m.last.f
	m.arrive()
	if err := m.openSource(); err != nil || !p.CheckGrad {
		return m, err
	}
	return m, m.checkGradient()
}

func (m *smooth) newPoint() point { return point{x: m.space.Borrow(), g: m.space.Borrow()} }

// informed reports whether the start says which bounds are active. A smooth
// problem usually needs a Start anyway, so it does only if it touches one.
func (m *smooth) informed() bool {
	atLower, atUpper := m.space.CountActive(m.point.X, m.point.Lower, m.point.Upper)
	return atLower+atUpper > m.space.CountFixed(m.point.Lower, m.point.Upper)
}

// halted reports whether the user's functions must be left alone, since the context is done.
func (m *smooth) halted() bool { return !m.needed && m.run.Context().Err() != nil }

func (m *smooth) finite(v []float64) bool {
	_, infinite, _ := m.space.Survey(v, 0)
	return infinite == 0
}

func (m *smooth) value(x []float64) float64 {
	if m.halted() || !m.finite(x) {
		return math.NaN()
	}
	m.funcCalls++
	return m.p.Func(x)
}

// grad sets g to the gradient at x, and reports whether that is finite.
func (m *smooth) grad(g, x []float64) bool {
	if m.halted() || !m.finite(x) {
		return false
	}
	m.gradCalls++
	m.p.Grad(g, x)
	return m.finite(g)
}

// call evaluates the function at x, into last.
func (m *smooth) call(x []float64) {
	m.space.Scale(m.last.x, x, 1)
	m.last.f, m.sloped = m.value(x), false
}

// differentiate gives last its gradient, or says why that point is of no use.
func (m *smooth) differentiate() error {
	if f := m.last.f; f-f != 0 {
		return fmt.Errorf("the function is %v", f)
	}
	if m.sloped = m.sloped || m.grad(m.last.g, m.last.x); m.sloped {
		return nil
	}
	if m.wary = true; m.halted() {
		return m.run.Context().Err()
	}
	return checkFinite("grad", m.last.g)
}

// at reports whether x is at a point. It uses g as scratch.
func (m *smooth) at(p point) bool {
	m.space.Combine(m.point.G, m.point.X, p.x, 1, -1)
	_, _, others := m.space.Survey(m.point.G, 0)
	return others == 0
}

// evaluate takes x back towards its last value for as long as the function or
// its gradient is undefined there. Not every move of x comes from a search, and
// a search seldom sees the gradient.
func (m *smooth) evaluate() {
	const retreats = 10
	m.needed = m.run.Ended()
	defer func() { m.needed = false }()
	for k := 0; k < retreats && !m.at(m.here); k++ {
		if !m.at(m.last) {
			m.call(m.point.X)
		}
		if m.differentiate() == nil {
			m.arrive()
			return
		}
		m.space.Combine(m.point.X, m.point.X, m.here.x, 0.25, 0.75)
		m.space.Clip(m.point.X, m.point.X, m.point.Lower, m.point.Upper)
	}
	m.space.Scale(m.point.X, m.here.x, 1)
	m.space.Scale(m.point.G, m.here.g, 1)
}

// arrive makes last, which is at x, the present point.
func (m *smooth) arrive() {
	m.here, m.last, m.sloped = m.last, m.here, false
	m.point.Q, m.current = m.here.f, false
	m.space.Scale(m.point.G, m.here.g, 1)
	if math.Abs(m.point.Q-m.last.f) > 1000*m.noise {
		m.noise = 0
	}
	if m.point.Q < m.lowest || m.point.Q > m.highest { // only a return to the interior goes higher
		m.lowest = m.point.Q
	}
	if m.p.interrupt != nil {
		if err := m.p.interrupt(); err != nil {
			m.run.Stop(run.Canceled, err)
		}
	}
}

// doubtful returns the size of a change in the function that may be only
// rounding. A sum of many terms loses a few digits, and its terms may be as
// large as those of the quadratic model, if that has the true Hessian.
func (m *smooth) doubtful() float64 {
	size := 1e-12*math.Abs(m.point.Q) + 4*m.noise
	if m.secant == nil {
		size += 1e-14 * m.terms * m.terms
	}
	return size
}

// change is the difference of two values where that stands out from rounding.
// Near the solution it does not, and the trapezoidal rule on the slope takes
// over. Rises are measured from the lowest value, so they cannot add up.
func (m *smooth) change(slope float64) float64 {
	m.highest = max(m.lowest+m.doubtful(), m.point.Q)
	if m.call(m.line.Y); m.last.f > m.highest {
		return max(m.last.f-m.point.Q, -slope)
	}
	change := m.last.f - m.point.Q
	certain := change < -m.doubtful()
	switch {
	case certain && !m.wary:
		return change
	case m.differentiate() != nil:
		return math.NaN()
	case certain:
		return change
	}
	// A search takes a change of zero to mean that its step has vanished.
	return cmp.Or((slope+m.space.Dot(m.last.g, m.system.RHS))/2, math.Abs(slope)*kernel.Rounding)
}
