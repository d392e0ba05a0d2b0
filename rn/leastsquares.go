package rn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/step"
)

// A LeastSquaresProblem is to minimise
//
//	½‖Ax − B‖² + ½ Damping² ‖x‖²,   Lower ≤ x ≤ Upper.
type LeastSquaresProblem struct {
	A operator.Rectangular
	B []float64
	// Damping is the weight of Tikhonov's regularisation, and may be zero.
	Damping float64
	// Lower and Upper are as in a [Problem].
	Lower, Upper []float64
}

// LeastSquares finds a global minimiser of the problem. A may have any shape and
// rank. The settings, the result and the error are as for [Solve], and the
// result also has the ResidualNorm.
//
// It works from the residual Ax − B: by orthogonal factors of the free columns where
// those are few or A is ill-posed, and otherwise by iteration. If Tol is below 1e-6,
// as it is by default, it goes on until only rounding error is left, so its accuracy
// follows the condition number of A, not the square. Only a preconditioner that needs
// entries forms AᵀA, and that can change the speed but not the fit.
func LeastSquares(ctx context.Context, p LeastSquaresProblem, settings *Settings) (*Result, error) {
	began := time.Now()
	cols, err := p.check()
	if err != nil {
		return nil, refusal(err)
	}
	space, checked, err := newSpace(nil, cols, settings)
	if err != nil {
		return nil, refusal(err)
	}
	r := run.New(space.Team)
	defer openSpan(ctx, space, r, checked.Timeout, began).close()
	squares, err := objective.NewSquares(space, r, p.A, p.B, p.Damping)
	if err != nil {
		return nil, refusal(err)
	}
	d, err := beginSquares(newSolver(space, r, squares, checked), squares, p)
	if err != nil {
		return nil, refusal(err)
	}
	d.solveFrom(checked.Start)
	res, err := d.result()
	res.ResidualNorm = squares.ResidualNorm()
	return res, err
}

// roughTol is the tolerance from which a user wants speed, and no refinement.
const roughTol = 1e-6

// beginSquares gives a solver the box, and the methods that work from the residual.
func beginSquares(s *solver, squares *objective.Squares, p LeastSquaresProblem) (*driver, error) {
	if err := s.Point.Set(s.Space, p.Lower, p.Upper); err != nil {
		return nil, err
	}
	inner := newton.NewCGLS(s.Space, s.Run, squares, s.Point)
	if s.System.Inner = inner; s.settings.Tol < roughTol {
		s.refinement = step.NewRefinement(&s.Parts, squares, inner, s.settings.Tol)
		s.methods[step.Refinement] = s.refinement
	}
	if s.Model.CMax == 0 { // the origin is a minimiser if it is feasible, and reflective steps would leave it
		s.settings.Method = ActiveSet
	}
	return s.begin()
}

func (p LeastSquaresProblem) check() (cols int, err error) {
	if p.A == nil {
		return 0, errors.New("the operator A is nil")
	}
	rows, cols := p.A.Dims()
	switch {
	case rows < 1 || cols < 1:
		err = fmt.Errorf("the operator A is %d × %d", rows, cols)
	case len(p.B) != rows:
		err = fmt.Errorf("len(B) = %d, but A has %d rows", len(p.B), rows)
	case !(p.Damping >= 0) || math.IsInf(p.Damping*p.Damping, 1):
		err = fmt.Errorf("the Damping, %v, is negative or not finite", p.Damping)
	default:
		err = errors.Join(finite.Check("B", p.B), mem.Check("the solve", workBytes*float64(cols)+24*float64(rows)))
	}
	return cols, err
}
