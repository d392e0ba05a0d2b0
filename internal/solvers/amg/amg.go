// Package amg preconditions A + diag(shift) by one V-cycle of smoothed
// aggregation multigrid (Vaněk, Mandel and Brezina, 1996).
//
// It is made for elliptic problems on any mesh and in any order, with one unknown
// a node or several. On other symmetric matrices, indefinite ones included, the
// cycle is still symmetric positive definite, but may do little more than its
// smoother.
//
// Coarse matrices are formed in double precision. The cycle runs in single
// precision, on each level's matrix scaled to a unit diagonal.
package amg

import (
	"fmt"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/cycle"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A Multigrid is the preconditioner.
type Multigrid struct {
	team   *team.Team
	size   int     // unknowns a node
	order  []int32 // the caller's node behind each of the finest level's, or nil
	entry  *entry
	levels []*level // all but a coarsest that is solved directly
	cycle  cycle.Hierarchy
	cost   int

	// built is the square root of the diagonal that the transfers were made for.
	built []float64
}

// New coarsens the symmetric matrix a. Update must precede the first Apply.
func New(t *team.Team, a *sparse.CSR, mesh linop.Mesh) (*Multigrid, error) {
	// The hierarchy of a mesh problem takes up to about twice A's entries and
	// twenty vectors. Each coarse matrix is checked again once its size is known.
	need := 2*sparse.EntryBytes*float64(len(a.Value)) + 20*8*float64(a.Rows)
	if err := mem.Check("algebraic multigrid", need); err != nil {
		return nil, err
	}
	m := &Multigrid{team: t, size: Components(a, mesh)}
	g, err := m.finest(a)
	if err == nil {
		m.built = g.root
		g.findModes(mesh, m.order)
		err = m.build(g, func(depth int, g *graph, s *smoother) (*transfer, *graph, error) {
			return g.coarsen(s.jacobiWeight(depth))
		})
	}
	if err != nil {
		return nil, fmt.Errorf("algebraic multigrid: %w", err)
	}
	return m, nil
}

// Components returns the number of unknowns in the nodes that are aggregated.
func Components(a *sparse.CSR, mesh linop.Mesh) int {
	switch {
	case mesh.Components == 0:
		return block.Components(a)
	case mesh.Components > block.MaxSize:
		return 1
	}
	return mesh.Components
}

// finest returns the graph of a, in an order that keeps neighbours close.
func (m *Multigrid) finest(a *sparse.CSR) (*graph, error) {
	diagonal, err := a.PositiveDiagonal(m.team)
	if err != nil {
		return nil, err
	}
	blocks, err := block.FromCSR(a, m.size)
	if err != nil {
		return nil, err
	}
	if m.built == nil && isScattered(&blocks.Pattern) {
		m.order = breadthFirst(&blocks.Pattern)
	}
	if m.order != nil {
		if blocks, err = renumber(m.team, blocks, m.order); err != nil {
			return nil, err
		}
	}
	return newGraph(m.team, blocks, gather(diagonal, m.order, m.size), mem.Make[float64](a.Rows))
}

// build adds levels until one is small enough to factor or cannot be coarsened.
func (m *Multigrid) build(g *graph, coarsen func(depth int, g *graph, s *smoother) (*transfer, *graph, error)) error {
	own := newSystem(g.a)
	m.entry, m.levels, m.cycle, m.cost = newEntry(g, m.order, own), nil, nil, 0
	for !g.isSmall() {
		s := newSmoother(g, own)
		t, coarse, err := coarsen(len(m.levels), g, s)
		if err != nil {
			return err
		}
		l := newLevel(g, s, t, coarse)
		m.levels, m.cycle, m.cost = append(m.levels, l), append(m.cycle, l), m.cost+l.cost()
		g, own = coarse, l.next
	}
	m.cycle, m.cost = append(m.cycle, newCoarsest(g, own)), m.cost+len(g.root)*len(g.root)
	return m.team.Err()
}

// Singular reports whether the cycle leaves out some very soft mode.
func (m *Multigrid) Singular() bool { return m.cycle.Singular() }

// Update takes a new shift ≥ 0, in which +Inf holds a variable. It only
// restricts the shift, for about the cost of a cycle at most.
func (m *Multigrid) Update(shift []float64) error {
	for i, s := range shift {
		if !(s >= 0) {
			return fmt.Errorf("algebraic multigrid: shift[%d] = %g, want a value from 0 to +Inf", i, s)
		}
	}
	m.entry.setShift(shift)
	m.cycle.Shift()
	return nil
}

// Apply sets dst to one cycle on r. It is zero at held variables. dst and r
// must not overlap.
func (m *Multigrid) Apply(dst, r []float64) { m.Precondition(dst, r, 0) }

// Precondition is Apply, and returns rᵀdst.
func (m *Multigrid) Precondition(dst, r []float64, _ float64) float64 {
	m.entry.load(r)
	m.cycle.Cycle()
	return m.entry.unload(dst)
}

// Cost returns the number of matrix entries that one Apply reads.
func (m *Multigrid) Cost() int { return m.cost }
