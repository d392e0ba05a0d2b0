package rn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/rn/internal/newton"
)

// A Sensitivity holds the derivatives of wᵀx, where x is the solution of a
// problem and w a fixed vector, with respect to each element of the problem's vectors.
type Sensitivity struct {
	C, Lower, Upper []float64
	// OneSided is set if x is degenerate: to within Tol, a variable is on a bound
	// with a zero multiplier. The derivatives then hold only for changes that
	// keep such variables as they are in x, on their bounds or off them.
	OneSided bool
}

// Differentiate returns the derivatives of wᵀx at a solution x of p, such as a
// Result's X. It takes one linear solve, to the settings' Tol, on the free
// variables F: with H_FF·y_F = w_F, the derivative by C is −y, and that by an
// active bound is w − Hy. For a fixed variable it goes to the bound that its
// multiplier presses on.
//
// It fails if x is not a solution, or if it does not determine wᵀx: if H_FF is
// singular, and w_F is not in its range.
func Differentiate(ctx context.Context, p Problem, x, w []float64, settings *Settings) (*Sensitivity, error) {
	opened, err := open(p.H, settings)
	if err != nil {
		return nil, err
	}
	s := opened.solver
	defer openSpan(ctx, s.Space, s.Run, s.settings.Timeout, time.Now()).close()
	if _, err = opened.prepare(p); err == nil {
		err = s.standAt(x, w)
	}
	if err != nil {
		return nil, s.explain(err)
	}

	space := s.Space
	d := &Sensitivity{C: space.Borrow(), Lower: space.Borrow(), Upper: space.Borrow()}
	// A solve may leave a degenerate variable as far as Tol from its bound.
	_, degenerate := s.Test.Critical(s.System.Step, s.settings.Tol)
	space.Fill(s.System.Shift, 0)
	space.HoldActive(s.System.Shift, s.System.RHS, s.Point.X, s.Point.Lower, s.Point.Upper)
	y := d.C
	if err := s.solveFully(y, w); err != nil {
		return nil, s.explain(err)
	}
	d.OneSided = degenerate > 0
	s.Model.H.Apply(s.System.RHS, y)
	for i, v := range x {
		l, u := kernel.At(s.Point.Lower, i), kernel.At(s.Point.Upper, i)
		d.C[i], d.Lower[i], d.Upper[i] = 0-y[i], 0, 0
		switch {
		case v == l && (l < u || s.Point.G[i] >= 0):
			d.Lower[i] = w[i] - s.System.RHS[i]
		case v == u:
			d.Upper[i] = w[i] - s.System.RHS[i]
		}
		d.OneSided = d.OneSided || l == u && math.Abs(s.Point.G[i]) <= s.Test.ZeroMultiplier()*kernel.At(s.Model.W, i)
	}
	return d, nil
}

// standAt puts the solver at x, which must be a first-order point.
func (s *solver) standAt(x, w []float64) error {
	if n := s.Space.Len(); len(x) != n || len(w) != n {
		return fmt.Errorf("len(x) = %d and len(w) = %d, but there are %d variables", len(x), len(w), n)
	}
	if err := errors.Join(finite.Check("x", x), finite.Check("w", w)); err != nil {
		return err
	}
	s.Point.Start(x)
	if !slices.Equal(s.Point.X, x) {
		return errors.New("x is not a solution: it is outside the box")
	}
	// The solution may be from a looser solve than this one.
	const loosest = 1e-3
	if s.Test.Measure(false); s.Run.Interrupted() {
		return s.Run.Cause()
	} else if !(s.Test.Residual <= loosest || s.Test.Passed()) {
		return fmt.Errorf("x is not a solution: its residual is %.1e", s.Test.Residual)
	}
	return nil
}

// solveFully solves (H + diag(shift))y = b to the tolerance, restarting from the
// true residual, since an impatient preconditioner may cut a solve short.
func (s *solver) solveFully(y, b []float64) error {
	space := s.Space
	space.Fill(y, 0)
	space.Hold(s.System.RHS, b, s.System.Shift)
	unit := space.LargestRatio(s.System.RHS, s.Model.W) // divided out, so that no square overflows or underflows
	if unit == 0 {
		return nil
	}
	var initial float64
	const rounds = 8
	for round := range rounds {
		s.Model.H.Apply(s.System.RHS, y)
		space.Combine(s.System.RHS, b, s.System.RHS, 1/unit, -1)
		space.Hold(s.System.RHS, s.System.RHS, s.System.Shift)
		squares, _, _ := space.Residual(s.System.RHS, s.System.Shift, s.Model.W)
		if round == 0 {
			initial = squares
		}
		size, _ := space.Size(y, s.Model.W)
		enough := max(s.settings.Tol*s.settings.Tol*initial, kernel.Rounding*kernel.Rounding*size)
		if squares <= enough {
			if squares > max(s.settings.Tol, 1e-6)*initial {
				break // y is so large that it only hides the residual in rounding
			}
			space.Scale(y, y, unit)
			return nil
		}
		definite := s.System.Preconditioner.Update(s.System.Shift, s.System.Step) &&
			!s.System.Resolve(s.System.Step, s.System.RHS, s.System.Shift, cg.Settings{Tol: math.Sqrt(enough/squares) / 2, MaxIter: newton.MaxBudget}).Indefinite()
		if s.Run.Interrupted() {
			return s.Run.Cause()
		} else if !definite {
			break
		}
		space.Combine(y, y, s.System.Step, 1, 1)
	}
	return errors.New("x has no derivative: H is singular or indefinite on the free variables")
}

// explain returns the error of a Differentiate that was interrupted, or else refused.
func (s *solver) explain(err error) error {
	if s.Run.Ended() {
		return failure(Status(s.Run.Status()), s.Run.Cause())
	}
	return refusal(err)
}
