package rn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/carom/carom/internal/kernel"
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
	solver, err := NewSolver(p.H, settings)
	if err != nil {
		return nil, err
	}
	s := solver.state
	defer s.close(s.open(ctx, time.Now()))
	if err = solver.prepare(p); err == nil {
		err = s.standAt(x, w)
	}
	if err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}

	space := s.space
	d := &Sensitivity{C: space.Borrow(), Lower: space.Borrow(), Upper: space.Borrow()}
	s.hair = s.settings.Tol // a solve may leave a degenerate variable this far from its bound
	_, degenerate := cone{state: s, side: s.system.Step}.open()
	space.Fill(s.system.Shift, 0)
	space.Keep(s.system.Shift, s.system.RHS, s.point.X, s.point.Lower, s.point.Upper)
	y := d.C
	if err := s.solveFully(y, w); err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}
	d.OneSided = degenerate > 0
	s.local.H.Apply(s.system.RHS, y)
	for i, v := range x {
		l, u := kernel.At(s.point.Lower, i), kernel.At(s.point.Upper, i)
		d.C[i], d.Lower[i], d.Upper[i] = 0-y[i], 0, 0
		switch {
		case v == l && (l < u || s.point.G[i] >= 0):
			d.Lower[i] = w[i] - s.system.RHS[i]
		case v == u:
			d.Upper[i] = w[i] - s.system.RHS[i]
		}
		d.OneSided = d.OneSided || l == u && math.Abs(s.point.G[i]) <= (s.load+s.noise)*kernel.At(s.local.W, i)
	}
	return d, nil
}

// standAt puts the state at x, which must be a first-order point.
func (s *state) standAt(x, w []float64) error {
	if n := s.space.Len(); len(x) != n || len(w) != n {
		return fmt.Errorf("len(x) = %d and len(w) = %d, but there are %d variables", len(x), len(w), n)
	}
	if err := errors.Join(checkFinite("x", x), checkFinite("w", w)); err != nil {
		return err
	}
	s.space.Clip(s.point.X, x, s.point.Lower, s.point.Upper)
	if !slices.Equal(s.point.X, x) {
		return errors.New("x is not a solution: it is outside the box")
	}
	s.system.Budget = newton.MaxBudget
	s.point.Stale, s.phase, s.lenient = true, ActiveSet, true
	// The solution may be from a looser solve than this one.
	const loosest = 1e-3
	if s.measure(); s.run.Interrupted() {
		return s.run.Cause()
	} else if !(s.residual() <= max(loosest, s.settings.Tol)) {
		return fmt.Errorf("x is not a solution: its residual is %.1e", s.residual())
	}
	return nil
}

// solveFully solves (H + diag(shift))y = b to the tolerance, restarting from the
// true residual, since an impatient preconditioner may cut a solve short.
func (s *state) solveFully(y, b []float64) error {
	space := s.space
	space.Fill(y, 0)
	space.Hold(s.system.RHS, b, s.system.Shift)
	unit := space.LargestRatio(s.system.RHS, s.local.W) // divided out, so that no square overflows or underflows
	if unit == 0 {
		return nil
	}
	var initial float64
	const rounds = 8
	for round := range rounds {
		s.local.H.Apply(s.system.RHS, y)
		space.Combine(s.system.RHS, b, s.system.RHS, 1/unit, -1)
		space.Hold(s.system.RHS, s.system.RHS, s.system.Shift)
		squares, _, _ := space.Residual(s.system.RHS, s.system.Shift, s.local.W)
		if round == 0 {
			initial = squares
		}
		size, _ := space.Size(y, s.local.W)
		enough := max(s.settings.Tol*s.settings.Tol*initial, kernel.Rounding*kernel.Rounding*size)
		if squares <= enough {
			if squares > max(s.settings.Tol, 1e-6)*initial {
				break // y is so large that it only hides the residual in rounding
			}
			space.Scale(y, y, unit)
			return nil
		}
		_, definite := s.system.Solve(s.system.Step, s.system.RHS, s.system.Shift, math.Sqrt(enough/squares)/2)
		if s.run.Interrupted() {
			return s.run.Cause()
		} else if !definite {
			break
		}
		space.Combine(y, y, s.system.Step, 1, 1)
	}
	return errors.New("x has no derivative: H is singular or indefinite on the free variables")
}
