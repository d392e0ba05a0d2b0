package rn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/team"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/run"
)

// A system gets a budget of iterations, between these two and at most about 10n.
// On a nearly singular one, CG's late iterations only add long moves that the
// bounds then spoil, so the budget grows only while its steps turn out well.
const firstBudget, maxBudget = 400, 50000

// buildPreconditioner analyses H, unless that is done or has failed before.
func (s *state) buildPreconditioner() error {
	if s.m != nil || s.gaveWay {
		return nil
	}
	method, h := s.settings.Precond, s.user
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
		s.m = m
	case !s.run.Interrupted():
		s.giveWay(err)
	}
	return nil
}

func (s *state) preconditionerName() string {
	if chosen, ok := s.m.(fmt.Stringer); ok && s.settings.Precond == precond.Auto {
		return chosen.String()
	}
	return s.mName
}

// giveWay replaces a preconditioner that has failed by Jacobi's, which cannot.
func (s *state) giveWay(reason error) {
	s.run.Note(fmt.Sprintf("the preconditioner %s gave way to jacobi: %v", s.preconditionerName(), reason))
	s.m, s.mName, s.gaveWay = nil, precond.Jacobi.String(), true
}

// update gives the preconditioner a shift. If it finds the matrix indefinite,
// update sets direction to the evidence and reports false.
func (s *state) update(shift, direction []float64) (definite bool) {
	if s.m == nil {
		return true
	}
	defer s.run.Spend(&s.run.Time.Precond, time.Now())
	err := s.space.Team.Agree(s.m.Update(shift))
	if f, ok := s.m.(linop.Factoriser); ok && err != nil && !s.local.H.Semidefinite() && f.NegativeCurvature(direction) {
		return false
	}
	if err != nil && !s.run.Interrupted() {
		s.giveWay(err)
	}
	return true
}

// solveSystem solves (H + diag(shift))x = r to a relative tolerance. If the
// matrix is not positive definite, it returns a curvature that is at most zero,
// relative to the units, and leaves the direction in r.
func (s *state) solveSystem(x, r, shift []float64, tol float64) (curvature float64, definite bool) {
	if !s.update(shift, r) {
		curvature, length := s.local.H.Shifted(x, r, shift)
		s.space.Fill(x, 0)
		return min(curvature/length, 0), false
	}
	return s.solveUpdated(s.model, x, r, shift, tol)
}

// solveUpdated is solveSystem by a model's inner iteration, for the shift that
// the preconditioner has already.
func (s *state) solveUpdated(by model, x, r, shift []float64, tol float64) (curvature float64, definite bool) {
	if s.run.Interrupted() {
		s.space.Fill(x, 0)
		return 0, true
	}
	defer s.run.Spend(&s.run.Time.CG, time.Now())
	settings := pcg.Settings{Tol: tol, MaxIter: min(10*s.space.Total()+100, s.budget)}
	if m, ok := s.m.(linop.Impatient); ok {
		settings.MaxIter = min(settings.MaxIter, m.Patience())
	}
	res := by.solve(x, r, shift, s.m, settings)
	if res.Reason == pcg.BadPreconditioner && s.m != nil && !s.run.Interrupted() {
		s.giveWay(errors.New("it is not positive definite"))
		if res.Iterations == 0 {
			res = by.solve(x, r, shift, nil, settings)
		}
	}
	s.run.CGIterations += res.Iterations
	s.exhausted = res.Iterations >= s.budget
	if res.Reason == pcg.NumericalError && !s.run.Interrupted() {
		s.run.Stop(run.NumericalError, errors.New("the Newton step overflows"))
	}
	return min(res.Curvature, 0), res.Direction == nil
}

// newton solves the system in shift and r for the step. If the matrix is not
// positive definite it returns a direction that shows it, which the caller must
// give back to the space, and the step is that of H + diag(shift) + λW² for a λ
// just large enough. Such a step moves all variables at once, where a direction
// of negative curvature tends to move a few.
func (s *state) newton(tol float64) (direction []float64) {
	s.run.Iterations++
	curvature, definite := s.solveSystem(s.step, s.r, s.shift, tol)
	if definite {
		return nil
	}
	direction, s.r = s.r, s.space.Borrow()
	s.size = max(cmp.Or(s.size, s.gradient), s.rms(s.point.X))
	s.normalise(direction)
	s.nonconvex = s.nonconvex || curvature < -s.local.CurvatureTol()
	if s.seekRay(direction) {
		return direction
	}

	// Along a flat direction, the step should be about as long as a variable is
	// large, and the gradient's rounding errors should not outgrow the rest of it.
	lambda := max(-2*curvature, s.lambda/4, min(max(s.gradient/s.size, kernel.Rounding*s.terms/s.gradient), 1)/10, 1e-12)
	if math.IsNaN(lambda) {
		lambda = 1
	}
	lifted := s.space.Borrow()
	defer s.space.Return(lifted)
	const tries = 40 // each multiplies λ by two or more
	for range tries {
		s.space.Regularise(lifted, s.shift, s.local.W, lambda)
		s.space.Scale(s.r, s.point.G, -1)
		s.space.Hold(s.r, s.r, lifted)
		if curvature, definite = s.solveSystem(s.step, s.r, lifted, max(tol, looseTol)); definite {
			break
		}
		lambda = 2 * (lambda - curvature)
	}
	s.lambda = lambda
	return direction
}

// rebudget adapts the budget to how a Newton step turned out.
func (s *state) rebudget(good bool) {
	if !good {
		s.budget = max(s.budget/2, firstBudget)
	} else if s.exhausted {
		s.budget = min(4*s.budget, maxBudget)
	}
}

// normalise scales a direction so that its largest move is the typical size.
func (s *state) normalise(direction []float64) {
	_, largest := s.space.Size(direction, s.local.W)
	if scale := s.size / largest; scale > 0 && !math.IsInf(scale, 1) {
		s.space.Scale(direction, direction, scale)
	}
}
