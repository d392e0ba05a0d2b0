package grid

import (
	"iter"
	"sort"

	"github.com/carom/carom/internal/compute/kernel"
)

// A halving coarsens one axis. Each fine node has one or two coarse parents.
type halving[T kernel.Float] struct {
	axis         int
	fine, coarse layout
	zones        []zone
	between      layout      // of the nodes that lie between two that stay
	weights      [2]field[T] // on between: of the left and the right parent
	ends         *splineEnds // nil unless the one zone is of splines
}

// A zone is a range of an axis that is coarsened in one way.
type zone struct {
	kind    zoneKind
	lo, hi  int // its fine nodes
	coarse  int // its first coarse node
	between int // the number of its first node between two others
}

type zoneKind int

const (
	// kept nodes all stay.
	kept zoneKind = iota
	// Of paired nodes the second, fourth and so on stay, and the others are
	// interpolated with weights from the operator. Only an axis ends on one of those.
	paired
	// Of spline nodes, 2c−1 to 2c+2 take 1/4, 3/4, 3/4 and 1/4 of coarse node c. That
	// is the quadratic B-spline: the narrowest interpolation that has no kinks, whose
	// bending energy would otherwise double with each level of a plate.
	splines
)

// step returns the number of fine nodes for each coarse one.
func (z *zone) step() int {
	if z.kind == kept {
		return 1
	}
	return 2
}

// count returns the number of coarse nodes.
func (z *zone) count() int { return (z.hi - z.lo) / z.step() }

// newHalving returns the halving, still without weights, by the zones of a plan.
func newHalving(fine layout, axis int, p *plan) *halving[float64] {
	h := &halving[float64]{axis: axis, fine: fine, zones: p.zones(fine.n[axis]), ends: p.ends}
	coarse, between := 0, 0
	for i := range h.zones {
		z := &h.zones[i]
		z.coarse, z.between = coarse, between
		if coarse += z.count(); z.kind == paired {
			between += z.hi - z.lo - z.count()
		}
	}
	h.coarse, h.between = fine.with(axis, coarse), fine.with(axis, between)
	return h
}

func (h *halving[T]) zoneOf(fine int) *zone {
	if len(h.zones) == 1 {
		return &h.zones[0]
	}
	return &h.zones[sort.Search(len(h.zones)-1, func(i int) bool { return fine < h.zones[i].hi })]
}

func (h *halving[T]) zoneOfCoarse(c int) *zone {
	if len(h.zones) == 1 {
		return &h.zones[0]
	}
	return &h.zones[sort.Search(len(h.zones)-1, func(i int) bool { return c < h.zones[i+1].coarse })]
}

// home returns the fine node at, or for splines just after, coarse node c. It is -1 for -1.
func (h *halving[T]) home(c int) int {
	z := h.zoneOfCoarse(c)
	return z.lo + (c-z.coarse+1)*z.step() - 1
}

// before returns the number of coarse nodes whose homes lie before a fine node.
func (h *halving[T]) before(fine int) int {
	z := h.zoneOf(fine)
	return z.coarse + (fine-z.lo)/z.step()
}

// betweens lists the nodes between two others: their numbers, and their fine nodes.
func (h *halving[T]) betweens() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for _, z := range h.zones {
			for f := z.lo; z.kind == paired && f < z.hi; f += 2 {
				if !yield(z.between+(f-z.lo)/2, f) {
					return
				}
			}
		}
	}
}

// A tie is an entry of the interpolation. Positions run past the ends of a
// periodic axis, so that differences between them stay short.
type tie struct {
	fine, coarse int
	side         int     // the index in weights, or fixed
	weight       float64 // if it is fixed
}

// fixed is the side of a tie whose weight does not depend on the other axes.
const fixed = -1

// parents appends the ties of the fine position f.
func (h *halving[T]) parents(ties []tie, f int) []tie {
	node, ok := h.fine.wrap(h.axis, f)
	if !ok {
		return ties
	}
	z := h.zoneOf(node)
	c := h.before(node)
	if f != node {
		c += (f - node) / h.fine.n[h.axis] * h.coarse.n[h.axis]
	}
	if z.kind == splines {
		move, weights := h.ends.weights(node, z.hi, h.fine.periodic[h.axis])
		return append(ties, tie{f, c + move, fixed, weights[0]}, tie{f, c + move + 1, fixed, weights[1]})
	}
	if z.kind == kept || (node-z.lo)%2 == 1 {
		return append(ties, tie{f, c, fixed, 1})
	}
	for side := range 2 {
		if _, ok := h.coarse.wrap(h.axis, c-1+side); ok {
			ties = append(ties, tie{fine: f, coarse: c - 1 + side, side: side})
		}
	}
	return ties
}

// childReach is the furthest that a child lies from its parent's home, and
// maxChildren so the most ties that a coarse node has.
const (
	childReach  = 3
	maxChildren = 2*childReach + 1
)

// children appends the ties of coarse node c.
func (h *halving[T]) children(ties []tie, c int) []tie {
	home := h.home(c)
	if z := h.zoneOfCoarse(c); z.kind == paired && z.coarse < c && c < z.coarse+z.count()-1 {
		return append(ties, tie{home - 1, c, 1, 0}, tie{home, c, fixed, 1}, tie{home + 1, c, 0, 0})
	}
	var two [2]tie
	for f := home - childReach; f <= home+childReach; f++ {
		for _, t := range h.parents(two[:0], f) {
			if t.coarse == c {
				ties = append(ties, t)
			}
		}
	}
	return ties
}

// weight returns the weights of a tie that is not fixed, for component c from node
// at on, where at's position along the axis is the tie's own.
func (h *halving[T]) weight(t tie, c int, at [3]int) []T {
	node, _ := h.fine.wrap(h.axis, t.fine)
	z := h.zoneOf(node)
	at[h.axis] = z.between + (node-z.lo)/2
	k, _ := h.between.wrap(2, at[2])
	return h.weights[t.side].plane(k)[c*h.between.sheetSize()+h.between.index(at[0], at[1]):]
}

// addWeighted adds to sum the product of x and a tie's weights, for component c
// from the start of a line in plane k.
func (h *halving[T]) addWeighted(sum *kernel.Sum[T], t tie, c, k int, x []T) {
	if t.side == fixed {
		sum.Add(T(t.weight), x)
	} else {
		sum.AddProduct(h.weight(t, c, [3]int{2: k}), x)
	}
}
