package optimality

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/solvers/bvls"
)

// This file has the parts of the test that use the model's dense factorisation.

// singularError is the gradient, relative to the largest terms, that a factorisation
// may leave if H is singular to rounding, as a Gaussian kernel is. The rounded entries then
// give H eigenvalues of either sign, and steps would only chase those. The slope along
// such a direction is rounding error, but the pivots can gather all of it in one variable.
const singularError = 0x1p-36

// explainedBySingularity reports whether H is singular to rounding, and the gradient
// at the factorisation's minimiser is no more than that explains.
func (t *Test) explainedBySingularity() bool {
	return t.model.Direct.Singular() && t.Gradient <= singularError*t.Terms
}

// semidefinite reports whether H is known to have no curvature below the CurvatureTol.
func (t *Test) semidefinite() bool {
	return t.model.H.Semidefinite() || t.model.Direct != nil && t.model.Direct.Semidefinite()
}

// digitsFromFactor sets the digits if a factorisation has estimated the error in this
// very x, which then need not be solved for.
func (t *Test) digitsFromFactor() bool {
	if t.model.Direct == nil {
		return false
	}
	relativeError, known := t.model.Direct.ErrorAt(t.point.X)
	t.setDigits(relativeError)
	return known
}

// Accepts is the test for one fit of a batch, where there is no time for more
// than its quickest case: no pivot is left, and the gradient is only rounding.
func Accepts(o *bvls.Outcome) bool {
	return o.Status == bvls.Optimal && o.Gradient <= kernel.Rounding
}
