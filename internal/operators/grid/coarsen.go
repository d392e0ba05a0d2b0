package grid

import (
	"slices"
	"sync"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A coarseGrid is the next grid of an operator: H₊ = PᵀHP, where P interpolates along
// one axis after another with weights taken from the operator.
type coarseGrid struct {
	h          *Stencil
	steps      interpolation[float64]
	fine, part partition // of the two grids
}

type lazyCoarse struct {
	sync.Mutex
	done   bool
	coarse *coarseGrid
}

// EllipticOn reports, alike on all of t's ranks, whether H suits multigrid.
func (s *Stencil) EllipticOn(t *team.Team) bool {
	return (&linop.Bound{Columns: s, Space: kernel.NewSpace(t, s.Dim())}).Elliptic()
}

// Coarser returns, if s is elliptic, the first of its coarser grids that is worth
// solving on. Those of a graded mesh shrink slowly, and it skips some.
func (s *Stencil) Coarser(t *team.Team) (linop.Operator, linop.Transfer) {
	if !s.EllipticOn(t) {
		return nil, nil
	}
	return s.coarsen(t).chained(t)
}

// coarsen returns the next grid, which it builds once. It is nil if no axis
// couples nodes, or if t was cancelled.
func (s *Stencil) coarsen(t *team.Team) *coarseGrid {
	s.coarser.Lock()
	defer s.coarser.Unlock()
	if !s.coarser.done {
		if c := s.newCoarse(t, s.explicit(t)); t.Err() == nil {
			s.coarser.coarse, s.coarser.done = c, true
		}
	}
	return s.coarser.coarse
}

// newCoarse returns the next grid for the table m.
func (s *Stencil) newCoarse(t *team.Team, m *matrix[float64]) *coarseGrid {
	plans := s.plans(t, m)
	if plans == [3]*plan{} {
		return nil
	}
	c, l := &coarseGrid{steps: interpolation[float64]{fine: s.layout}, fine: s.part}, s.layout
	for axis := 2; axis >= 0; axis-- {
		if plans[axis] != nil {
			c.steps.halvings[axis], m = halve(t, l, m, axis, plans[axis])
			l = c.steps.halvings[axis].coarse
		}
	}
	c.steps.coarse, c.part = l, s.part.coarsened(&l, c.steps.halvings[2])
	if c.part.partial {
		m.complete(c.part.exchange(&l, c.part.made, c.part.own.widened(l.coefficientReach())))
	}
	c.h = newStencil(t, Geometry{Shape: slices.Clone(l.n[:]), Periodic: l.periodic}, l, m, c.part)
	c.h.semidefinite, c.h.level = c.h.semidefinite || s.semidefinite, s.level+1
	return c
}

// halve coarsens an axis of the grid l, whose table is m, and returns the table of
// the result. A folded table is first widened by as much as its edges may spread.
func halve(t *team.Team, l layout, m *matrix[float64], axis int, p *plan) (*halving[float64], *matrix[float64]) {
	n := [2]int(m.n[:2])
	if m.n != l.n {
		n = m.least()
	}
	for a := range n {
		if n[a] += 4 * l.pad[a]; a == axis {
			n[a] += 4 * (childReach + irregular)
		}
		if n[a] += (l.n[a] - n[a]) & 1; n[a] > l.n[a] || a == axis && p.strong != nil {
			n[a] = l.n[a]
		}
	}
	m = m.resized(n[0], n[1])
	h, small := newHalving(l, axis, p), newHalving(m.layout, axis, p)
	if p.ends == nil {
		weigh(t, m, small)
		for side, w := range small.weights {
			h.weights[side] = resize(w, &small.between, &h.between)
		}
	}
	return h, galerkin(t, m, small)
}

// coefficientReach is how far beyond its own planes a rank needs coefficients, so
// that it can form its coarse planes and their weights with no message: each of
// the three products widens the reach, and the last two count coarse planes.
func (l *layout) coefficientReach() int { return 4 + 12*l.pad[2] }

// complete replaces the fields, which are right in the planes that the exchange
// holds, by ones that are right in its window.
func (m *matrix[T]) complete(x *exchange) {
	for i, old := range m.fields {
		m.fields[i] = newField[T](m.sheet(), x.runs())
		for k := x.held[0]; k < x.held[1]; k++ {
			copy(m.fields[i].plane(k), old.plane(k))
		}
		share(x, &m.fields[i])
	}
}

// weigh finds h's weights by collapsing the row of each unknown between two others
// onto the axis, so that interpolation follows a jump in the coefficients.
func weigh(t *team.Team, m *matrix[float64], h *halving[float64]) {
	var fine [3][]int // the node that each of h.between is, along axes 1 and 2
	for a := 1; a < 3; a++ {
		fine[a] = make([]int, h.between.n[a])
		for i := range fine[a] {
			fine[a][i] = i
		}
	}
	for i, f := range h.betweens() {
		if h.axis > 0 {
			fine[h.axis][i] = f
		}
	}
	r := newRuns(len(fine[2]), func(k int) bool { return m.fields[0].runs.same(fine[2][k-1]-m.pad[2], fine[2][k]) })
	h.weights = [2]field[float64]{newField[float64](&h.between, r), newField[float64](&h.between, r)}
	r.each(t, m.planeNodes()*len(m.legs), func() func(int) {
		var sums [3]kernel.Sum[float64] // before, level with and after the node
		lines := [3][]float64{make([]float64, m.n[0]), make([]float64, m.n[0]), make([]float64, m.n[0])}
		return func(k int) {
			for c := range m.width {
				collapse(&sums, m, h.axis, c, fine[2][k])
				for j, line := range fine[1] {
					for side := range sums {
						sums[side].Eval(lines[side], line*m.stride())
					}
					kernel.Interpolation(lines[0], lines[1], lines[2])
					h.setWeights(0, c, j, k, lines[0])
					h.setWeights(1, c, j, k, lines[2])
				}
			}
			fillGhosts(&h.between, h.weights[0].plane(k))
			fillGhosts(&h.between, h.weights[1].plane(k))
		}
	})
}

// setWeights sets a line of weights from those that all of a fine line's nodes would have.
func (h *halving[T]) setWeights(side, c, j, k int, line []T) {
	row := sheetOf(&h.between, h.weights[side].plane(k), c)[h.between.index(0, j):]
	if h.axis != 0 {
		copy(row, line)
		return
	}
	for i, f := range h.betweens() {
		row[i] = line[f]
	}
}

// collapse sorts the entries of plane k's rows, within component c, by the side of
// the node that they lie on.
func collapse(sums *[3]kernel.Sum[float64], m *matrix[float64], axis, c, k int) {
	for side := range sums {
		sums[side].Reset()
	}
	for e := range m.links() {
		if entries := m.entries(e, k); e.from == c && e.to == c && entries != nil {
			sums[1+max(-1, min(e.Offset[axis], 1))].Add(1, entries)
		}
	}
}
