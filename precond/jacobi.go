package precond

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// jacobiCandidate is where Auto starts, unless another wins outright.
var jacobiCandidate = candidate{name: Jacobi.String(), iteration: (*facts).plainIteration}

// jacobi is M = diag(units² + shift).
type jacobi struct {
	space        *kernel.Space
	units, shift []float64
}

func newJacobi(h *linop.Bound) *jacobi { return &jacobi{space: h.Space, units: h.Units} }

func (j *jacobi) Update(shift []float64) error {
	j.shift = shift
	return nil
}

func (j *jacobi) Apply(dst, r []float64) { j.Precondition(dst, r, 0) }

func (j *jacobi) Precondition(dst, r []float64, _ float64) float64 {
	return j.space.Jacobi(dst, r, j.shift, j.units)
}
