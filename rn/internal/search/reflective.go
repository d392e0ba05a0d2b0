package search

import (
	"math"
	"time"
)

// Reflective is Algorithm 8, with two additions that each save Newton steps: it
// minimises roughly over (0, α_u] even if the unit step would do, and it also
// tries the damped path. It is given the unit step, or only its direction if that
// has not been tried. A change above −negligible is no progress.
func (s *Searcher) Reflective(unit Trial, negligible float64) Trial {
	if s.run.Ended() {
		return Trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	slope := s.space.Dot(s.point.G, unit.Along)
	best := s.bisect(unit, slope, negligible)
	var damped Trial
	if best.Change < 0 {
		alpha := best.predict(slope)
		// In a large problem each trial is several passes over memory, and the damped path mostly wins.
		if best.Alpha == 1 && s.Large() {
			damped = s.Try(unit.Along, Damped, max(1, alpha))
		}
		if damped.Change >= best.Change {
			best = s.improve(s.refine(best, alpha))
		}
	}
	if damped.Along == nil {
		damped = s.Try(unit.Along, Damped, max(1, best.Alpha))
	}
	return s.extend(Lower(best, damped))
}

// growth is the most that one parabola lengthens a step.
const growth = 1.5

// predict returns where the parabola through x and a trial is least, within reach of
// the trial. The slope is that of the step at x.
func (t Trial) predict(slope float64) (alpha float64) {
	t.Slope = t.Alpha * slope
	return t.Alpha * min(t.Parabola(), growth, alphaU/t.Alpha)
}

// bisect finds a step that satisfies (2.9), trying the unit step first.
func (s *Searcher) bisect(t Trial, slope, negligible float64) Trial {
	alpha := 1.0
	for range maxTrials {
		if t.Alpha != alpha {
			t = s.Try(t.Along, Reflected, alpha)
		}
		if t.Change < sigmaL*alpha*min(slope, 0) {
			return t
		}
		if t.vanished(negligible) || s.run.Interrupted() {
			break
		}
		t.Slope = alpha * slope
		alpha *= t.backtrack()
	}
	return Trial{}
}

// refine moves a step towards the minimiser on its path by successive parabolas, from alpha on.
// That also brings (2.10), unless the step reaches α_u.
func (s *Searcher) refine(best Trial, alpha float64) Trial {
	const refinements, closeEnough = 2, 0.05
	for left := refinements; left > 0 && math.Abs(alpha-best.Alpha) > closeEnough*best.Alpha; {
		t := s.Try(best.Along, Reflected, alpha)
		// A body that falls towards an obstacle gains at a steady rate all the way, and
		// bisect leaves it far short. So a trial that gains by full growth is not counted.
		if !(alpha == growth*best.Alpha && alpha < 1 && t.Change < best.Change && s.model.Exact()) {
			left--
		}
		// The parabola through x and the last two trials.
		a, b := best.Change/best.Alpha, t.Change/t.Alpha
		curvature := (b - a) / (t.Alpha - best.Alpha)
		alpha = alphaU
		if curvature > 0 {
			alpha = (curvature*t.Alpha - b) / (2 * curvature)
		}
		best = Lower(best, t)
		alpha = max(best.Alpha/2, min(alpha, growth*best.Alpha, alphaU))
	}
	return best
}
