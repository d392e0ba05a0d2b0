package rn

import (
	"math"
	"time"

	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// patience is the number of working-set steps after which, if the working set
// still changes, reflective steps are the better way to settle it.
const patience = 12

// workingSet takes Newton steps on the variables that no bound holds, with a
// projected search, until x is verified or the solve ends otherwise. It gives
// up, leaving no status, once the working set has changed in so many steps.
//
// After a good step it drops every constraint whose multiplier has the wrong
// sign. After one that a bound spoilt it keeps them all, so that the set grows
// until a good step is possible; that rules out zigzagging.
func (s *state) workingSet(patience int) {
	if s.run.Interrupted() {
		return
	}
	s.slide(s.phase == Reflective)
	s.phase = ActiveSet
	w := &s.watch
	*w = watch{best: math.Inf(1), lowest: math.Inf(1)}
	for !s.run.Ended() {
		if s.measure(); s.seekRayIfGrown() {
			return
		}
		if s.ratio <= 1 && s.model.settled(w) {
			w.keep = false
			s.verify()
			continue
		}
		if !s.proceed() {
			return
		}
		if w.relent(s) || s.sweep(w) {
			continue
		}
		if w.stalled(s) || w.unsettled > patience && w.idle == 0 && !s.nonconvex {
			return
		}
		if s.vanish() {
			continue
		}

		if w.keep {
			s.space.Keep(s.system.Shift, s.system.RHS, s.point.X, s.point.Lower, s.point.Upper)
		}
		curved := s.newton(s.forcing(w.steps))
		change, spoilt := s.advance(curved)
		s.space.Return(curved)
		s.system.Rebudget(!spoilt)
		w.record(s, change, spoilt)
		if s.level > 0 && s.sequenced && w.steps > 1 && change >= coarseEnough*w.first {
			s.run.Stop(run.Optimal, nil)
		}
	}
}

// advance moves along the Newton step, or along a direction of negative
// curvature if that is better, and then slides. It returns the change in the
// objective, and whether a bound spoilt the step.
func (s *state) advance(curved []float64) (change float64, spoilt bool) {
	if curved == nil && s.relaxes() && !s.run.Interrupted() {
		if change, ok := s.leap(); ok {
			return change, false
		}
	}
	best := s.line.Projected(s.system.Step)
	s.model.learn(best)
	// An unhindered Newton step gains half its slope. This one gained under half of that.
	spoilt = best.Stopped && !(best.Change < s.space.Dot(s.point.G, s.system.Step)/4)
	if curved != nil {
		other := s.searchBothWays(curved)
		best, spoilt = search.Lower(best, other), best.Stopped || other.Stopped
	}
	if change = s.accept(best); spoilt && !s.relaxes() {
		return change, true
	}
	if s.local.Varying && change < 0 && !best.Stopped { // in a curved valley, a slide would shorten the next step
		return change, false
	}
	return change + s.slide(false), false
}

// relaxes reports whether the objective is a quadratic on a grid, which has a fused smoother.
func (s *state) relaxes() bool { return !s.local.Varying && s.local.H.CanRelax() }

// leap takes the full step and the sweeps after it in one pass over memory,
// and takes them back if the objective has not fallen.
func (s *state) leap() (change float64, ok bool) {
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	q, change := s.local.H.Relax(s.system.RHS, s.point.G, s.point.X, s.system.Step, s.local.C, s.point.Lower, s.point.Upper)
	if !(change < 0) {
		s.point.Stale = true
		s.point.Evaluate()
		return 0, false
	}
	s.point.X, s.system.RHS, s.point.Q = s.system.RHS, s.point.X, q
	s.moved(change)
	return change, true
}

// forcing returns the tolerance of a working-set system: loose while the set
// changes, and enough to finish once it does not.
func (s *state) forcing(steps int) float64 {
	enough := max(0.3/s.ratio, 1e-12)
	if !s.changed {
		return min(enough, looseTol)
	}
	return min(max(enough, math.Ldexp(looseTol, -steps)), looseTol)
}

// slide takes a step of scaled gradient projection, which moves many variables
// on and off their bounds for the price of a product or two, and returns the
// change in the objective if it knows it. On a grid it takes projected Jacobi
// sweeps. If onlyToBounds is set, it moves only the variables that reach one.
func (s *state) slide(onlyToBounds bool) float64 {
	if s.run.Ended() {
		return 0
	}
	if s.relaxes() {
		s.point.Q, _ = s.local.H.Relax(s.system.Step, s.point.G, s.point.X, nil, s.local.C, s.point.Lower, s.point.Upper)
		s.point.X, s.system.Step, s.point.Stale = s.system.Step, s.point.X, false
		return 0
	}
	s.point.Evaluate()
	if s.space.Steepest(s.system.Step, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W) == 0 {
		return 0
	}
	if onlyToBounds {
		s.space.Snap(s.system.Step, s.point.X, s.point.Lower, s.point.Upper)
	}
	return s.accept(s.line.Projected(s.system.Step))
}

// vanish sets the free variables to zero if that is where they are heading, and
// reports whether it did. With no load on them, they would shrink for ever and
// never be small relative to anything.
func (s *state) vanish() bool {
	const shrunk = 1e-6
	if !(s.terms < shrunk*s.peak) {
		return false
	}
	s.peak = s.terms
	s.space.Hold(s.system.Step, s.point.X, s.system.Shift)
	s.space.Scale(s.system.Step, s.system.Step, -1)
	s.accept(s.line.Try(s.system.Step, search.Projected, 1))
	return true
}

// sweep puts on their bounds the variables that are only dust, and reports whether
// there were any. Where part of a solution is zero and has no load, its variables
// shrink for ever without meeting their own test, and bounds spoil every step.
//
// Nothing tells dust from the true values of a weak part, except that steps find
// those. So the first sweep waits until the solve would otherwise stall.
func (s *state) sweep(w *watch) bool {
	// Dust is relative to the load, and finer each time.
	const dust, maxSweeps = 1e-5, 10
	gap := math.Ldexp(dust*min(s.cFree, s.typical), -w.swept)
	due := w.idle >= maxIdle || w.swept > 0 && w.keep
	if !due || w.swept == maxSweeps || s.local.Varying || !(s.gradient < gap/10) {
		return false
	}
	if s.save(); s.space.Touch(s.point.X, s.point.Lower, s.point.Upper, s.local.W, gap) == 0 {
		return false
	}
	w.swept, w.idle, w.best, w.keep = w.swept+1, 0, math.Inf(1), true
	s.point.Stale, s.lenient = true, false
	return true
}

// searchBothWays searches along a direction and its opposite, and leaves the
// direction pointing the better way.
func (s *state) searchBothWays(direction []float64) search.Trial {
	forwards := s.line.Projected(direction)
	s.space.Scale(direction, direction, -1)
	backwards := s.line.Projected(direction)
	if backwards.Change < forwards.Change {
		return backwards
	}
	s.space.Scale(direction, direction, -1)
	return forwards
}
