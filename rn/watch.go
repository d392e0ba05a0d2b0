package rn

import (
	"fmt"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// maxIdle is the number of steps without progress that means a stall.
	maxIdle = 6
	// maxUnseen is how many steps in a row count as progress on the model's word
	// alone, with no fall in the objective itself. Rounding hides the last gains
	// of any solve, but noisy products promise such gains for ever.
	maxUnseen = 15
)

// A watch follows the progress of working-set steps.
type watch struct {
	steps         int
	unsettled     int     // steps that changed the working set, and gained over half as much as the last
	idle          int     // steps in a row without progress
	first, change float64 // in the objective, over the first step and the last
	best          float64 // the least residual since the objective last fell
	lowest        float64 // the least objective
	unseen        int     // steps since it was reached
	keep          bool    // the next step keeps every active constraint
	active        float64 // how many there were when it was last decided so
	swept         int     // times that dust was put on its bounds
	doubted       bool
}

// record notes a step, and whether a bound spoilt it. Keeping the constraints
// is then worth while as long as their number grows.
func (w *watch) record(s *state, change float64, spoilt bool) {
	if w.steps++; w.steps == 1 {
		w.first = change
	}
	if (s.changed || w.keep) && change < w.change/2 {
		w.unsettled++
	}
	w.change = change
	before := w.active
	if w.keep, w.active = false, 0; spoilt {
		atLower, atUpper := s.space.CountActive(s.point.X, s.point.Lower, s.point.Upper)
		if w.keep = atLower+atUpper > before; w.keep {
			w.active = atLower + atUpper
		}
	}
}

// relent notes whether the objective or the residual has fallen. Half way to a stall
// it lets the rounding allowance count in full, or sooner if a sweep has left only
// rounding. It reports whether x has then passed the first-order test.
func (w *watch) relent(s *state) (passed bool) {
	if w.unseen++; s.point.Q < w.lowest {
		w.lowest, w.unseen = s.point.Q, 0
	}
	fell := w.change < -s.negligible()
	if fell && w.unseen <= maxUnseen || s.ratio < 0.7*w.best {
		w.best, w.idle = s.ratio, 0
	} else if !w.keep { // the working set cannot grow for ever
		w.idle++
	}
	clean := w.swept > 0 && !fell && s.gradient <= kernel.Rounding*s.terms
	if s.lenient || !clean && (w.keep || w.idle != maxIdle/2) {
		return false
	}
	s.lenient = true
	s.measure()
	return s.ratio <= 1
}

// stalled ends the solve if nothing has fallen for some steps.
func (w *watch) stalled(s *state) bool {
	if w.idle >= maxIdle {
		s.run.Stop(run.Stalled, fmt.Errorf("the residual stays at %.1e, above the tolerance %.1e", s.residual(), s.settings.Tol))
	}
	return s.run.Ended()
}
