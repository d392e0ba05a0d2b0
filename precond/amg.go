package precond

import (
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/amg"
)

const (
	// amgCycles is about how many cycles a system takes where AMG suits H, and
	// plateCycles on a plate.
	amgCycles   = 4
	plateCycles = 100
	// longRow is the number of entries in a row, for each unknown of a node, beyond which multigrid gains nothing.
	longRow = 100
)

var amgCandidate = candidate{
	name: AMG.String(),
	applies: func(f *facts) bool {
		// A wide stencil is usually a plate, on which geometric multigrid does better.
		if s, ok := f.h.H.(*grid.Stencil); ok && s.Radius() > 1 {
			return false
		}
		return f.assemblable() && f.elliptic && f.entries <= longRow*f.n*float64(f.components)
	},
	iteration:     amgIteration,
	minIterations: multigridMinIterations,
	system:        amgSystem,
	build:         newAlgebraic,
}

func amgIteration(f *facts) float64 { return f.plainIteration() + 1.2*f.entries + 20*f.n + 1200 }

func amgSystem(f *facts) float64 {
	cycles, setUp := float64(amgCycles), f.assembly+45*f.entries+900*f.n+2e5
	if f.fourthOrder {
		cycles = plateCycles
	}
	return cycles*amgIteration(f) + setUp/newtonSteps
}

// algebraic is algebraic multigrid.
type algebraic struct {
	*amg.Multigrid
	pattern    sparse.CSR // without values
	multilevel bool
}

func newAlgebraic(f *facts) (Preconditioner, error) {
	if err := f.assembleWhole(); err != nil {
		return nil, err
	}
	mesh := linop.MeshOf(f.h.H)
	m, err := amg.New(f.h.Space.Team, f.matrix, mesh)
	// Without its rotations, an elastic body may have soft modes that no level sees.
	hasModes := f.components == 1 || mesh.Dim == f.components || len(mesh.NearNull) > 0
	a := &algebraic{m, *f.matrix, f.reach != nil && !f.fourthOrder && hasModes}
	a.pattern.Value = nil
	return a, err
}

func (a *algebraic) Multilevel() bool { return a.multilevel && !a.Singular() }

func (a *algebraic) follow(h *linop.Bound) bool {
	matrix := entriesOf(h)
	return matrix != nil && matrix.SamePattern(&a.pattern) && a.Follow(matrix) == nil
}
