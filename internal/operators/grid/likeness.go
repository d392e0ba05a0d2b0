package grid

import (
	"math"
	"slices"
)

// sameRow is how closely two rows must agree for one to stand for the other: a
// few rounding errors, relative to the largest product in their line.
const sameRow = 2e-15

// A likeness says which rows of an operator repeat others.
type likeness struct {
	edge   [2]int // the nodes at either end of axes 0 and 1 that differ from the middle
	planes runs
}

// table returns the layout of the table of such an operator on the grid l.
func (a likeness) table(l layout) layout {
	for axis, edge := range a.edge {
		l.n[axis] = min(l.n[axis], 2*(edge+l.pad[axis])+1)
	}
	return l
}

// likenesses returns the likeness that H seems to have, if that saves anything,
// and then the one that assumes nothing.
func (p *prober) likenesses(l *layout) []likeness {
	none := likeness{[2]int(l.n[:2]), newRuns(l.n[2], func(int) bool { return false })}
	changes := p.changes(l, 2)
	found := likeness{planes: newRuns(l.n[2], func(k int) bool { return !changes[k] })}
	for axis := range found.edge {
		for i, changed := range p.changes(l, axis) {
			if changed {
				found.edge[axis] = max(found.edge[axis], min(i, l.n[axis]-i))
			}
		}
	}
	if table := found.table(*l); table.n == l.n && slices.Equal(found.planes, none.planes) {
		return []likeness{none}
	}
	return []likeness{found, none}
}

// changes reports, for each position along an axis, whether any row there differs
// from the one before. It takes one product: where they are equal, moving x along
// by one node moves Hx.
func (p *prober) changes(l *layout, axis int) []bool {
	changed := make([]bool, l.n[axis])
	if l.n[axis] == 1 {
		return changed
	}
	step := [3]int{l.width, l.width * l.n[0], l.planeLen()}[axis]
	round, x, hx := step*l.n[axis], p.noise[0], p.want[0]
	for at := 0; at < len(x); at += round {
		copy(p.x[at+step:at+round], x[at:])
		copy(p.x[at:at+step], x[at+round-step:])
	}
	p.apply(p.y, p.x)
	clear(p.x)
	for line := 0; line < len(x); line += l.width * l.n[0] {
		for first := line; first < line+l.width; first++ {
			var size float64
			for i := range l.n[0] {
				if v := math.Abs(hx[first+i*l.width]); v > size {
					size = v
				}
			}
			position := line % round / step
			for i := range l.n[0] {
				if axis == 0 {
					position = i
				}
				if at := first + i*l.width; position > 0 && !(math.Abs(p.y[at]-hx[at-step]) <= sameRow*size) {
					changed[position] = true
				}
			}
		}
	}
	return changed
}
