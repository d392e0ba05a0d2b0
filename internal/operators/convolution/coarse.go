package convolution

import (
	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

const (
	// minCondition is the condition number below which a cold start is quick.
	minCondition = 10
	// shortAxis is the number of nodes up to which an axis is not coarsened.
	shortAxis = 4
)

// Coarser returns the convolution on every second node, for linear interpolation.
// It is PᵀHP but at free edges, and at the seam of an odd period. What is added
// to the diagonal stays there, as the sums of its coarse rows.
func (h *Operator) Coarser(t *team.Team) (linop.Operator, linop.Transfer) {
	p := &transfer{fine: h.shape, coarse: h.shape, periodic: h.periodic}
	for a, n := range h.shape {
		if n > shortAxis {
			p.coarse[a] = (n + 1) / 2
		}
	}
	if p.coarse == p.fine || !h.Semidefinite() || h.conditionNumber() < minCondition || t.Err() != nil {
		return nil, nil
	}
	offsets := p.coarse
	for a := 0; a < len(offsets) && !h.periodic; a++ {
		offsets[a] = 2*offsets[a] - 1
	}
	periods, cyclic := h.plan.Periods(), mem.Make[float64](offsets.Size())
	resample(t, cyclic, h.cyclicKernel(t), periods, offsets, func(a, j int) []term {
		if 2*j > offsets[a] {
			j -= offsets[a]
		}
		at := func(i int) int { return (i + 2*periods[a]) % periods[a] }
		if p.coarse[a] == p.fine[a] {
			return []term{{at(j), 1}}
		}
		// These are the weights of (½, 1, ½) convolved with itself.
		return []term{{at(2*j - 2), 0.25}, {at(2*j - 1), 1}, {at(2 * j), 1.5}, {at(2*j + 1), 1}, {at(2*j + 2), 0.25}}
	})
	coarse, err := New(t, p.coarse, h.periodic, p.coarse, func(d Offset) float64 { return cyclic[index(d, offsets)] })
	if err == nil && h.extra != nil {
		lumped := mem.Make[float64](coarse.Dim())
		p.Restrict(t, lumped, h.extra)
		coarse, err = coarse.finishWith(lumped)
	}
	if err != nil || t.Err() != nil {
		return nil, nil
	}
	// The section of a semidefinite PᵀCP is so too, whatever its own symbol says.
	coarse.declared = !h.periodic && h.least >= -h.rounding()
	return coarse, p
}

// Fresh returns h, which keeps no coarser grid.
func (h *Operator) Fresh() linop.Operator { return h }

// A transfer moves vectors between a grid and its even nodes. Beyond a free edge,
// or across the seam of an odd period, the last value repeats.
type transfer struct {
	fine, coarse fft.Shape
	periodic     bool
}

// neighbour returns node i of n along an axis, for i from −1 to n.
func (p *transfer) neighbour(axis, i, n int) int {
	if p.periodic && p.fine[axis]%2 == 0 {
		return (i + n) % n
	}
	return max(0, min(i, n-1))
}

// move resamples along the axes that are coarsened.
func (p *transfer) move(t *team.Team, dst, x []float64, from, to fft.Shape, terms func(axis, j int) []term) {
	resample(t, dst, x, from, to, func(a, j int) []term {
		if p.fine[a] == p.coarse[a] {
			return []term{{j, 1}}
		}
		return terms(a, j)
	})
}

// Restrict sets dst = Pᵀx.
func (p *transfer) Restrict(t *team.Team, dst, x []float64) {
	p.move(t, dst, x, p.fine, p.coarse, func(a, j int) []term {
		return []term{{p.neighbour(a, 2*j-1, p.fine[a]), 0.5}, {2 * j, 1}, {p.neighbour(a, 2*j+1, p.fine[a]), 0.5}}
	})
}

// Inject sets dst to the values of x at the coarse nodes.
func (p *transfer) Inject(t *team.Team, dst, x []float64) {
	p.move(t, dst, x, p.fine, p.coarse, func(_, j int) []term { return []term{{2 * j, 1}} })
}

// Interpolate sets dst = Px.
func (p *transfer) Interpolate(t *team.Team, dst, x []float64) {
	p.move(t, dst, x, p.coarse, p.fine, func(a, i int) []term {
		return []term{{i / 2, 0.5}, {p.neighbour(a, (i+1)/2, p.coarse[a]), 0.5}}
	})
}

// A term is a weight on one node of an axis.
type term struct {
	node   int
	weight float64
}

// resample changes an array's shape one axis at a time. Along each, node j of the
// result is the sum of terms(axis, j). The array x may be a tile.
func resample(t *team.Team, dst, x []float64, from, to fft.Shape, terms func(axis, j int) []term) {
	for a, inner := 0, 1; a < len(from); a, inner = a+1, inner*to[a] {
		n, lists := from[a], make([][]term, to[a])
		for j := range lists {
			lists[j] = terms(a, j)
		}
		from[a] = to[a]
		y, last := dst, true
		for later := a + 1; later < len(from); later++ {
			last = last && from[later] == 1 && to[later] == 1
		}
		if !last {
			y = mem.Make[float64](from.Size())
		}
		t.For(len(y)/inner, 4*inner, func(_, lo, hi int) {
			for line := lo; line < hi; line++ {
				first, list := line/len(lists)*n, lists[line%len(lists)]
				for i := range inner {
					var sum float64
					for _, e := range list {
						sum += e.weight * kernel.At(x, (first+e.node)*inner+i)
					}
					y[line*inner+i] = sum
				}
			}
		})
		if x = y; last {
			return
		}
	}
}
