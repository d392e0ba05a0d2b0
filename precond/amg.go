package precond

import (
	"github.com/carom/carom/internal/amg"
	"github.com/carom/carom/internal/grid"
	"github.com/carom/carom/internal/linop"
)

const (
	// amgCycles is about how many cycles a system takes where AMG suits H.
	amgCycles = 4
	// longRow is the number of entries in a row beyond which multigrid gains nothing.
	longRow = 100
)

var amgCandidate = candidate{
	name: AMG.String(),
	applies: func(f *facts) bool {
		// A wide stencil is usually a plate, on which geometric multigrid does better.
		if s, ok := f.h.H.(*grid.Stencil); ok && s.Radius() > 1 {
			return false
		}
		return f.assemblable() && f.elliptic && f.entries <= longRow*f.n
	},
	iteration: amgIteration,
	grace:     multigridGrace,
	system: func(f *facts) float64 {
		return amgCycles*amgIteration(f) + (f.assembly+150*f.entries+2e5)/newtonSteps
	},
	build: newAlgebraic,
}

func amgIteration(f *facts) float64 { return f.plainIteration() + 4*(0.8*f.entries+3*f.n+300) }

func newAlgebraic(f *facts) (Preconditioner, error) {
	if err := f.assembleWhole(); err != nil {
		return nil, err
	}
	return amg.New(f.h.Space.Team, f.matrix, linop.MeshOf(f.h.H))
}
