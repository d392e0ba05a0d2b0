package optimality

import (
	"cmp"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/search"
)

// A probe looks, by the objective's own values, for a lower point that an inexact
// model cannot show.
type probe struct {
	space  *kernel.Space
	model  *objective.Model
	point  *iterate.Point
	system *newton.System
	line   *search.Searcher
}

func (b probe) seekLower() Verdict {
	lower := b.overshoot()
	if lower.Change == 0 && b.model.Flat != nil {
		lower = b.leaveFlat()
	}
	return Verdict{Lower: b.line.Take(lower), Gain: -lower.Change}
}

// overshoot steps far beyond the model's minimiser along the projected gradient, and
// returns that point if the function is still falling there. That happens at an
// inflection, and beside a bound at which the Hessian is infinite: there the Newton
// step is tiny, though the minimiser is far.
func (b probe) overshoot() search.Trial {
	const beyond = 64 // the minimiser of xᵏ is k − 1 Newton steps away
	p, step := b.point, b.system.Step
	slope := b.space.Steepest(step, p.X, p.G, p.Lower, p.Upper, b.model.W)
	if slope == 0 {
		return search.Trial{}
	}
	curvature, _ := b.model.H.Curvature(step)
	trial := b.line.Try(step, search.Projected, beyond*slope/min(-curvature, slope/1000))
	if !(trial.Change < trial.Slope/100 && b.model.Approximation.Slope(b.line.Build(&trial)) < trial.Slope/100) {
		return search.Trial{}
	}
	// Rounding can turn so short a step along a valley, where the model falls too.
	_, taken := b.line.Build(&trial)
	if curvature, _ = b.model.H.Curvature(taken); curvature > 0 && curvature < -trial.Slope {
		return search.Trial{}
	}
	return trial
}

// leaveFlat tries steps in the variables whose rows of H are zero, about which the
// model knows nothing: x³ and −x⁴ at zero.
func (b probe) leaveFlat() search.Trial {
	space, m, p, step := b.space, b.model, b.point, b.system.Step
	size := cmp.Or(m.RMS(p.X), m.RMS(space.Tile(1)))
	for _, share := range [...]float64{1e-4, -1e-4, 0.1, -0.1, 1e4, -1e4, 1e10, -1e10} {
		space.Hold(step, m.Flat, b.system.Shift)
		if space.Inward(step, p.X, p.Lower, p.Upper, m.W, share, share*size); m.RMS(step) == 0 {
			break
		}
		if trial := b.line.Try(step, search.Projected, 1); trial.Change < -m.Approximation.ValueError() {
			return trial
		}
	}
	return search.Trial{}
}
