package optimality

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// directError is the gradient, relative to its terms, that the rounding errors of
// a factorisation can leave.
const directError = 64 * kernel.Rounding

// known is what a direct method has found out, which saves the test its own solves.
type known struct {
	semidefinite *linop.Bound // an H that a factorisation has shown to be

	solved        bool
	iteration     int     // with q, this tells whether x is still the point that was solved for
	q             float64 // the objective there
	relativeError float64
}

// KnowSemidefinite is told that the model's H has no curvature below its CurvatureTol.
func (t *Test) KnowSemidefinite() { t.known.semidefinite = t.model.H }

// KnowSolved is told that a backward stable method has found x to be the minimiser,
// with this relative error. The gradient must still bear that out.
func (t *Test) KnowSolved(relativeError float64) {
	t.point.Evaluate()
	k := &t.known
	k.solved, k.iteration, k.q, k.relativeError = true, t.run.Iterations, t.point.Q, relativeError
}

// semidefinite reports whether H is known to be.
func (t *Test) semidefinite() bool {
	return t.known.semidefinite == t.model.H || t.model.H.Semidefinite()
}

// solvedDirectly reports whether the Newton step at x is known to be only rounding,
// given the terms a, and if so sets the digits. Each component of the gradient
// must agree, since a factorisation can lose a weak part beside a strong one.
func (t *Test) solvedDirectly(a []float64) bool {
	k := &t.known
	if !k.solved || k.iteration != t.run.Iterations || k.q != t.point.Q || t.excess(a, directError) > 1 {
		return false
	}
	t.setDigits(k.relativeError)
	return true
}
