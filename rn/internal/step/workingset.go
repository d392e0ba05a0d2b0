package step

import (
	"math"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/search"
)

// WorkingSetMethod takes Newton steps on the variables that no bound holds, with a
// projected search, and gradient projection between them.
//
// After a good step it drops every constraint whose multiplier has the wrong sign.
// After one that a bound spoilt it keeps them all, so that the set grows until a
// good step is possible; that rules out zigzagging.
type WorkingSetMethod struct {
	*Parts
	keep   bool    // the next step keeps every active constraint
	active float64 // how many there were when that was decided
	zeroed float64 // the Terms when zero was last tried
	snaps  int     // in this turn
	whole  bool    // the last step was taken at its full length
}

// NewWorkingSet returns the method.
func NewWorkingSet(s *Parts) *WorkingSetMethod { return &WorkingSetMethod{Parts: s} }

// Begin puts on their bounds the variables that gradient projection takes there.
func (w *WorkingSetMethod) Begin(from Handover) {
	w.keep, w.active, w.zeroed, w.snaps, w.whole = false, 0, math.Inf(1), 0, true
	w.System.Effort.Restart()
	w.System.BeginWorkingSet()
	if from.From != Refinement && from.From != Dense && (from.From != Start || w.Model.Exact()) {
		w.projectGradient(from.From.Interior())
	}
}

// End leaves x where it is.
func (w *WorkingSetMethod) End() { w.System.EndWorkingSet() }

// Step solves the system that the last measure formed.
func (w *WorkingSetMethod) Step(progress *Progress) Outcome {
	const patience = 4 // unsettled steps
	if w.tryZero() || progress.Unsettled >= patience*(1+w.snaps) && !w.whole && w.snapToBounds() {
		return Outcome{}
	}
	p, s, changed := w.Point, w.System, w.Test.Changed || w.keep
	if w.keep {
		s.Widen()
		w.Space.HoldActive(s.Shift, s.RHS, p.X, p.Lower, p.Upper)
	}
	// On a grid, the sweeps can hide that the last step ran into a bound.
	unsettled := w.Test.Changed || p.CanRelax() && !w.whole
	curved := w.newton(s.Effort.WorkingSet(w.Model, w.Test.Excess, unsettled))
	defer w.Space.Return(curved)
	gain, spoilt := w.advance(curved)
	if spoilt {
		s.Effort.RecordStep(0)
	} else {
		s.Effort.RecordStep(1)
	}

	// Keeping the constraints is worth while as long as their number grows.
	before := w.active
	if w.keep, w.active = false, 0; spoilt {
		if active := p.Active(); active > before {
			w.keep, w.active = true, active
		}
	}
	return Outcome{Taken: true, Gain: gain, Changed: changed, Growing: w.keep}
}

// advance moves along the Newton step, or along a direction of negative curvature if
// that is better, and then along the projected gradient. It returns the gain, and
// whether a bound spoilt the step.
func (w *WorkingSetMethod) advance(curved []float64) (gain float64, spoilt bool) {
	// On a grid, sweeps usually mend a spoilt step. But twice in a row they may be what undoes it.
	p := w.Point
	sweep := p.CanRelax() && w.whole
	w.whole = false
	if curved == nil && p.CanRelax() && !w.Run.Interrupted() {
		if gain = w.fusedStep(); gain > 0 {
			w.whole = true
			return gain, false
		}
	}
	w.System.Widen()
	step := w.System.Step
	best := w.Search.Projected(step, w.Test.Negligible)
	if !w.Model.Exact() && !(best.Change < 0) && !best.Stopped {
		w.Model.Approximation.RejectStep()
	}
	// An unhindered Newton step gains half its slope. This one gained under half of that.
	spoilt = best.Stopped && !(best.Change < w.Space.Dot(p.G, step)/4)
	if curved != nil {
		other := w.Search.BothWays(curved, w.Test.Negligible)
		best, spoilt = search.Lower(best, other), best.Stopped || other.Stopped
	}
	switch gain = w.accept(best); {
	case spoilt && !sweep:
		return gain, true
	case !w.Model.Exact() && gain > 0 && !best.Stopped: // in a curved valley, more would shorten the next step
		return gain, false
	}
	return gain + w.projectGradient(false), false
}

// fusedStep takes the full step and the sweeps after it in one pass over memory.
func (w *WorkingSetMethod) fusedStep() (gain float64) {
	defer w.Run.Spend(&w.Run.Time.Search, time.Now())
	return -w.System.StepAndRelax()
}

// projectGradient takes a step of scaled gradient projection, which moves many
// variables on and off their bounds for the price of a product or two, and returns
// the gain if it knows it. On a grid it takes projected Jacobi sweeps. If onlyToBounds
// is set, it moves only the variables that reach one.
func (w *WorkingSetMethod) projectGradient(onlyToBounds bool) (gain float64) {
	p, step := w.Point, w.System.Step
	if w.Run.Interrupted() {
		return 0
	}
	if p.CanRelax() {
		w.System.Relax()
		return 0
	}
	if p.Evaluate(); w.Space.Steepest(step, p.X, p.G, p.Lower, p.Upper, w.Model.W) == 0 {
		return 0
	}
	if onlyToBounds {
		w.Space.KeepCrossing(step, p.X, p.Lower, p.Upper)
	}
	return w.accept(w.Search.Projected(step, w.Test.Negligible))
}

// tryZero sets the free variables to zero if they have shrunk a millionfold and that
// is lower, and reports whether it did. With no load on them, they would shrink for
// ever and never be small relative to anything.
func (w *WorkingSetMethod) tryZero() bool {
	const shrunk = 1e-6
	if !(w.Test.Terms < shrunk*min(w.Test.Peak, w.zeroed)) {
		return false
	}
	w.System.Widen()
	step := w.System.Step
	w.zeroed = w.Test.Terms
	w.Space.Hold(step, w.Point.X, w.System.Shift)
	return w.accept(w.Search.Try(step, search.Projected, -1)) > 0
}

// snapToBounds guesses the face of the solution, once the gradient is tiny: it puts on
// their bounds the variables that are all but there, and keeps them for a step.
//
// A variable that ends on its bound with a multiplier of zero only shrinks towards it,
// and meanwhile the bound spoils every step. Any power of the gradient below the first
// tells those from the free ones in the end (Facchinei, Fischer and Kanzow, 1998). If
// the guess is wrong, the multipliers say so, and the next is finer.
func (w *WorkingSetMethod) snapToBounds() bool {
	const tiny, widest, maxSnaps = 1e-7, 1e-4, 8
	gradient := max(w.Test.Gradient/w.Test.Terms, kernel.Rounding)
	gap := math.Ldexp(min(math.Cbrt(gradient), widest), -2*w.snaps)
	if !(gradient <= tiny) || w.snaps == maxSnaps || !w.Point.Snap(gap*w.Test.Terms) {
		return false
	}
	w.snaps, w.keep, w.active = w.snaps+1, true, 0
	return true
}
