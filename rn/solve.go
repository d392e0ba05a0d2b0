package rn

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// Solve finds a minimiser of the problem: a global one if H is positive
// semidefinite, and a local one otherwise.
//
// The error is nil only if the Status is Optimal. The Result is nil only if the
// solve could not begin: the input is wrong, or would not fit in memory. Solve
// changes none of its arguments, and leaves no goroutine behind.
func Solve(ctx context.Context, p Problem, settings *Settings) (*Result, error) {
	s, err := open(p.H, settings)
	if err != nil {
		return nil, err
	}
	return s.solve(ctx, p)
}

// A Solver solves a sequence of problems with one H, such as time steps. It
// keeps its work vectors and the preconditioner's analysis, starts each solve
// from the last solution, and once warm allocates only the Result. H must not
// change but by Update. A Solver is not safe for concurrent use.
type Solver struct {
	solver    *solver
	quadratic *objective.Quadratic
	h         operator.Operator
	analysed  bool // the quadratic has h
	warm      bool // the next solve starts from the last
}

// NewSolver returns a solver for problems with this H. The analysis waits for
// the first call of Solve, which can be cancelled.
func NewSolver(h operator.Operator, settings *Settings) (*Solver, error) {
	s, err := open(h, settings)
	if err == nil {
		s.solver.settings.Start = slices.Clone(s.solver.settings.Start)
	}
	return s, err
}

// open is NewSolver for one solve, which need not copy the Start.
func open(h operator.Operator, settings *Settings) (*Solver, error) {
	if h == nil {
		return nil, refusal(errors.New("H is nil"))
	}
	space, checked, err := newSpace(linop.NetworkOf(h), h.Dim(), settings)
	if err != nil {
		return nil, refusal(err)
	}
	r := run.New(space.Team)
	q := objective.NewQuadratic(space, r)
	return &Solver{solver: newSolver(space, r, q, checked), quadratic: q, h: h}, nil
}

// Solve is the function Solve for the solver's H, with this linear term and
// these bounds. The Result is the caller's to keep. A solve that is cancelled leaves
// the solver as good as new.
func (s *Solver) Solve(ctx context.Context, c, lower, upper []float64) (*Result, error) {
	res, err := s.solve(ctx, Problem{C: c, Lower: lower, Upper: upper})
	if res != nil {
		res.X, res.Gradient = slices.Clone(res.X), slices.Clone(res.Gradient)
	}
	return res, err
}

// Reset makes the next solve start from a copy of start, or cold if that is nil, and
// not from the last solution.
func (s *Solver) Reset(start []float64) error {
	settings := s.solver.settings
	settings.Start = slices.Clone(start)
	_, err := settings.withDefaults(s.solver.Space.Len())
	if err = s.solver.Space.Team.Agree(err); err != nil {
		return refusal(err)
	}
	s.solver.settings, s.warm = settings, false
	return nil
}

// Update replaces H by one of the same size. The next solve still starts from the
// last solution. If the new H has the same sparsity pattern, as in each step of a
// nonlinear problem on one mesh, the preconditioner keeps its analysis.
func (s *Solver) Update(h operator.Operator) (err error) {
	space := s.solver.Space
	switch {
	case h == nil:
		err = errors.New("H is nil")
	case linop.NetworkOf(h) != space.Team.Network():
		err = errors.New("the new H is not on the same ranks as the solver")
	case h.Dim() != space.Len():
		err = fmt.Errorf("the new H has %d variables, but the solver has %d", h.Dim(), space.Len())
	}
	if err = space.Team.Agree(err); err != nil {
		return refusal(err)
	}
	s.h, s.analysed = h, false
	return nil
}

// solve returns a result that is in the solver's own vectors.
func (s *Solver) solve(ctx context.Context, p Problem) (*Result, error) {
	parts := s.solver
	defer openSpan(ctx, parts.Space, parts.Run, parts.settings.Timeout, time.Now()).close()
	start := parts.settings.Start
	if s.warm {
		start = parts.Point.X
	}
	d, err := s.prepare(p)
	if t := parts.Space.Team; err == nil && t.Any(start == nil && parts.Space.Len() > 0) && t.Any(len(start) > 0) {
		err = errors.New("some ranks have a Start and some have none")
	}
	if err != nil {
		return nil, refusal(err)
	}
	d.solveFrom(start)
	res, err := d.result()

	switch res.Status {
	case Unbounded, NumericalError:
		s.warm = false
	case Canceled, TimeLimit: // a solve in slices of time must get on
		parts.System.Preconditioner.Discard()
		s.warm = s.warm || res.Status == TimeLimit && res.Iterations > 0
	default:
		s.warm = true
	}
	return res, err
}

// prepare checks the problem, and analyses H unless that is done.
func (s *Solver) prepare(p Problem) (*driver, error) {
	parts := s.solver
	if err := s.quadratic.SetLinear(p.C, p.Constant); err != nil {
		return nil, err
	}
	if err := parts.Point.Set(parts.Space, p.Lower, p.Upper); err != nil {
		return nil, err
	}
	if s.analysed {
		parts.Model.H.Products, parts.Model.H.Err = 0, nil
	} else if err := s.quadratic.SetHessian(s.h); err != nil {
		return nil, err
	} else {
		s.analysed = parts.Space.Team.Err() == nil
	}
	return parts.begin()
}
