package rn

import (
	"fmt"
	"math"
)

// checkGradient compares the gradient with differences of the function. It takes
// the variables in groups, along a random direction in each, and splits a group
// that fails until one is left. That makes O(log n) calls.
func (m *smooth) checkGradient() error {
	m.differences.calibrate()
	return m.checkGroup(0, m.space.Len(), 32)
}

func (m *smooth) checkGroup(lo, hi, parts int) error {
	width := (hi - lo + parts - 1) / parts
	for i := lo; i < hi; i += width {
		end := min(i+width, hi)
		excess, wrong := m.mismatch(i, end)
		if !wrong {
			continue
		}
		if end == i+1 {
			return fmt.Errorf("the gradient is wrong at the start: grad[%d] = %.6g, but differences of the function give %.6g",
				i, m.point.G[i], m.point.G[i]+excess/m.system.Step[i])
		}
		if err := m.checkGroup(i, end, 2); err != nil {
			return err
		}
	}
	return nil
}

// aim sets step to a random one in the variables from lo to hi, which stays in
// the box and is long enough to change the function, if any is.
func (m *smooth) aim(lo, hi int) {
	space, d := m.space, &m.differences
	for share := 1e-3; share < 1e10; share *= 1000 {
		space.Noise(m.system.Step, 0)
		clear(m.system.Step[:lo])
		clear(m.system.Step[hi:])
		space.Inward(m.system.Step, m.point.X, m.point.Lower, m.point.Upper, d.unit, share*min(d.relative, 1), share*d.floor)
		if space.Combine(m.system.RHS, m.point.X, m.system.Step, 1, 1); m.value(m.system.RHS) != m.point.Q {
			return
		}
	}
}

// mismatch aims a step, and returns by how much the function's slope along it
// exceeds the gradient's.
//
// It compares the secant with the mean of the slopes at its ends, over ever
// shorter steps. Truncation errors fall with the step and rounding errors grow,
// so only a wrong gradient leaves the same excess three times running.
func (m *smooth) mismatch(lo, hi int) (excess float64, wrong bool) {
	const (
		rung, rungs = 4, 32
		agreed      = 1e-6 // the relative excess that passes
	)
	space, p, y, g := m.space, m.system.Step, m.system.RHS, m.system.Shift
	m.aim(lo, hi)
	here, same, moved := space.Dot(m.point.G, p), 0, false
	for k := range rungs {
		t := math.Pow(rung, -float64(k))
		space.Combine(y, m.point.X, p, 1, t)
		f := m.value(y)
		if f-f != 0 || !m.grad(g, y) {
			same = 0
			continue
		}
		there, last := space.Dot(g, p), excess
		excess = (f-m.point.Q)/t - (here+there)/2
		rounding := 1e-13 * (math.Abs(f) + math.Abs(m.point.Q)) / t
		if math.Abs(excess) <= agreed*(math.Abs(here)+math.Abs(there))+rounding || moved && f == m.point.Q {
			break
		}
		moved = moved || f != m.point.Q
		// A secant that lies between the slopes at its ends proves nothing.
		if same++; math.Abs(excess-last) > math.Abs(excess)/20 || math.Abs(excess) < math.Abs(there-here) {
			same = 0
		}
		if same == 2 {
			return excess, true
		}
	}
	return 0, false
}
