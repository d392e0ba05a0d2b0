package rn

import (
	"errors"
	"math"
	"math/bits"

	"github.com/carom/carom/rn/internal/run"
)

// A lull is a run of steps in which the gradient has not fallen to half of its
// least. It may mean that the function has no minimum, or more rounding error
// than its model shows, or a wrong gradient.
type lull struct {
	least, lowest float64 // of the gradient and of the function
	steps         int
	idle          int // those since the function last reached a new low
}

const (
	// minLull is longer than the lulls of a sound solve, in which reflective
	// steps leave the multipliers in the gradient.
	minLull = 16
	// maxLull is the longest that a secant approximation is allowed, and half
	// the longest in which the function does not fall either.
	maxLull = 100
)

func (l *lull) record(gradient, f float64) {
	l.steps, l.idle = l.steps+1, l.idle+1
	if gradient < l.least/2 || l.least == 0 {
		l.least, l.steps, l.idle = gradient, 0, 0
	}
	if f < l.lowest {
		l.lowest, l.idle = f, 0
	}
}

// expand also looks into the causes of a lull.
func (m *smooth) expand() {
	if m.firstTerms == 0 {
		m.firstTerms = m.terms
	}
	if m.run.Interrupted() {
		return
	}
	if m.lenient && m.secant != nil { // steps have stopped helping
		m.giveUpSecant()
	}
	if !m.current {
		m.heedLull()
		before := m.rms(m.point.X)
		if err := m.refresh(); err != nil && !m.run.Interrupted() {
			m.run.Stop(run.NumericalError, err)
		}
		if ratio := m.rms(m.point.X) / before; ratio > 0 && !math.IsInf(ratio, 1) {
			m.size, m.peak = ratio*m.size, ratio*m.peak // they are in the units, which have changed
		}
		m.lambda /= 4 // what an earlier H needed says little about this one
	}
	if m.lenient && m.hidden == nil {
		m.space.Steepest(m.system.Step, m.point.X, m.point.G, m.point.Lower, m.point.Upper, m.local.W)
		if !m.seekRay(m.point.X) && !m.seekRay(m.system.Step) {
			m.measureNoise()
		}
	}
}

// heedLull notes a step. The search for a cause costs calls, so it asks for that
// only at ever longer intervals.
func (m *smooth) heedLull() {
	m.lull.record(m.gradient, m.point.Q)
	switch steps := m.lull.steps; {
	case m.lull.idle > 2*maxLull:
		m.run.Stop(run.Stalled, errors.New("neither the function nor its gradient falls any more: if that is a surprise, set CheckGrad"))
	case steps > maxLull && m.secant != nil:
		m.giveUpSecant()
	case m.secant == nil && steps >= minLull && bits.OnesCount(uint(steps)) == 1:
		m.lenient = true
	}
}
