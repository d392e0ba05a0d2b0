// Package newton solves the linear systems of a solve, each of which is
// (H + diag(shift))s = r with a shift that is not negative. A shift of +Inf holds
// its variable still.
package newton

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// An Inner iteration solves a system whose right-hand side is −g, as cg.Solver does.
type Inner interface {
	Solve(x, r, shift []float64, m linop.Preconditioner, settings cg.Settings) cg.Result
}

// A System is the Newton system at the current point. A step or the optimality
// test forms it in Shift and RHS, and Solve puts the solution in Step.
type System struct {
	Shift, RHS, Step []float64
	Effort           Effort
	Preconditioner   Preconditioner
	// Inner is CG unless it is replaced.
	Inner Inner

	space *kernel.Space
	run   *run.Run
	point *iterate.Point
	model *objective.Model
	cg    cg.Solver
	precision

	lambda     float64 // the last regularisation
	indefinite bool
}

// New returns the system of a model, with a preconditioner by this method.
func New(space *kernel.Space, r *run.Run, m *objective.Model, p *iterate.Point, method precond.Method) *System {
	s := &System{Shift: space.Borrow(), RHS: space.Borrow(), Step: space.Borrow(), space: space, run: r, point: p, model: m}
	s.Inner, s.Preconditioner = &s.cg, Preconditioner{method: method, run: r, model: m, point: p}
	return s
}

// Begin starts a solve. Its error is that of a preconditioner that cannot serve H.
func (s *System) Begin() error {
	s.Effort, s.lambda, s.indefinite = newEffort(), 0, false
	return s.Preconditioner.begin()
}

// Indefinite reports whether this solve has met negative curvature.
func (s *System) Indefinite() bool { return s.indefinite }

// SawCurvature is told of the relative curvature along some direction.
func (s *System) SawCurvature(curvature float64) {
	s.indefinite = s.indefinite || curvature < -s.model.CurvatureTol()
}

// Solve solves for the Step, until the residual has fallen by tol. If the matrix
// is not positive definite, it leaves a direction that shows it in RHS.
func (s *System) Solve(tol float64) cg.Result {
	if res, ok := s.solveSingle(tol); ok {
		return res
	}
	s.Widen()
	return s.solve(s.Shift, tol)
}

func (s *System) solve(shift []float64, tol float64) cg.Result {
	if !s.Preconditioner.Update(shift, s.RHS) {
		curvature, length := s.model.H.Shifted(s.Step, s.RHS, shift)
		s.space.Fill(s.Step, 0)
		return cg.Result{Reason: cg.NegativeCurvature, Curvature: min(curvature/length, 0)}
	}
	res := s.iterate(s.Inner, s.Step, s.RHS, shift, cg.Settings{Tol: tol, MaxIter: s.Effort.budget})
	s.Effort.exhausted = res.Iterations >= s.Effort.budget
	return res
}

// Resolve solves another system by CG, with the preconditioner as it was last
// updated: for this shift or one close to it. A MaxIter of zero is the Effort's.
func (s *System) Resolve(x, r, shift []float64, settings cg.Settings) cg.Result {
	settings.MaxIter = cmp.Or(settings.MaxIter, s.Effort.budget)
	res := s.iterate(&s.cg, x, r, shift, settings)
	s.Effort.exhausted = res.Iterations >= s.Effort.budget
	return res
}

func (s *System) iterate(by Inner, x, r, shift []float64, settings cg.Settings) cg.Result {
	if s.run.Interrupted() {
		s.space.Fill(x, 0)
		return cg.Result{Reason: cg.Canceled}
	}
	defer s.run.Spend(&s.run.Time.CG, time.Now())
	pre := &s.Preconditioner
	s.cg.Use(s.model.H)
	settings.MaxIter = min(settings.MaxIter, MaxIter(s.space), pre.patience())
	settings.Energy = settings.Norm == nil && s.byEnergy(settings.Tol)
	res := by.Solve(x, r, shift, pre.m, settings)
	if res.Reason == cg.BadPreconditioner && pre.m != nil && !s.run.Interrupted() {
		pre.fallBack(errors.New("it is not positive definite"))
		if res.Iterations == 0 {
			res = by.Solve(x, r, shift, nil, settings)
		}
	}
	s.run.CGIterations += res.Iterations
	res.Curvature = min(res.Curvature, 0)
	if res.Reason == cg.NumericalError && !s.run.Interrupted() {
		s.run.Stop(run.NumericalError, errors.New("the Newton step overflows"))
	}
	if s.model.H.Strayed && !s.model.Exact() {
		s.model.Approximation.RejectStep()
	}
	return res
}

// byEnergy reports whether a solve to this tolerance may be judged by its energy. On a
// plate, the first iterations raise the residual a thousandfold while they remove most of
// the error. A rough step need not wait for it to come down again.
func (s *System) byEnergy(tol float64) bool {
	return s.Effort.FourthOrder && tol >= centralTol && s.Preconditioner.Multilevel()
}

// MaxIter returns the most iterations that a Krylov method is given. In exact
// arithmetic n would do; rounding can delay convergence several times over.
func MaxIter(space *kernel.Space) int { return 10*space.Total() + 100 }

// Regularise follows a Solve that met this curvature.
// It sets the Step to that of
// H + diag(shift) + λW², for a λ of at least least that is just large enough. Such a
// step moves all variables at once, where the direction tends to move a few.
func (s *System) Regularise(curvature, least, tol float64) {
	lifted := s.space.Borrow()
	defer s.space.Return(lifted)
	remembered := s.lambda / 4
	if !s.model.Exact() { // what an earlier H needed says little about this one
		remembered /= 4
	}
	if s.lambda = max(-2*curvature, remembered, least); math.IsNaN(s.lambda) {
		s.lambda = 1
	}
	const tries = 40 // each multiplies λ by two or more
	for range tries {
		s.space.Regularise(lifted, s.Shift, s.model.W, s.lambda)
		s.space.Scale(s.RHS, s.point.G, -1)
		s.space.Hold(s.RHS, s.RHS, lifted)
		res := s.solve(lifted, max(tol, looseTol))
		if !res.Indefinite() {
			return
		}
		s.lambda = 2 * (s.lambda - res.Curvature)
	}
}

// TakeDirection returns the direction that Solve left in RHS, for the caller to
// give back to the space.
func (s *System) TakeDirection() (direction []float64) {
	direction, s.RHS = s.RHS, s.space.Borrow()
	return direction
}
