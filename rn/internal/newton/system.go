// Package newton solves the linear systems H + diag(shift) of a solve.
package newton

import (
	"errors"
	"fmt"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/team"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// An Inner is an inner iteration.
type Inner func(x, r, shift []float64, m pcg.Preconditioner, settings pcg.Settings) pcg.Result

// A System is the Newton system, with its preconditioner.
type System struct {
	Shift, RHS, Step []float64
	Method           precond.Method
	User             *operator.Operator
	Inner            Inner
	M                precond.Preconditioner // nil once Jacobi's has taken over
	Budget           int                    // of CG iterations for a Newton step
	Exhausted        bool                   // the last system used up the budget
	GaveWay          bool                   // the preconditioner has failed

	mName string
	space *kernel.Space
	run   *run.Run
	local *objective.Model
}

// New returns the system of a model.
func New(space *kernel.Space, r *run.Run, model *objective.Model) *System {
	return &System{space: space, run: r, local: model}
}

// A system gets a budget of iterations, between these two and at most about 10n.
// On a nearly singular one, CG's late iterations only add long moves that the
// bounds then spoil, so the budget grows only while its steps turn out well.
const FirstBudget, MaxBudget = 400, 50000

// Build analyses H, unless that is done or has failed before.
func (s *System) Build() error {
	if s.M != nil || s.GaveWay {
		return nil
	}
	method, h := s.Method, *s.User
	if _, builtIn := method.(precond.Kind); builtIn {
		h = operator.Operator(s.local.H)
	}
	m, err := method.New(team.NewContext(s.run.Context(), s.space.Team), h)
	if err == nil && m == nil {
		err = errors.New("its method returned nil")
	}
	unsuitable := s.space.Team.Any(errors.Is(err, precond.ErrUnsuitable))
	switch s.mName, err = method.String(), s.space.Team.Agree(err); {
	case unsuitable && !errors.Is(err, precond.ErrUnsuitable): // it is another rank's
		return fmt.Errorf("%w: %w", precond.ErrUnsuitable, err)
	case unsuitable:
		return err
	case err == nil:
		s.M = m
	case !s.run.Interrupted():
		s.giveWay(err)
	}
	return nil
}

func (s *System) Name() string {
	if chosen, ok := s.M.(fmt.Stringer); ok && s.Method == precond.Auto {
		return chosen.String()
	}
	return s.mName
}

// giveWay replaces a preconditioner that has failed by Jacobi's, which cannot.
func (s *System) giveWay(reason error) {
	s.run.Note(fmt.Sprintf("the preconditioner %s gave way to jacobi: %v", s.Name(), reason))
	s.M, s.mName, s.GaveWay = nil, precond.Jacobi.String(), true
}

// Update gives the preconditioner a shift. If it finds the matrix indefinite,
// Update sets direction to the evidence and reports false.
func (s *System) Update(shift, direction []float64) (definite bool) {
	if s.M == nil {
		return true
	}
	defer s.run.Spend(&s.run.Time.Precond, time.Now())
	err := s.space.Team.Agree(s.M.Update(shift))
	if f, ok := s.M.(linop.Factoriser); ok && err != nil && !s.local.H.Semidefinite() && f.NegativeCurvature(direction) {
		return false
	}
	if err != nil && !s.run.Interrupted() {
		s.giveWay(err)
	}
	return true
}

// Solve solves (H + diag(shift))x = r to a relative tolerance. If the
// matrix is not positive definite, it returns a curvature that is at most zero,
// relative to the units, and leaves the direction in r.
func (s *System) Solve(x, r, shift []float64, tol float64) (curvature float64, definite bool) {
	if !s.Update(shift, r) {
		curvature, length := s.local.H.Shifted(x, r, shift)
		s.space.Fill(x, 0)
		return min(curvature/length, 0), false
	}
	return s.SolveUpdated(s.Inner, x, r, shift, tol)
}

// SolveUpdated is Solve by a model's inner iteration, for the shift that
// the preconditioner has already.
func (s *System) SolveUpdated(by Inner, x, r, shift []float64, tol float64) (curvature float64, definite bool) {
	if s.run.Interrupted() {
		s.space.Fill(x, 0)
		return 0, true
	}
	defer s.run.Spend(&s.run.Time.CG, time.Now())
	settings := pcg.Settings{Tol: tol, MaxIter: min(10*s.space.Total()+100, s.Budget)}
	if m, ok := s.M.(linop.Impatient); ok {
		settings.MaxIter = min(settings.MaxIter, m.Patience())
	}
	res := by(x, r, shift, s.M, settings)
	if res.Reason == pcg.BadPreconditioner && s.M != nil && !s.run.Interrupted() {
		s.giveWay(errors.New("it is not positive definite"))
		if res.Iterations == 0 {
			res = by(x, r, shift, nil, settings)
		}
	}
	s.run.CGIterations += res.Iterations
	s.Exhausted = res.Iterations >= s.Budget
	if res.Reason == pcg.NumericalError && !s.run.Interrupted() {
		s.run.Stop(run.NumericalError, errors.New("the Newton step overflows"))
	}
	return min(res.Curvature, 0), res.Direction == nil
}

// Rebudget adapts the budget to how a Newton step turned out.
func (s *System) Rebudget(good bool) {
	if !good {
		s.Budget = max(s.Budget/2, FirstBudget)
	} else if s.Exhausted {
		s.Budget = min(4*s.Budget, MaxBudget)
	}
}
