package pcg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// An Eigenpair describes a call of Leftmost.
type Eigenpair struct {
	Reason     Reason
	Iterations int
	// Value is the estimate of the least eigenvalue. It is never below it, up to rounding.
	Value float64
	// Residual is ‖Av − λv‖, relative to an estimate of ‖A‖.
	Residual float64
}

// Leftmost sets v to a unit eigenvector of the least eigenvalue of A, among the
// variables that the shift does not hold. A nil shift is zero. With a
// preconditioner it solves Av = λMv, whose λ have the same signs as A's.
//
// It runs Lanczos's process from a fixed random start, and once more to form v,
// so it takes two products for each iteration. It panics if a slice has the
// wrong length. If all variables are held, v and the Value are zero.
func (s *Solver) Leftmost(ctx context.Context, v, shift []float64, m Preconditioner, settings Settings) Eigenpair {
	s.prepare(&settings, &shift, v)
	space, p := s.h.Space, &s.process
	if space.Team.Enter(ctx) {
		defer space.Team.End()
	}
	plain, size := m == nil, 1.0
	if plain { // M = size·I keeps the process's squares within float64
		unit, _, _ := space.Summarise(s.h.Units, 0)
		size = unit * unit
		s.identity, m = multiple(size), &s.identity
	}
	p.Begin(s.h, shift, m)
	defer p.End()

	pair := s.converge(settings)
	pair.Value *= size
	switch {
	case p.Broken() && s.h.Err == nil && !plain:
		pair.Reason = BadPreconditioner
	case p.Broken():
		pair.Reason = NumericalError
	case pair.Reason != Canceled && pair.Iterations > 0:
		p.Vector(v)
		space.Scale(v, v, 1/math.Sqrt(space.Dot(v, v)))
		return pair
	}
	space.Fill(v, 0)
	return pair
}

// converge steps the process until its leftmost Ritz pair meets the settings.
func (s *Solver) converge(settings Settings) Eigenpair {
	p, pair := &s.process, Eigenpair{Reason: Converged}
	for due := 1; p.Step() && !p.Broken(); {
		pair.Iterations = p.Steps()
		if s.h.Space.Team.Err() != nil {
			pair.Reason = Canceled
			break
		}
		if pair.Iterations < min(due, settings.MaxIter) && !p.Exhausted() {
			continue
		}
		due += 1 + pair.Iterations/20 // the test costs O(k), so it gets rarer as k grows
		if pair.Value, pair.Residual = p.Leftmost(); pair.Residual > 0 {
			pair.Residual /= p.Norm()
		}
		if pair.Residual <= settings.Tol {
			break
		}
		if pair.Iterations >= settings.MaxIter {
			pair.Reason = IterationLimit
			break
		}
	}
	return pair
}

// A multiple of the identity is the M of the plain eigenproblem.
type multiple float64

func (a *multiple) Apply(dst, r []float64) { floats.ScaleTo(dst, 1/float64(*a), r) }
