package optimality

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/solvers/bvls"
)

// A dense factorisation saves the test some of its solves, and loosens nothing.

// semidefinite reports whether H is known to have no curvature below the CurvatureTol.
func (t *Test) semidefinite() bool {
	return t.model.H.Semidefinite() || t.model.Direct != nil && t.model.Direct.Semidefinite()
}

// knowsDigits sets the digits if a factorisation has estimated the error in this
// very x, which then need not be solved for.
func (t *Test) knowsDigits() bool {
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
