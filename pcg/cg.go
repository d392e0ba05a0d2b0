package pcg

import (
	"context"
	"math"

	"github.com/carom/carom/internal/solvers/cg"
)

// A Result describes a call of Solve.
type Result struct {
	Reason     Reason
	Iterations int
	// Residual is ‖b − Ax‖/‖b‖, computed afresh from x. The norm divides
	// element i by √Aᵢᵢ, so it is the same in any units and for any preconditioner.
	// It is above Tol, though the Reason is Converged, if rounding allows no better.
	Residual float64
	// Direction is a vector p with pᵀAp ≤ 0, up to rounding, and Curvature is
	// pᵀAp/Σ|Hᵢᵢ|pᵢ². They are set for NegativeCurvature and ZeroCurvature.
	Direction []float64
	Curvature float64
}

// Solve solves Ax = b by preconditioned conjugate gradients from x = 0
// (Hestenes and Stiefel, 1952). A nil shift is zero, and a nil m is Jacobi's
// preconditioner. It panics if a slice has the wrong length.
//
// Solve overwrites b: with the residual, or with the Direction if there is one.
// However it stops, x is the last iterate, and has lowered ½xᵀAx − bᵀx.
func (s *Solver) Solve(ctx context.Context, x, b, shift []float64, m Preconditioner, settings Settings) Result {
	s.prepare(&settings, &shift, x, b)
	space := s.h.Space
	if space.Team.Enter(ctx) {
		defer space.Team.End()
	}
	given := space.Borrow()
	defer space.Return(given)
	space.Hold(given, b, shift)

	inner := s.cg.Solve(x, b, shift, m, cg.Settings{Tol: settings.Tol, MaxIter: settings.MaxIter})
	res := Result{Reason: Reason(inner.Reason), Iterations: inner.Iterations, Residual: inner.Residual}
	switch {
	case inner.Indefinite():
		res.Direction, res.Curvature = b, inner.Curvature
		r := space.Borrow()
		defer space.Return(r)
		res.Residual = s.residual(r, given, x, shift)
	case res.Iterations > 0 && res.Reason != NumericalError:
		res.Residual = s.residual(b, given, x, shift)
	}
	return res
}

// residual sets r = b − Ax, and returns its norm relative to b's. It overwrites b.
func (s *Solver) residual(r, b, x, shift []float64) float64 {
	space := s.h.Space
	s.h.Shifted(r, x, shift)
	space.Combine(r, b, r, 1, -1)
	unit := space.LargestRatio(b, s.h.Units) // divided out, so that no square overflows or underflows
	norm := func(v []float64) float64 {
		space.Scale(b, v, 1/unit)
		squares, _, _ := space.Residual(b, shift, s.h.Units)
		return math.Sqrt(squares)
	}
	given := norm(b)
	return norm(r) / given
}
