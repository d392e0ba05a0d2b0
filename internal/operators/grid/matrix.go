package grid

import (
	"iter"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

// A matrix is a symmetric stencil. Of two mirrored legs it stores the forward
// one, o: the coefficient at node i is both H[i, i+o] and H[i+o, i].
type matrix[T kernel.Float] struct {
	layout
	legs    []leg
	uniform []T        // one value for each leg, if there is one component, or else
	fields  []field[T] // one field of one sheet, which is zero where i+o is off the grid
}

// newMatrix returns a matrix without values, whose legs are the diagonals.
func newMatrix(l layout) *matrix[float64] {
	m := &matrix[float64]{layout: l}
	for c := range l.width {
		m.legs = append(m.legs, leg{from: c, to: c})
	}
	return m
}

// allocate gives each leg a field of zeros.
func (m *matrix[T]) allocate(r runs) {
	for range m.legs {
		m.fields = append(m.fields, newField[T](m.sheet(), r))
	}
}

// fillGhosts completes plane k of every field.
func (m *matrix[T]) fillGhosts(k int) {
	for i := range m.fields {
		fillGhosts(&m.layout, m.fields[i].plane(k))
	}
}

// find returns the number of the leg g or its mirror image, or -1.
func (m *matrix[T]) find(g leg) int {
	back := g.mirror()
	return slices.IndexFunc(m.legs, func(p leg) bool { return p == g || p == back })
}

// include adds the forward one of g and its mirror image, and returns its number.
func (m *matrix[T]) include(g leg) int {
	if t := m.find(g); t >= 0 {
		return t
	}
	if !g.forward() {
		g = g.mirror()
	}
	m.legs = append(m.legs, g)
	for a, d := range g.Offset {
		m.pad[a] = max(m.pad[a], d, -d)
	}
	return len(m.legs) - 1
}

// A link is one of a row's entries: leg number t, taken forwards or backwards.
type link struct {
	leg  // from the row's unknown to the column's
	t    int
	home Offset // from the row's node to the one that stores the coefficient
}

// links lists the entries of a node's rows.
func (m *matrix[T]) links() iter.Seq[link] {
	return func(yield func(link) bool) {
		for t, g := range m.legs {
			if !yield(link{leg: g, t: t}) || !g.diagonal() && !yield(link{g.mirror(), t, g.Offset.mirror()}) {
				return
			}
		}
	}
}

// entries returns a link's coefficients for the rows of plane k, from the first
// node on, or nil if they are all zero. The matrix must not be uniform.
func (m *matrix[T]) entries(e link, k int) []T {
	if k, ok := m.wrap(2, k+e.home[2]); ok {
		return m.fields[e.t].plane(k)[m.index(e.home[0], e.home[1]):]
	}
	return nil
}

// entry returns a link's coefficient at node (i, j, k).
func (m *matrix[T]) entry(e *link, i, j, k int) T {
	if m.uniform != nil {
		return m.uniform[e.t]
	}
	if k, ok := m.wrap(2, k+e.home[2]); ok {
		return m.fields[e.t].plane(k)[m.index(i+e.home[0], j+e.home[1])]
	}
	return 0
}

// rows returns the links of each component.
func (m *matrix[T]) rows() [][]link {
	rows := make([][]link, m.width)
	for e := range m.links() {
		rows[e.from] = append(rows[e.from], e)
	}
	return rows
}

// rowRuns returns the runs of planes whose rows are equal.
func (m *matrix[T]) rowRuns() runs {
	return newRuns(m.n[2], func(k int) bool { return m.fields[0].runs.same(k-1-m.pad[2], k) })
}
