package grid

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/team"
)

// A source gives a coupling's values plane by plane.
type source struct {
	Coupling
	halo *halo // nil if they are the same in every plane
}

func (p partition) source(t *team.Team, l *layout, c Coupling) source {
	lo, hi := p.mine()
	if t.Any(len(c.Values) != (hi-lo)*l.planeNodes()) || l.n[2] == 1 && p.net == nil {
		return source{Coupling: c}
	}
	h := newHalo(p.exchange(l, p.own, p.own.widened(MaxRadius)), l.sheet())
	h.fetch(c.Values)
	return source{c, h}
}

// line returns the values of line j of plane k, or one for all of it.
func (s source) line(l *layout, j, k int) []float64 {
	if s.halo != nil {
		return s.halo.plane(k)[j*l.n[0]:]
	}
	return s.Values[j*l.n[0]%len(s.Values):]
}

// covers reports whether the coupling leaves from node i along an axis of l.
func (s source) covers(l *layout, axis, i int) bool {
	return s.Skip[axis][0] <= i && i < l.n[axis]-s.Skip[axis][1]
}

// tabulate returns the table of the sum of the couplings, on the grid and with
// the legs of pattern.
func tabulate(t *team.Team, pattern *matrix[float64], couplings []source, part partition) *matrix[float64] {
	l, m := &pattern.layout, &matrix[float64]{layout: tableFor(pattern.layout, couplings), legs: pattern.legs}
	x := part.exchange(l, part.own, part.own.widened(l.coefficientReach()))
	r := x.runs()
	if !slices.ContainsFunc(couplings, func(s source) bool { return s.halo != nil }) {
		r = newRuns(l.n[2], func(k int) bool {
			return k+l.pad[2] < l.n[2] && !slices.ContainsFunc(couplings, func(s source) bool {
				start, end := s.Skip[2][0]-k, l.n[2]-s.Skip[2][1]-k
				return 0 <= start && start <= l.pad[2] || 0 <= end && end <= l.pad[2]
			})
		})
	}
	m.allocate(r)
	r.each(t, m.planeNodes()*len(couplings), func() func(int) {
		return func(k int) {
			if part.partial && !part.speaksFor(k) {
				return
			}
			for _, c := range couplings {
				addCoupling(m, l, c, k)
			}
			m.fillGhosts(k)
		}
	})
	if !part.partial {
		mergeRuns(m.fields)
	}
	for i := 0; i < len(m.fields) && part.partial; i++ {
		share(x, &m.fields[i])
	}
	return m
}

// tableFor returns the layout of a table that has room for the couplings on l.
func tableFor(l layout, couplings []source) layout {
	var edge [2]int
	for _, c := range couplings {
		if c.halo != nil || len(c.Values) > 1 {
			return l
		}
		for a := range edge {
			for _, skip := range c.Skip[a] {
				edge[a] = max(edge[a], min(skip, l.n[a]-skip))
			}
		}
	}
	for a := range edge {
		l.n[a] = min(l.n[a], 2*(edge[a]+2*l.pad[a])+1)
	}
	return l
}

// addCoupling adds c to plane k of m, which is a table of the grid l.
func addCoupling(m *matrix[float64], l *layout, c source, k int) {
	t := m.find(c.leg())
	o := m.legs[t].Offset
	var move Offset // to the node that has the value
	if c.leg() != m.legs[t] {
		move = o
	}
	// from returns that node along an axis, if the coupling joins the two.
	from := func(axis, i int) (int, bool) {
		i = counterpart(i, m.n[axis], l.n[axis])
		_, ok := l.wrap(axis, i+o[axis])
		i, _ = l.wrap(axis, i+move[axis])
		return i, ok && c.covers(l, axis, i)
	}
	fromK, okK := from(2, k)
	for j := 0; okK && j < m.n[1]; j++ {
		fromJ, okJ := from(1, j)
		if !okJ {
			continue
		}
		values, row := c.line(l, fromJ, fromK), m.fields[t].plane(k)[m.index(0, j):][:m.n[0]]
		lo, hi := MaxRadius+c.Skip[0][0], l.n[0]-MaxRadius-c.Skip[0][1]
		for i := 0; i < len(row); i++ {
			if i == lo && lo < hi && len(values) >= l.n[0] && len(row) == l.n[0] { // clear of both ends
				floats.Add(row[lo:hi], values[lo+move[0]:hi+move[0]])
				i = hi
			}
			if at, ok := from(0, i); ok {
				row[i] += values[min(at, len(values)-1)]
			}
		}
	}
}

// explicit returns s's table with fields, in place of uniform values.
func (s *Stencil) explicit(t *team.Team) *matrix[float64] {
	m := s.table
	if m.uniform == nil {
		return m
	}
	couplings := make([]source, len(m.legs))
	for i, g := range m.legs {
		couplings[i].Coupling = Coupling{Offset: g.Offset, Values: m.uniform[i : i+1]}
	}
	return tabulate(t, m, couplings, s.part)
}
