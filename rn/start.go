package rn

import (
	"errors"
	"math"
)

// place puts x at its first value, and reports whether that tells which bounds
// are active: whether it is the user's, or comes from a coarser grid.
func (s *state) place(start []float64) (informed bool) {
	s.point.Stale = true
	switch {
	case s.space.Team.Any(start != nil):
		s.started = true
		s.space.Clip(s.point.X, start, s.point.Lower, s.point.Upper)
		return true
	case s.settings.Method == Auto && s.sequence():
		s.sequenced = true
		return true
	}
	s.space.Fill(s.point.X, 0)
	s.space.Clip(s.point.X, s.point.X, s.point.Lower, s.point.Upper)
	return false
}

// checkStart returns an error if only some of the ranks have a start.
func (s *state) checkStart(start []float64) error {
	if t := s.space.Team; t.Any(start == nil && s.space.Len() > 0) && t.Any(len(start) > 0) {
		return errors.New("rn: some ranks have a Start and some have none")
	}
	return nil
}

// settle disposes of the variables that H ignores. They have no natural unit, and
// would upset every size that the others are measured by, so it solves for them
// at once and treats them as fixed until the solve ends.
func (s *state) settle() (undo func()) {
	l, u, low, high, ray := s.point.Lower, s.point.Upper, s.space.Borrow(), s.space.Borrow(), s.space.Borrow()
	if s.space.Settle(low, high, ray, s.point.X, s.local.C, l, u, s.local.W, s.local.H.EmptyUnit) > 0 {
		s.unbounded(ray)
	} else {
		s.space.Return(ray)
	}
	s.point.Lower, s.point.Upper = low, high
	return func() {
		s.point.Lower, s.point.Upper = l, u
		s.space.Return(low, high)
	}
}

// typicalSize returns the root mean square of x or of a Cauchy step from it,
// whichever is larger. It stands wherever the paper has the constant one.
func (s *state) typicalSize() float64 {
	s.point.Evaluate()
	alpha, slope := 1.0, s.space.Steepest(s.system.Step, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W)
	if curvature, _ := s.local.H.Curvature(s.system.Step); curvature > 0 {
		alpha = min(-slope/curvature, float64(s.space.Total()))
	}
	s.space.Project(s.system.Shift, s.system.RHS, s.point.X, s.system.Step, s.point.G, s.point.Lower, s.point.Upper, alpha, 0)
	size := max(s.rms(s.point.X), s.rms(s.system.RHS))
	if !(size > 0) || math.IsInf(size, 1) {
		return s.rms(s.space.Tile(1)) // nothing has a size, so any will do
	}
	return size
}

func (s *state) rms(v []float64) float64 {
	squares, largest := s.space.Size(v, s.local.W)
	if math.IsInf(squares, 1) {
		return largest
	}
	return math.Sqrt(squares / float64(s.space.Total()))
}

// wideBox is the width, in typical sizes, above which a box's midpoint is a poor start.
const wideBox = 100

// centre moves x into the interior, as reflective steps need. A box of ordinary
// width gets its midpoint, as in the paper. On a return from working-set steps,
// it first saves the point, since the objective is about to rise.
func (s *state) centre(returning bool) {
	s.size = s.typicalSize()
	if returning {
		s.save()
	}
	margin, narrow := s.size, wideBox*s.size
	if s.local.Varying || s.started && !returning { // stay near the user's point
		margin, narrow = s.size/100, 0
	}
	s.space.Centre(s.point.X, s.point.Lower, s.point.Upper, s.local.W, margin, narrow)
	s.point.Stale, s.lenient = true, false
}
