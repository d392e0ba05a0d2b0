package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// sequenceShare is the most of a grid's nodes that the next in a sequence of
// problems may have. Halving one axis leaves a little over a half.
const sequenceShare = 0.6

// A chain leads through several grids, from fine to coarse.
type chain []*coarseGrid

// chained returns the first grid from c on that is small enough, and the way there.
func (c *coarseGrid) chained(t *team.Team) (linop.Operator, linop.Transfer) {
	var steps chain
	for ; c != nil; c = c.h.coarsen(t) {
		steps = append(steps, c)
		if float64(c.h.nodes()) <= sequenceShare*float64(steps[0].steps.fine.nodes()) {
			return c.h, steps
		}
	}
	return nil, nil
}

// Splines reports whether the finest grid is interpolated by splines.
func (steps chain) Splines() bool { return steps[0].steps.smooth() }

// Restrict sets dst = Pᵀx.
func (steps chain) Restrict(t *team.Team, dst, x []float64) {
	steps.descend(t, dst, x, (*carrier).restrict)
}

// Inject sets dst to the coarse vector that stands for the bound x.
func (steps chain) Inject(t *team.Team, dst, x []float64) {
	steps.descend(t, dst, x, (*carrier).inject)
}

func (steps chain) descend(t *team.Team, dst, x []float64, move func(r *carrier, dst, x []float64)) {
	for k, c := range steps {
		next := dst
		if k < len(steps)-1 {
			next = mem.Make[float64](c.h.Dim())
		}
		move(newCarrier(t, c), next, x)
		x = next
	}
}

// Interpolate sets dst = Px.
func (steps chain) Interpolate(t *team.Team, dst, x []float64) {
	for k, c := range slices.Backward(steps) {
		next := dst
		if k > 0 {
			next = mem.Make[float64](steps[k-1].h.Dim())
		}
		newCarrier(t, c).interpolate(next, x)
		x = next
	}
}
