package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// An interpolation is P = P₂P₁P₀, where the factor of an axis that is not
// halved is nil.
type interpolation[T kernel.Float] struct {
	fine, coarse layout
	halvings     [3]*halving[T]
}

func narrowInterpolation(t *team.Team, p *interpolation[float64]) *interpolation[float32] {
	out := &interpolation[float32]{fine: p.fine, coarse: p.coarse}
	for axis, h := range p.halvings {
		if h != nil {
			weights := [2]field[float32]{narrowed(t, h.weights[0], 1), narrowed(t, h.weights[1], 1)}
			out.halvings[axis] = &halving[float32]{axis, h.fine, h.coarse, h.zones, h.between, weights, h.ends}
		}
	}
	return out
}

// smooth reports whether any axis is interpolated by splines.
func (p *interpolation[T]) smooth() bool {
	return slices.ContainsFunc(p.halvings[:], func(h *halving[T]) bool { return h != nil && h.ends != nil })
}

// A transfer applies an interpolation, or its transpose, a plane at a time.
// Each thread needs its own.
type transfer[T kernel.Float] struct {
	*interpolation[T]
	source  func(k int) []T // the coarse planes to interpolate, with ghost cells
	stacked layout          // coarse along axis 2 only
	lifted  *ring[T]        // on stacked: P₁P₀ of the source
	plane   []T             // scratch, each the size of a fine plane
	line    []T
	sum     kernel.Sum[T]
	ties    [maxChildren]tie
}

func newTransfer[T kernel.Float](p *interpolation[T], source func(k int) []T) *transfer[T] {
	t := &transfer[T]{interpolation: p, source: source, stacked: p.fine.with(2, p.coarse.n[2])}
	t.lifted = newRing(&t.stacked, 2, t.lift)
	t.plane, t.line = make([]T, p.fine.planeSize()), make([]T, p.fine.stride())
	return t
}

// parents returns the window of the coarse planes that interpolate to a window of fine ones.
func (p *interpolation[T]) parents(fine window) window {
	return func(rank int) (lo, hi int) {
		h := p.halvings[2]
		if lo, hi = fine(rank); lo == hi || h == nil {
			return lo, hi
		}
		if !p.fine.periodic[2] {
			lo, hi = max(lo, 0), min(hi, p.fine.n[2])
		}
		ties := h.parents(h.parents(nil, lo), hi-1)
		return ties[0].coarse, ties[len(ties)-1].coarse + 1
	}
}

// restrictDepth is how many planes the ring given to restrict must hold.
func (p *interpolation[T]) restrictDepth() int {
	switch h := p.halvings[2]; {
	case h == nil:
		return 1
	case p.fine.periodic[2] || h.ends != nil:
		return maxChildren
	}
	return 3
}

// restrict sets the nodes of dst to coarse plane k of Pᵀx.
func (t *transfer[T]) restrict(dst []T, x *ring[T], k int) {
	plane := t.plane
	if h := t.halvings[2]; h != nil {
		var planes [maxChildren][]T
		ties := h.children(t.ties[:0], k)
		for i, tie := range ties {
			planes[i] = x.plane(tie.fine)
		}
		first, end := t.fine.span()
		t.sum.Reset()
		for i, tie := range ties {
			h.addWeighted(&t.sum, tie, 0, 0, planes[i][first:])
		}
		t.sum.Eval(plane[first:end], 0)
	} else {
		plane = x.plane(k)
	}
	for c := range t.fine.width {
		dst, sheet := sheetOf(&t.coarse, dst, c), sheetOf(&t.fine, plane, c)
		for j := range t.coarse.n[1] {
			t.restrictLine(dst[t.coarse.index(0, j):][:t.coarse.n[0]], t.restrictRows(sheet, c, j, k), c, j, k)
		}
	}
}

// restrictRows returns row j of P₁ᵀ applied to the sheet of component c.
func (t *transfer[T]) restrictRows(sheet []T, c, j, k int) []T {
	h := t.halvings[1]
	if h == nil {
		return sheet[t.fine.index(0, j):]
	}
	t.sum.Reset()
	for _, tie := range h.children(t.ties[:0], j) {
		row, _ := t.fine.wrap(1, tie.fine)
		h.addWeighted(&t.sum, tie, c, k, sheet[t.fine.index(0, row):])
	}
	t.sum.Eval(t.line[:t.fine.n[0]], 0)
	return t.line
}

// lineWeights returns the left and right weights along line j of axis 0.
func (h *halving[T]) lineWeights(c, j, k int) (left, right []T) {
	at := c*h.between.sheetSize() + h.between.index(0, j)
	return h.weights[0].plane(k)[at:], h.weights[1].plane(k)[at:]
}

func (t *transfer[T]) restrictLine(dst, line []T, c, j, k int) {
	switch h := t.halvings[0]; {
	case h == nil:
		copy(dst, line)
	case h.ends != nil:
		restrictSplines(h, dst, line)
	default:
		left, right := h.lineWeights(c, j, k)
		restrictZones(h, dst, line, left, right)
	}
}

func restrictZones[T kernel.Float](h *halving[T], dst, line, left, right []T) {
	for i := range h.zones {
		z := &h.zones[i]
		n, x, out := z.hi-z.lo, line[z.lo:], dst[z.coarse:]
		if z.kind == kept {
			copy(out[:n], x)
			continue
		}
		if n > 2 {
			kernel.GatherPairs(out[:(n-1)/2], x, x[1:], right[z.between:], left[z.between+1:])
		}
		if n%2 == 0 {
			out[n/2-1] = right[z.between+n/2-1]*x[n-2] + x[n-1]
		}
		if z.coarse > 0 {
			dst[z.coarse-1] += left[z.between] * x[0]
		}
	}
	if !h.fine.periodic[0] {
		return
	}
	if h.zones[0].kind == paired {
		dst[len(dst)-1] += left[0] * line[0]
	}
	if z := &h.zones[len(h.zones)-1]; z.kind == paired && (z.hi-z.lo)%2 == 1 {
		dst[0] += right[h.between.n[0]-1] * line[z.hi-1]
	}
}

// interpolate sets t.sum to fine plane k of P times the source, from the first node on.
func (t *transfer[T]) interpolate(k int) {
	first, h := t.fine.index(0, 0), t.halvings[2]
	if h == nil {
		plane := t.lifted.plane(k)
		t.sum.Reset()
		t.sum.Add(1, plane[first:])
		return
	}
	var planes [2][]T
	var two [2]tie
	ties := h.parents(two[:0], k)
	for i, tie := range ties {
		planes[i] = t.lifted.plane(tie.coarse)
	}
	t.sum.Reset()
	for i, tie := range ties {
		h.addWeighted(&t.sum, tie, 0, 0, planes[i][first:])
	}
}

// lift interpolates a coarse plane along axes 0 and 1.
func (t *transfer[T]) lift(plane []T, _, k int) {
	h := t.halvings[1]
	for c := range t.fine.width {
		source, dst := sheetOf(&t.coarse, t.source(k), c), sheetOf(&t.fine, plane, c)
		rows := dst
		if h != nil {
			rows = t.plane
		}
		for j := range t.coarse.n[1] {
			t.liftLine(rows[t.fine.index(0, j):][:t.fine.n[0]], source, c, j, k)
		}
		for j := 0; h != nil && j < t.fine.n[1]; j++ {
			t.sum.Reset()
			for _, tie := range h.parents(t.ties[:0], j) {
				row, _ := t.coarse.wrap(1, tie.coarse)
				h.addWeighted(&t.sum, tie, c, k, rows[t.fine.index(0, row):])
			}
			t.sum.Eval(dst[t.fine.index(0, j):][:t.fine.n[0]], 0)
		}
	}
}

func (t *transfer[T]) liftLine(line, source []T, c, j, k int) {
	at, h := t.coarse.index(0, j), t.halvings[0]
	switch {
	case h == nil:
		copy(line, source[at:])
		return
	case h.ends != nil:
		liftSplines(h, line, source[at:][:t.coarse.n[0]])
		return
	}
	left, right := h.lineWeights(c, j, k)
	for i := range h.zones {
		z := &h.zones[i]
		n, out, at := z.count(), line[z.lo:z.hi], at+z.coarse
		if z.kind == kept {
			copy(out, source[at:])
			continue
		}
		left, right := left[z.between:], right[z.between:]
		kernel.SpreadPairs(out, source[at-1:], source[at:at+n], left, right)
		if len(out)%2 == 1 {
			out[2*n] = left[n]*source[at+n-1] + right[n]*source[at+n]
		}
	}
}
