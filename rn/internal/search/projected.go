package search

import (
	"math"
	"time"
)

// Projected backtracks along the projected path from the unit step until the
// decrease is sufficient. It never steps over the first breakpoint, so a step that
// a bound cuts short puts a variable on that bound.
func (s *Searcher) Projected(along []float64, negligible float64) Trial {
	if s.run.Ended() {
		return Trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	alpha, breakpoint, slope, stopped := 1.0, 0.0, 0.0, false
	for k := range maxTrials {
		t := s.Try(along, Projected, alpha)
		if !s.model.Exact() && t.Stopped && math.IsInf(t.Change, 1) { // perhaps undefined on the bound alone
			t = s.Try(along, Damped, alpha)
		}
		stopped = stopped || t.Stopped
		if t.Stopped = stopped; t.Change < 0 && t.Change <= sigmaL*t.Slope {
			if k == 0 {
				return s.extend(t)
			}
			return t
		}
		if k == 0 {
			breakpoint, slope = s.FirstBreak(along)
		}
		if (t.vanished(negligible) || slope > 0) && alpha <= breakpoint || s.run.Interrupted() {
			break
		}
		switch next := alpha * t.backtrack(); {
		case alpha <= breakpoint && t.Parabola() > 0 && s.model.Exact(): // the path is straight, and the parabola exact
			alpha *= min(t.Parabola(), 0.5)
		case alpha > breakpoint && (slope > 0 || next < breakpoint || k == maxTrials/2):
			alpha = breakpoint
		default:
			alpha = next
		}
	}
	return Trial{Stopped: stopped}
}

// BothWays searches the projected path along a direction and its opposite, and
// leaves the direction pointing the better way.
func (s *Searcher) BothWays(direction []float64, negligible float64) Trial {
	forwards := s.Projected(direction, negligible)
	s.space.Scale(direction, direction, -1)
	if backwards := s.Projected(direction, negligible); backwards.Change < forwards.Change {
		return backwards
	}
	s.space.Scale(direction, direction, -1)
	return forwards
}
