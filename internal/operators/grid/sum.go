package grid

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/team"
)

// Combine returns Σ scales[k]·terms[k], or nil if an entry overflows. The terms
// must have one geometry, and not be shared among ranks.
func Combine(t *team.Team, scales []float64, terms []*Stencil) *Stencil {
	first := terms[0]
	m, uniform := newMatrix(first.layout), true
	for _, s := range terms {
		uniform = uniform && s.table.uniform != nil
		for _, g := range s.table.legs {
			m.include(g)
		}
	}
	l := m.layout
	if uniform {
		m.uniform = make([]float64, len(m.legs))
		for k, s := range terms {
			for i, g := range s.table.legs {
				m.uniform[m.find(g)] += scales[k] * s.table.uniform[i]
			}
		}
	} else {
		addTables(t, m, scales, terms)
	}
	if finite.FirstNot(m.uniform) >= 0 || slices.ContainsFunc(m.fields, func(f field[float64]) bool { return finite.FirstNot(f.data) >= 0 }) {
		return nil
	}
	return newStencil(t, first.geometry, l, m, first.part)
}

// addTables makes m, which has all the legs of the terms, the table of their sum.
func addTables(t *team.Team, m *matrix[float64], scales []float64, terms []*Stencil) {
	var tables []*matrix[float64]
	var n [2]int
	for _, s := range terms {
		table := s.explicit(t)
		tables = append(tables, table)
		for a := range n {
			n[a] = max(n[a], table.n[a]+2*m.pad[a])
		}
	}
	m.n[0], m.n[1] = min(m.n[0], n[0]), min(m.n[1], n[1])
	r := newRuns(m.n[2], func(k int) bool {
		return !slices.ContainsFunc(tables, func(table *matrix[float64]) bool { return !table.fields[0].runs.same(k-1, k) })
	})
	m.allocate(r)
	for term, table := range tables {
		for i, g := range table.legs {
			sum, f := &m.fields[m.find(g)], resize(table.fields[i], table.sheet(), m.sheet())
			for k := range m.n[2] {
				if !r.same(k-1, k) {
					floats.AddScaled(sum.plane(k), scales[term], f.plane(k))
				}
			}
		}
	}
}

// NewDiagonal returns the diagonal matrix on g with the entries d, or all equal to d[0].
func NewDiagonal(t *team.Team, g Geometry, d []float64) *Stencil {
	couplings := make([]Coupling, g.width())
	for c := range couplings {
		values := d
		if len(d) > 1 && g.width() > 1 {
			values = make([]float64, g.Nodes())
			(&segment{hi: len(values), at: c, step: g.width()}).take(values, d)
		}
		couplings[c] = Coupling{Values: values, From: c, To: c}
	}
	return New(t, g, couplings)
}
