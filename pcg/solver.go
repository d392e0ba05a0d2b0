package pcg

import (
	"cmp"
	"fmt"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/internal/solvers/lanczos"
	"github.com/carom/carom/operator"
)

// A Preconditioner applies the inverse of a symmetric positive definite matrix
// M that is close to A. Those of package precond fit, once they have the shift.
type Preconditioner interface {
	// Apply sets dst = M⁻¹r. The slices do not overlap.
	Apply(dst, r []float64)
}

// Settings say when to stop. The zero value gives the defaults.
type Settings struct {
	// Tol is the relative residual to reach, 1e-8 by default.
	Tol float64
	// MaxIter limits the iterations, to 10n + 100 by default.
	MaxIter int
}

// A Reason says why an iteration stopped.
type Reason int

// The reasons.
const (
	Converged         Reason = iota + 1 // the tolerance is met, or the residual is at rounding level
	NegativeCurvature                   // A is indefinite
	ZeroCurvature                       // A is singular to working precision
	IterationLimit                      // MaxIter was reached
	BadPreconditioner                   // M is not positive definite, or gave NaN
	NumericalError                      // the data or a product held NaN or ±Inf
	Canceled                            // the context is done
)

func (r Reason) String() string {
	names := [...]string{"converged", "negative curvature", "zero curvature", "iteration limit", "bad preconditioner", "numerical error", "canceled"}
	if r < Converged || r > Canceled {
		return fmt.Sprintf("Reason(%d)", int(r))
	}
	return names[r-Converged]
}

// A Solver holds the work vectors for one operator, so that only its first call
// allocates them. It is not safe for concurrent use.
type Solver struct {
	h        *linop.Bound
	zero     []float64 // stands for a nil shift
	cg       cg.Solver
	process  lanczos.Process
	identity multiple
}

// NewSolver returns a solver for systems with H, on all cores.
func NewSolver(h operator.Operator) (*Solver, error) {
	b, err := linop.Of(h, team.New(0))
	if err != nil {
		return nil, fmt.Errorf("pcg: %w", err)
	}
	s := &Solver{h: b, zero: b.Space.Tile(0)}
	s.cg.Use(b)
	return s, nil
}

// prepare panics unless the vectors fit H, and fills in the defaults.
func (s *Solver) prepare(settings *Settings, shift *[]float64, vectors ...[]float64) {
	n := s.h.Dim()
	for _, v := range vectors {
		if len(v) != n {
			panic(fmt.Sprintf("pcg: a vector has length %d, but H has %d variables", len(v), n))
		}
	}
	if *shift == nil {
		*shift = s.zero
	} else if len(*shift) != n {
		panic(fmt.Sprintf("pcg: the shift has length %d, but H has %d variables", len(*shift), n))
	}
	settings.Tol, settings.MaxIter = cmp.Or(settings.Tol, 1e-8), cmp.Or(settings.MaxIter, 10*s.h.Space.Total()+100)
}
