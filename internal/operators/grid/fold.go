package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

// A stencil's coefficients are a table: a matrix on a grid that may be shorter
// than the stencil's along axes 0 and 1. Such a table is folded. Its middle node
// stands for all the nodes that were left out, and it is itself a stencil, that
// of a smaller body with the same edges. So whatever is computed from a stencil
// node by node can be computed from its table, given a margin round the middle.

// maxFolded is the most nodes along an axis of a folded table. The edges take
// scalar arithmetic, which would outweigh the gain if they were any wider.
const maxFolded = 17

// foldFrom is the number of coefficients in a plane from which folding pays: fewer
// stay in the first cache. Only tests change it.
var foldFrom = 4096

// counterpart returns the node, on an axis of other nodes, that is like node i of n.
func counterpart(i, n, other int) int {
	if i <= n/2 && n != other {
		return min(i, other/2)
	}
	if n != other {
		return max(other-(n-i), other/2)
	}
	return i
}

// resize returns f, which is on one layout, on another with the same planes.
func resize[T kernel.Float](f field[T], from, to *layout) field[T] {
	if *from == *to {
		return f
	}
	out := newField[T](to, f.runs)
	for run := range f.runs.count() {
		dst, src := out.data[run*out.size:][:out.size], f.data[run*f.size:][:f.size]
		for c := range to.width {
			for j := range to.n[1] {
				line := sheetOf(from, src, c)[from.index(0, counterpart(j, to.n[1], from.n[1])):]
				resizeLine(sheetOf(to, dst, c)[to.index(0, j):][:to.n[0]], line[:from.n[0]])
			}
		}
		fillGhosts(to, dst)
	}
	return out
}

func resizeLine[T kernel.Float](dst, src []T) {
	half := min(len(dst), len(src)) / 2
	for i := half; i < len(dst)-half; i++ {
		dst[i] = src[len(src)/2]
	}
	copy(dst, src[:half])
	copy(dst[len(dst)-half:], src[len(src)-half:])
}

// resized returns the table with so many nodes along axes 0 and 1.
func (m *matrix[T]) resized(n0, n1 int) *matrix[T] {
	if m.n[0] == n0 && m.n[1] == n1 {
		return m
	}
	out := &matrix[T]{layout: m.with(0, n0).with(1, n1), legs: m.legs}
	for _, f := range m.fields {
		out.fields = append(out.fields, resize(f, m.sheet(), out.sheet()))
	}
	return out
}

// least returns the fewest nodes along axes 0 and 1 of a table that says what m
// does, and whose middle row is that of the nodes which it stands for.
func (m *matrix[T]) least() (n [2]int) {
	var edge [2]int // the nodes at either end that differ from the middle
	for _, f := range m.fields {
		for run := range f.runs.count() {
			line := func(j int) []T { return f.data[run*f.size+m.index(0, j):][:m.n[0]] }
			for j := range m.n[1] {
				if depth := min(j, m.n[1]-1-j); depth >= edge[1] && !slices.Equal(line(j), line(m.n[1]/2)) {
					edge[1] = depth + 1
				}
				for i, values := m.n[0]/2-1, line(j); i >= edge[0]; i-- {
					if middle := values[m.n[0]/2]; values[i] != middle || values[m.n[0]-1-i] != middle {
						edge[0] = i + 1
					}
				}
			}
			if n = [2]int{2*(edge[0]+m.pad[0]) + 1, 2*(edge[1]+m.pad[1]) + 1}; n[0] >= m.n[0] && n[1] >= m.n[1] {
				return [2]int(m.n[:2])
			}
		}
	}
	return [2]int{min(n[0], m.n[0]), min(n[1], m.n[1])}
}

// folded returns the table of a grid in the size that suits products best: the
// least, or that of the grid.
func (m *matrix[T]) folded(grid *layout) *matrix[T] {
	if len(m.legs)*grid.planeNodes() >= foldFrom {
		if n := m.least(); max(n[0], n[1]) <= maxFolded && 2*n[0] <= grid.n[0] {
			return m.resized(n[0], n[1])
		}
	}
	return m.resized(grid.n[0], grid.n[1])
}
