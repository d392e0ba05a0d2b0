package grid

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/team"
)

// weakAxis is the share of the strongest axis's coupling below which an axis
// is not coarsened: Jacobi's method leaves errors rough along it. Halving only
// the others brings them four times closer.
const weakAxis = 0.4

// A Coarse is the next grid of a stencil: H₊ = PᵀHP, where P interpolates along
// one axis after another with weights taken from the operator.
type Coarse struct {
	H     *Stencil
	steps interpolation[float64]
	fine  partition
}

// Coarser returns the next grid, if s is elliptic.
func (s *Stencil) Coarser(t *team.Team) (linop.Operator, linop.Transfer) {
	if b := (linop.Bound{Columns: s, Space: kernel.NewSpace(t, s.Dim())}); b.Elliptic() {
		if c := s.Coarsen(t); c != nil {
			return c.H, c
		}
	}
	return nil, nil
}

// Coarsen returns the next grid, which it builds once. It is nil if no axis
// couples nodes, or if t was cancelled.
func (s *Stencil) Coarsen(t *team.Team) *Coarse {
	s.coarser.Lock()
	defer s.coarser.Unlock()
	if !s.coarser.done {
		if c := s.coarsen(t); t.Err() == nil {
			s.coarser.coarse, s.coarser.done = c, true
		}
	}
	return s.coarser.coarse
}

func (s *Stencil) coarsen(t *team.Team) *Coarse {
	m := s.explicit(t)
	strength := strengths(t, m, s.part)
	strongest := slices.Max(strength[:])
	if !(strongest > 0) {
		return nil
	}
	c := &Coarse{steps: interpolation[float64]{fine: s.layout}, fine: s.part}
	for axis := 2; axis >= 0; axis-- {
		if strength[axis] >= weakAxis*strongest {
			c.steps.halvings[axis] = newHalving(t, m, axis)
			m = galerkin(t, m, c.steps.halvings[axis])
		}
	}
	c.steps.coarse = m.layout
	g := Geometry{Shape: slices.Clone(m.n[:]), Periodic: m.periodic}
	part := s.part.coarsened(&m.layout, c.steps.halvings[2] != nil)
	if part.partial {
		m.complete(part.exchange(&m.layout, part.made, part.own.widened(m.coefficientReach())))
	}
	c.H = newStencil(t, g, *m, part)
	c.H.semidefinite = c.H.semidefinite || s.semidefinite
	return c
}

// coefficientReach is how far beyond its own planes a rank needs coefficients, so
// that it can form its coarse planes and their weights with no message: each of
// the three products widens the reach, and the last two count coarse planes.
func (l *layout) coefficientReach() int { return 4 + 12*l.pad[2] }

// complete replaces the fields, which are right in the planes that the exchange
// holds, by ones that are right in its window.
func (m *matrix[T]) complete(x *exchange) {
	for i, old := range m.fields {
		m.fields[i] = newField[T](&m.layout, x.runs())
		for k := x.held[0]; k < x.held[1]; k++ {
			copy(m.fields[i].plane(k), old.plane(k))
		}
		share(x, &m.fields[i])
	}
}

// strengths returns how strongly each axis couples nodes: the second moment of
// a row along it, as a share of all three, added over a sample of the rows.
func strengths(t *team.Team, m *matrix[float64], part partition) [3]float64 {
	var total team.Values
	const samples = 512
	const golden = 0.6180339887498949 // spreads the sample evenly on any grid
	for k := range min(samples, m.nodes()) {
		i := k
		if m.nodes() > samples {
			_, share := math.Modf(float64(k) * golden)
			i = int(share * float64(m.nodes()))
		}
		var moment [3]float64
		at, plane := i/m.n[0]%m.n[1]*m.stride()+i%m.n[0], i/m.planeNodes()
		for e := range m.links() {
			if entries := m.entries(e, plane); entries != nil && part.speaksFor(plane) {
				for a, d := range e.to {
					if d == 1 || d == -1 {
						moment[a] += entries[at]
					}
				}
			}
		}
		if all := math.Abs(moment[0]) + math.Abs(moment[1]) + math.Abs(moment[2]); all > 0 {
			for a := range moment {
				total[a] += math.Abs(moment[a]) / all
			}
		}
	}
	total = t.AllReduce("+++", total)
	return [3]float64(total[:3])
}

// newHalving finds the weights along an axis by collapsing each even node's row
// onto that axis, so that interpolation follows a jump in the coefficients.
func newHalving(t *team.Team, m *matrix[float64], axis int) *halving[float64] {
	n := m.n[axis]
	h := &halving[float64]{axis: axis, fine: m.layout, coarse: m.with(axis, n/2), even: m.with(axis, n-n/2)}
	step := [3]int{1, 1, 1}
	step[axis] = 2
	r := newRuns(h.even.n[2], func(k int) bool { return m.fields[0].runs.same((k-1)*step[2]-m.pad[2], k*step[2]) })
	h.weights = [2]field[float64]{newField[float64](&h.even, r), newField[float64](&h.even, r)}
	r.each(t, m.planeNodes()*len(m.offsets), func() func(int) {
		var sums [3]kernel.Sum[float64] // before, level with and after the node
		lines := [3][]float64{make([]float64, m.n[0]), make([]float64, m.n[0]), make([]float64, m.n[0])}
		return func(k int) {
			collapse(&sums, m, axis, k*step[2])
			for j := range h.even.n[1] {
				for side := range sums {
					sums[side].Eval(lines[side], j*step[1]*m.stride())
				}
				kernel.Interpolation(lines[0], lines[1], lines[2])
				for side, line := range [2][]float64{lines[0], lines[2]} {
					row := h.weights[side].plane(k)[h.even.index(0, j):][:h.even.n[0]]
					for i := range row {
						row[i] = line[i*step[0]]
					}
				}
			}
			fillGhosts(&h.even, h.weights[0].plane(k))
			fillGhosts(&h.even, h.weights[1].plane(k))
		}
	})
	return h
}

// collapse sorts the entries of plane k's rows by the side of the node that they lie on.
func collapse(sums *[3]kernel.Sum[float64], m *matrix[float64], axis, k int) {
	for side := range sums {
		sums[side].Reset()
	}
	for e := range m.links() {
		if entries := m.entries(e, k); entries != nil {
			sums[1+max(-1, min(e.to[axis], 1))].Add(1, entries)
		}
	}
}
