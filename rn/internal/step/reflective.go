package step

import (
	"math"

	"github.com/carom/carom/rn/internal/search"
)

const (
	// tauG is τ_g of (3.3), relative to the typical size.
	tauG = 1e-12
	// wideBox is the width, in typical sizes, above which a box's midpoint is a poor start.
	wideBox = 100
	// nearStart is the distance from the bounds, in typical sizes, of a point that is to stay near the user's.
	nearStart = 0.01
)

// ReflectiveMethod is Coleman and Li's Algorithm 5. It takes strictly feasible steps
// until the bounds that will be active are clear.
type ReflectiveMethod struct {
	*Parts
	region  trustRegion
	round   int
	changed [2]float64 // how many predictions each of the two steps before changed
}

// NewReflective returns the method.
func NewReflective(s *Parts) *ReflectiveMethod {
	return &ReflectiveMethod{Parts: s, region: trustRegion{Parts: s}}
}

// Step is one iteration of Algorithm 5.
func (r *ReflectiveMethod) Step(progress *Progress) Outcome {
	p, s := r.Point, r.System

	// M = H + diag(g⁺/|v|), by (3.2) and (3.3).
	active, changed := r.Space.NewtonSystem(s.Shift, s.RHS, p.X, p.G, p.Lower, p.Upper, r.Model.W, tauG*p.Size)
	if r.settled(progress, active, changed) {
		return Outcome{Done: true}
	}

	// Algorithm 6: the Newton step, or one from the trust region in a plane.
	curved := r.newton(s.Effort.Reflective(r.Model))
	defer r.Space.Return(curved)
	if curved == nil {
		r.region.constrain(s.Step) // Cases 0 and 1
	} else {
		r.region.followCurvature(curved) // Case 2
	}

	// Algorithm 8: the search along the reflective path.
	best := r.search(s.Step)
	s.Effort.RecordStep(best.Alpha)
	if curved != nil {
		best = search.Lower(best, r.Search.Reflective(search.Trial{Along: curved}, r.Test.Negligible))
	}
	return Outcome{Taken: true, Gain: r.accept(best)}
}

// Begin moves x into the interior. From cold, a box of ordinary width gets its
// midpoint, as in the paper.
func (r *ReflectiveMethod) Begin(from Handover) {
	p, cold := r.Point, from.From == Start
	p.MeasureSize()
	if !r.Model.Exact() || cold && from.UserStart {
		p.Centre(nearStart*p.Size, 0, cold && r.Model.Exact())
	} else {
		p.Centre(p.Size, wideBox*p.Size, cold)
	}
	r.Space.Fill(r.System.Shift, 0)
	r.System.Effort.Restart()
	r.round, r.changed = from.Round, [2]float64{}
}

// End leaves x where it is.
func (*ReflectiveMethod) End() {}

// settled reports whether working-set steps should finish, given how many variables
// are predicted to end on a bound and how many predictions the last step changed.
// Once the objective has all but converged, that is when the prediction has settled,
// or has stopped settling: near degeneracy reflective steps converge only linearly.
//
// Leaving too early only costs time: the finish gives up, and the next round is stricter.
func (r *ReflectiveMethod) settled(p *Progress, active, changed float64) bool {
	// These gave the fewest cycles on the membranes and on the paper's random problems.
	const fewChanges, smallGain, tinyGain, stricter = 2e-3, 1e-5, 1e-8, 1e-3
	strictness := math.Pow(stricter, float64(r.round))
	settled := changed <= fewChanges*strictness*active && p.Gain(0) <= smallGain*strictness*p.First
	before := r.changed[0]
	if r.Search.Large() { // on a fine mesh the count can pause for a step, with many layers still to come
		before = max(before, 0.8*r.changed[1])
	}
	stuck := changed > 0.8*before && p.Gain(0) <= min(tinyGain*strictness*p.First, 0.4*p.Gain(1))
	r.changed = [2]float64{changed, r.changed[0]}
	return p.Steps > 1 && (settled || stuck) || p.Steps > 0 && !(p.Gain(0) > r.Test.Negligible)
}

// search is Algorithm 8 along a step. Where each trial costs a call of the user's
// function, a unit step that is near the minimiser of its parabola is taken as it is.
func (r *ReflectiveMethod) search(step []float64) search.Trial {
	if r.Model.Exact() || r.Run.Ended() {
		return r.Search.Reflective(search.Trial{Along: step}, r.Test.Negligible)
	}
	best := r.Search.Try(step, search.Reflected, 1)
	if !(best.Change < 0 && math.Abs(best.Parabola()-1) < 0.25) {
		best = r.Search.Reflective(best, r.Test.Negligible)
	}
	if !(best.Change < 0) {
		r.Model.Approximation.RejectStep()
	}
	return best
}
