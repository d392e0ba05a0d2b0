package objective

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/finite"
)

// A gradientCheck holds the vectors of CheckGradient.
type gradientCheck struct {
	of      *Smooth
	step, y []float64
}

// CheckGradient compares the gradient with differences of the function. It takes
// the variables in groups, along a random direction in each, and splits a group
// that fails until one is left. That makes O(log n) calls.
func (s *Smooth) CheckGradient() error {
	const groups = 32
	c := gradientCheck{of: s, step: s.space.Borrow(), y: s.space.Borrow()}
	defer s.space.Return(c.step, c.y)
	s.curvature.differences.calibrate(s.model.W)
	return c.checkGroup(0, s.space.Len(), groups)
}

func (c *gradientCheck) checkGroup(lo, hi, parts int) error {
	width := (hi - lo + parts - 1) / parts
	for i := lo; i < hi; i += width {
		end := min(i+width, hi)
		excess, wrong := c.mismatch(i, end)
		if !wrong {
			continue
		}
		if end == i+1 {
			return fmt.Errorf("the gradient is wrong at the start: grad[%d] = %.6g, but differences of the function give %.6g",
				i, c.of.here.g[i], c.of.here.g[i]+excess/c.step[i])
		}
		if err := c.checkGroup(i, end, 2); err != nil {
			return err
		}
	}
	return nil
}

// chooseStep sets step to a random one in the variables from lo to hi, which stays in
// the box and is long enough to change the function, if any is.
func (c *gradientCheck) chooseStep(lo, hi int) {
	space, d := c.of.space, &c.of.curvature.differences
	for share := 1e-3; share < 1e10; share *= 1000 {
		space.Noise(c.step, 0)
		clear(c.step[:lo])
		clear(c.step[hi:])
		space.Inward(c.step, c.of.here.x, d.lower, d.upper, d.unit, share*min(d.relative, 1), share*d.floor)
		if space.Combine(c.y, c.of.here.x, c.step, 1, 1); c.of.Value(c.y) != c.of.here.f {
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
func (c *gradientCheck) mismatch(lo, hi int) (excess float64, wrong bool) {
	const (
		ratio, maxTrials = 4, 32
		agreed           = 1e-6 // the relative excess that passes
	)
	space, p, y := c.of.space, c.step, c.y
	c.chooseStep(lo, hi)
	here, same, moved := space.Dot(c.of.here.g, p), 0, false
	for k := range maxTrials {
		t := math.Pow(ratio, -float64(k))
		space.Combine(y, c.of.here.x, p, 1, t)
		f := c.of.Value(y)
		there := math.NaN()
		if finite.Is(f) {
			there = c.of.Slope(y, p)
		}
		if math.IsNaN(there) {
			same = 0
			continue
		}
		last := excess
		excess = (f-c.of.here.f)/t - (here+there)/2
		rounding := 1e-13 * (math.Abs(f) + math.Abs(c.of.here.f)) / t
		if math.Abs(excess) <= agreed*(math.Abs(here)+math.Abs(there))+rounding || moved && f == c.of.here.f {
			break
		}
		moved = moved || f != c.of.here.f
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
