package step

import (
	"math"

	"github.com/carom/carom/rn/internal/run"
)

const (
	// After so many idle steps the remedies are tried, and after maxIdle, if none is
	// left, the solve has stalled.
	remedyIdle, maxIdle = 3, 6
)

// Recovery answers a stall of working-set steps.
type Recovery struct {
	*Parts
	restored bool
}

// A remedy reports whether it changed anything. If so, the user gets its note.
type remedy struct {
	try  func(*Recovery) bool
	note string
}

// remedies are in the order in which they are tried. None moves x.
var remedies = [...]remedy{
	{(*Recovery).refineModel, "steps stopped helping, and the Hessian was replaced by a more accurate one"},
	{(*Recovery).measureNoise, "steps stopped helping, and the function's rounding errors were measured"},
	{(*Recovery).verifyAsItIs, "steps stopped helping before the gradient was down to rounding"},
	{(*Recovery).tighten, "steps stopped helping, and the multipliers were resolved further"},
}

// Begin starts a solve.
func (r *Recovery) Begin() { r.restored = false }

// HandleStall tries the remedies if steps have stopped helping, and ends the solve if none
// is left. It reports whether the point must be measured again before a step.
func (r *Recovery) HandleStall(p *Progress) bool {
	if p.Idle < remedyIdle {
		return false
	}
	for _, remedy := range remedies {
		if remedy.try(r) {
			r.Run.Note(remedy.note)
			p.ResetIdle()
			return true
		}
	}
	if p.Idle >= maxIdle {
		r.Run.Stop(run.Stalled, r.Test.Failure())
	}
	return r.Run.Ended()
}

// RestoreBest goes back to the best point so far, if x has come to rest clearly above it,
// and reports whether it did. A return to the interior can end in another valley.
func (r *Recovery) RestoreBest() bool {
	const rounding = 1e-12
	if r.restored || !r.Point.AboveBest(rounding*(math.Abs(r.Point.Q)+r.Test.Terms*r.Test.Terms)) {
		return false
	}
	r.Point.Restore()
	r.restored = true
	return true
}

func (r *Recovery) refineModel() bool { return r.Model.Rough && r.Model.Approximation.Refine() }

func (r *Recovery) measureNoise() bool {
	return !r.Model.Exact() && r.Model.Approximation.MeasureNoise()
}

func (r *Recovery) verifyAsItIs() bool { return r.Test.Retry() }

// tighten is for negative curvature that a multiplier below the tolerance makes uphill.
func (r *Recovery) tighten() bool { return r.Test.Curved() && r.Test.Tighten() }
