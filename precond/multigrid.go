package precond

import (
	"context"
	"fmt"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

var multigridCandidate = candidate{
	name: Multigrid.String(),
	applies: func(f *facts) bool {
		switch h := f.h.H.(type) {
		case *grid.Stencil:
			return f.elliptic && (f.shared() || f.entries <= longRow*f.n*float64(h.Geometry().Components))
		case *grid.Function:
			return h.Elliptic()
		}
		return false
	},
	outright:      func(*facts) bool { return true },
	iteration:     func(f *facts) float64 { return 2.5 * f.plainIteration() },
	minIterations: multigridMinIterations,
	build:         func(f *facts) (Preconditioner, error) { return newMultigrid(f.h) },
}

// A cycle is the V-cycle of a stencil or of a function.
type cycle interface {
	Update(shift []float64) error
	Singular() bool
	linop.Fused
}

// multigrid gives the geometric cycle an Apply that finds the size of r itself.
type multigrid struct {
	cycle
	h        *linop.Bound
	shift    []float64
	elliptic bool
	single   linop.Single // nil unless the cycle is that of h's own stencil
}

func newMultigrid(b *linop.Bound) (*multigrid, error) {
	g, ok := b.H.(operator.HasGrid)
	if !ok {
		return nil, fmt.Errorf("%w: it needs a grid, and the operator has none (use amg, or give the grid's shape, as operator.OnGrid does)", ErrUnsuitable)
	}
	t := b.Space.Team
	h, err := operator.OnGridContext(team.NewContext(context.Background(), t), g, operator.Grid{Shape: g.Shape()})
	m := &multigrid{h: b}
	switch h := h.(type) {
	case *grid.Stencil:
		m.elliptic = h.EllipticOn(t)
		var levels *grid.Multigrid
		if levels, err = grid.NewMultigrid(t, h); err == nil && b.H == linop.Operator(h) {
			m.single = grid.NewSingle(b, h, levels)
		}
		m.cycle = levels
	case *grid.Function:
		if m.elliptic = h.Elliptic(); !m.elliptic {
			return nil, fmt.Errorf("%w: the function is too large to tabulate, and does not look elliptic", ErrUnsuitable)
		}
		m.cycle, err = grid.NewTwoGrid(b, h)
	}
	return m, err
}

// Multilevel reports whether the cycle is as good on H's softest modes as on the rest.
func (m *multigrid) Multilevel() bool { return m.elliptic && !m.Singular() }

func (m *multigrid) Single() linop.Single { return m.single }

func (m *multigrid) Update(shift []float64) error {
	m.shift = shift
	return m.cycle.Update(shift)
}

func (m *multigrid) Apply(dst, r []float64) {
	_, largest, _ := m.h.Space.Residual(r, m.shift, m.h.Units)
	m.Precondition(dst, r, largest)
}
