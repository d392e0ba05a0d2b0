package rn

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// Solve finds a minimiser of the problem: a global one if H is positive
// semidefinite, and a local one otherwise.
//
// The error is nil only if the Status is Optimal. The Result is nil only if the
// solve could not begin: the input is wrong, or would not fit in memory. Solve
// changes none of its arguments, and leaves no goroutine behind.
func Solve(ctx context.Context, p Problem, settings *Settings) (*Result, error) {
	s, err := NewSolver(p.H, settings)
	if err != nil {
		return nil, err
	}
	return s.solve(ctx, p)
}

// A Solver solves a sequence of problems with one H, such as time steps. It
// keeps its work vectors and the preconditioner's analysis, starts each solve
// from the last solution, and once warm allocates only the Result. H must not
// change. A Solver is not safe for concurrent use.
type Solver struct {
	state *state
	warm  bool
}

// NewSolver returns a solver for problems with this H. The analysis waits for
// the first call of Solve, which can be cancelled.
func NewSolver(h operator.Operator, settings *Settings) (*Solver, error) {
	if h == nil {
		return nil, errors.New("rn: H is nil")
	}
	s, err := newSharedState(linop.NetworkOf(h), h.Dim(), settings)
	if err != nil {
		return nil, err
	}
	s.user = h
	return &Solver{state: s}, nil
}

// Solve is the function Solve for the solver's H, with this linear term and
// these bounds. The Result is the caller's to keep.
func (s *Solver) Solve(ctx context.Context, c, lower, upper []float64) (*Result, error) {
	res, err := s.solve(ctx, Problem{C: c, Lower: lower, Upper: upper})
	if res != nil {
		res.X, res.Gradient = slices.Clone(res.X), slices.Clone(res.Gradient)
	}
	return res, err
}

// Reset makes the next solve start from start, or cold if that is nil, and not
// from the last solution.
func (s *Solver) Reset(start []float64) error {
	settings := s.state.settings
	settings.Start = start
	_, err := settings.withDefaults(s.state.space.Len())
	if err = s.state.space.Team.Agree(err); err != nil {
		return fmt.Errorf("rn: %w", err)
	}
	s.state.settings, s.warm = settings, false
	return nil
}

// solve returns a result that is in the solver's own vectors.
func (s *Solver) solve(ctx context.Context, p Problem) (*Result, error) {
	st := s.state
	defer st.close(st.open(ctx, time.Now()))
	if err := s.prepare(p); err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}
	start := st.settings.Start
	if s.warm {
		start = st.point.X
	}
	if err := st.checkStart(start); err != nil {
		return nil, err
	}
	st.solveFrom(start)
	s.warm = st.run.Status() != run.Unbounded && st.run.Status() != run.NumericalError
	return st.result()
}

// prepare checks the problem, and on the first call analyses H.
func (s *Solver) prepare(p Problem) error {
	st := s.state
	defer st.run.Spend(&st.run.Time.Setup, st.run.Began())
	if err := st.set(st.space, p); err != nil {
		return err
	}
	if st.local.H != nil {
		return st.system.Build()
	}
	h, err := bind(st.user, st.space)
	if err != nil {
		return err
	}
	return st.attach(h)
}

// symmetryTol lets pass the noise of an operator in single precision. The
// function operator.Check is stricter.
const symmetryTol = 1e-6

// bind prepares h for a solve, and makes the cheap test of its symmetry.
func bind(h operator.Operator, space *kernel.Space) (*linop.Bound, error) {
	if g, ok := h.(operator.HasGrid); ok {
		var err error
		if h, err = operator.OnGrid(g, g.Shape()...); err != nil {
			return nil, err
		}
	}
	b, err := linop.Bind(h, space)
	if _, ours := h.(linop.Streamer); err == nil && !ours {
		err = b.CheckSymmetry(symmetryTol)
	}
	return b, err
}
