package rn

import (
	"math"
	"time"
)

// A path is the way that a step turns at the bounds.
type path int

const (
	reflected path = iota // Algorithm 2
	damped                // projected, but stopping just short of each bound
	projected
)

// shortOfBound is the share of its distance from a bound that a variable keeps
// on the damped path, or where the reflective path would end on a breakpoint.
const shortOfBound = 0.03

// A trial is a point on a path from x. Its zero value is x itself.
type trial struct {
	along   []float64
	path    path
	alpha   float64
	slope   float64 // gᵀd, for the step d to the point
	change  float64 // in the objective
	serial  int     // tells it from the others
	stopped bool    // a bound cut the projected step short
}

func lower(a, b trial) trial {
	if b.change < a.change {
		return b
	}
	return a
}

// build sets y to the trial's point and r to the step.
func (s *state) build(t *trial) {
	if s.y == nil {
		s.y = s.space.Borrow()
	}
	keep, stopped := shortOfBound, 0.0
	switch t.path {
	case reflected:
		t.slope = s.space.Reflect(s.y, s.system.RHS, s.point.X, t.along, s.point.G, s.point.Lower, s.point.Upper, t.alpha, keep)
	case projected:
		keep = 0
		fallthrough
	case damped:
		t.slope, stopped = s.space.Project(s.y, s.system.RHS, s.point.X, t.along, s.point.G, s.point.Lower, s.point.Upper, t.alpha, keep)
	}
	s.serial++
	t.stopped, t.serial, s.built = stopped > 0, s.serial, s.serial
}

// try evaluates a point. Where the change is not finite, it is +Inf.
func (s *state) try(along []float64, p path, alpha float64) trial {
	t := trial{along: along, path: p, alpha: alpha}
	s.build(&t)
	if t.change = s.model.change(t.slope); t.change-t.change != 0 {
		t.change = math.Inf(1)
	}
	return t
}

// accept moves x to a trial's point if that is lower, and returns the change.
func (s *state) accept(t trial) float64 {
	if t.change < 0 && !s.run.Interrupted() {
		if t.serial != s.built {
			s.build(&t)
		}
		s.point.X, s.y, s.point.Stale = s.y, s.point.X, true
		s.moved(t.change)
	}
	s.space.Return(s.y)
	s.y, s.built = nil, 0
	return min(t.change, 0)
}

// moved notes that a step has changed the objective.
func (s *state) moved(change float64) {
	if change < -s.negligible() {
		s.lenient = false
	}
}

// negligible is a change in the objective too small to count as progress.
func (s *state) negligible() float64 { return 1e-20 * s.terms * s.terms }

// vanished reports whether a trial's step is too short to matter. No change alone
// does not show that: a step twice as long as the best one has none.
func (s *state) vanished(t trial) bool { return t.change == 0 && !(t.slope < -s.negligible()) }

// parabola returns the minimiser of the parabola through x and a trial, with
// the trial's slope at x, as a multiple of the trial's step.
func (t trial) parabola() float64 {
	if curvature := 2 * (t.change - t.slope); curvature > 0 {
		return -t.slope / curvature
	}
	return math.Inf(1)
}

// maxTrials caps each loop of a search. Halving so often leaves nothing of a step.
const maxTrials = 60

// searchInterior is Algorithm 8, with two additions that each save Newton steps:
// it minimises roughly over (0, α_u] even if the unit step would do, and it
// also tries the damped path. It is given the unit step, or only its direction
// if that has not been tried.
func (s *state) searchInterior(unit trial) trial {
	if s.run.Ended() {
		return trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	slope := s.space.Dot(s.point.G, unit.along)
	best := s.bisect(unit, slope)
	if best.change < 0 {
		best = s.improve(s.refine(best, slope))
	}
	other := s.try(unit.along, damped, max(1, best.alpha))
	return s.extend(lower(best, other))
}

// bisect finds a step that satisfies (2.9), trying the unit step first.
func (s *state) bisect(t trial, slope float64) trial {
	alpha := 1.0
	for range maxTrials {
		if t.alpha != alpha {
			t = s.try(t.along, reflected, alpha)
		}
		if t.change < sigmaL*alpha*min(slope, 0) {
			return t
		}
		if s.vanished(t) || s.run.Interrupted() {
			break
		}
		t.slope = alpha * slope
		alpha *= max(0.1, min(t.parabola(), 0.5))
	}
	return trial{}
}

// refine moves a step towards the minimiser on its path by successive parabolas.
// That also brings (2.10), unless the step reaches α_u.
func (s *state) refine(best trial, slope float64) trial {
	last := best
	last.slope = best.alpha * slope
	alpha := min(best.alpha*last.parabola(), 1.5*best.alpha, alphaU)
	const refinements = 2
	for range refinements {
		if !(math.Abs(alpha-best.alpha) > 0.05*best.alpha) {
			break
		}
		t := s.try(best.along, reflected, alpha)
		// The parabola through x and the last two trials.
		a, b := best.change/best.alpha, t.change/t.alpha
		curvature := (b - a) / (t.alpha - best.alpha)
		alpha = alphaU
		if curvature > 0 {
			alpha = (curvature*t.alpha - b) / (2 * curvature)
		}
		best = lower(best, t)
		alpha = max(best.alpha/2, min(alpha, 1.5*best.alpha, alphaU))
	}
	return best
}

// extend lengthens a step, by ever larger factors, while the objective falls
// almost as fast as its slope says, as it does towards a far bound.
func (s *state) extend(best trial) trial {
	for k, factor := range [...]float64{4, 4, 16, 256, 4096, 4096, 4096, 4096} {
		if !(best.change < 0 && best.change <= sigmaU*best.slope) || k == 3 && s.seekRay(best.along) {
			break
		}
		alpha := factor * best.alpha
		if k == 4 { // go all the way, while rounding still lets the slope be seen
			if inverse, _ := s.space.FirstBreak(s.point.X, best.along, s.point.G, s.point.Lower, s.point.Upper); inverse > 0 {
				if t := s.try(best.along, max(best.path, damped), max(alpha, 1/inverse)); t.change < best.change {
					return t
				}
			}
		}
		t := s.try(best.along, max(best.path, damped), alpha)
		if !(t.change < best.change) {
			break
		}
		best = t
	}
	return best
}

// searchProjected backtracks along the projected path from the unit step until
// the decrease is sufficient. It never steps over the first breakpoint, so a
// step that a bound cuts short puts a variable on that bound.
func (s *state) searchProjected(along []float64) trial {
	if s.run.Ended() {
		return trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	alpha, breakpoint, stopped, uphill := 1.0, 0.0, false, false
	for k := range maxTrials {
		t := s.try(along, projected, alpha)
		if s.local.Varying && t.stopped && math.IsInf(t.change, 1) { // perhaps undefined on the bound alone
			t = s.try(along, damped, alpha)
		}
		stopped = stopped || t.stopped
		if t.stopped = stopped; t.change < 0 && t.change <= sigmaL*t.slope {
			if k == 0 {
				return s.extend(t)
			}
			return t
		}
		if k == 0 {
			inverse, slope := s.space.FirstBreak(s.point.X, along, s.point.G, s.point.Lower, s.point.Upper)
			breakpoint, uphill = (1+1e-12)/inverse, slope > 0
		}
		if (s.vanished(t) || uphill) && alpha <= breakpoint || s.run.Interrupted() {
			break
		}
		switch next := alpha * max(0.1, min(t.parabola(), 0.5)); {
		case alpha <= breakpoint && t.parabola() > 0 && !s.local.Varying: // the path is straight, and the parabola exact
			alpha *= min(t.parabola(), 0.5)
		case alpha > breakpoint && (uphill || next < breakpoint || k == maxTrials/2):
			alpha = breakpoint
		default:
			alpha = next
		}
	}
	return trial{stopped: stopped}
}
