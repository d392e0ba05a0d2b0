// Package grid implements symmetric stencils on structured grids, with their
// products, their Galerkin coarsening and a multigrid cycle.
//
// Every grid is a stack of planes: a row is the plane of a 2-D grid, and a 1-D
// grid is a single plane. Loops stream through the stack and keep only a few
// planes at hand, in rings, so a chain of sweeps costs one pass over memory.
// Those planes are padded with ghost cells, zero or periodic copies, which
// turns a stencil into a sum of shifted slices with no special case at an edge.
//
// A leg is an entry of a stencil, a table holds the legs' coefficients, a halving coarsens
// one axis, and a tie is one weight of its interpolation. A patchwork multiplies by a table
// that stores only the edges of a plane, and one node for its middle.
//
// With several unknowns a node, a padded plane has a sheet for each component.
//
// Equal neighbouring planes of coefficients are stored once, and so is the middle
// of a plane that is constant away from its edges. A stencil that is constant but
// for its boundary rows so has a hierarchy of next to no size.
package grid

import (
	"iter"

	"github.com/carom/carom/internal/compute/kernel"
)

// MaxRadius is the furthest that a stencil reaches along an axis.
const MaxRadius = 2

// MaxComponents is the most unknowns that a node has.
const MaxComponents = 8

// chunk is how many elements are worked on at once, to stay in the first cache.
const chunk = 1024

// An Offset leads from a node to a neighbour.
type Offset [3]int

func (o Offset) mirror() Offset { return Offset{-o[0], -o[1], -o[2]} }

// forward reports whether o leads to a later node.
func (o Offset) forward() bool {
	return o[2] > 0 || o[2] == 0 && (o[1] > 0 || o[1] == 0 && o[0] > 0)
}

// A leg leads from a component of a node to a component of a neighbour.
type leg struct {
	Offset
	from, to int
}

func (g leg) mirror() leg    { return leg{g.Offset.mirror(), g.to, g.from} }
func (g leg) diagonal() bool { return g.Offset == Offset{} && g.from == g.to }

// forward reports whether g leads to a later unknown.
func (g leg) forward() bool { return g.Offset.forward() || g.Offset == Offset{} && g.from < g.to }

// A layout places the nodes of a grid in padded planes. Axis 2 counts planes.
type layout struct {
	n        [3]int
	periodic [3]bool
	pad      [3]int // the stencil's radius
	width    int    // components of a node
}

func (l *layout) nodes() int      { return l.planeNodes() * l.n[2] }
func (l *layout) planeNodes() int { return l.n[0] * l.n[1] }
func (l *layout) planeLen() int   { return l.width * l.planeNodes() }
func (l *layout) stride() int     { return l.n[0] + 2*l.pad[0] }
func (l *layout) sheetSize() int  { return aligned(l.index(l.n[0]+l.pad[0], l.n[1]+l.pad[1]-1)) }
func (l *layout) planeSize() int  { return l.width * l.sheetSize() }

// sheet returns the layout of one component, which is also that of a coefficient.
func (l layout) sheet() *layout {
	l.width = 1
	return &l
}

// sheetOf returns component c of a padded plane.
func sheetOf[T kernel.Float](l *layout, plane []T, c int) []T {
	size := l.sheetSize()
	return plane[c*size:][:size]
}

// unknown returns the place in a vector of component c of node (i, j, k).
func (l *layout) unknown(c, i, j, k int) int { return ((k*l.n[1]+j)*l.n[0]+i)*l.width + c }

// index returns the place of node (i, j) in a sheet. The first node
// starts a cache line, which halves the cost of a vector load.
func (l *layout) index(i, j int) int {
	return aligned(l.pad[1]*l.stride()+l.pad[0]) + j*l.stride() + i
}

func aligned(n int) int { return (n + 15) &^ 15 }

// span returns the range of a padded plane from its first unknown to its last.
func (l *layout) span() (first, end int) {
	return l.index(0, 0), (l.width-1)*l.sheetSize() + l.index(l.n[0], l.n[1]-1)
}

// with returns the layout with n nodes along an axis.
func (l layout) with(axis, n int) layout {
	l.n[axis] = n
	return l
}

// wrap returns the node that position i along an axis means, if there is one.
func (l *layout) wrap(axis, i int) (int, bool) {
	switch n := l.n[axis]; {
	case 0 <= i && i < n:
		return i, true
	case l.periodic[axis]:
		return (i%n + n) % n, true
	}
	return 0, false
}

// depth is the number of planes that one plane of a product reads.
func (l *layout) depth() int { return 2*l.pad[2] + 1 }

// chunks lists the nodes of each sheet of a plane, ghost cells between rows included.
func (l *layout) chunks() iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		end, size := l.index(l.n[0], l.n[1]-1), l.sheetSize()
		for lo := l.index(0, 0); lo < end; lo += chunk {
			for c := range l.width {
				if !yield(c*size+lo, c*size+min(lo+chunk, end)) {
					return
				}
			}
		}
	}
}

// clearGaps zeroes the ghost cells between the rows of a plane, which chunks includes.
func (l *layout) clearGaps(plane []float32) {
	gap, stride := 2*l.pad[0], l.stride()
	for c := range l.width {
		at := c*l.sheetSize() + l.index(l.n[0], 0)
		for range l.n[1] - 1 {
			for i := range gap {
				plane[at+i] = 0
			}
			at += stride
		}
	}
}

// fillGhosts copies nodes into the ghost cells of the periodic axes, in each sheet.
func fillGhosts[T kernel.Float](l *layout, plane []T) {
	for ; len(plane) > 0 && (l.periodic[0] || l.periodic[1]); plane = plane[l.sheetSize():] {
		for j := 0; l.periodic[0] && j < l.n[1]; j++ {
			for d := range l.pad[0] {
				plane[l.index(l.n[0]+d, j)] = plane[l.index(d%l.n[0], j)]
				plane[l.index(-1-d, j)] = plane[l.index(l.n[0]-1-d%l.n[0], j)]
			}
		}
		row := func(j int) []T { return plane[l.index(-l.pad[0], j):][:l.stride()] }
		for d := 0; l.periodic[1] && d < l.pad[1]; d++ {
			copy(row(l.n[1]+d), row(d%l.n[1]))
			copy(row(-1-d), row(l.n[1]-1-d%l.n[1]))
		}
	}
}
