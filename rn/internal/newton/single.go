package newton

import (
	"time"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
)

// A precision says where the system is. A step needs few digits, and the next gradient
// corrects it, so while steps go well they are solved for in single precision, if the
// preconditioner offers that. A working-set system then has no other copy.
type precision struct {
	single  linop.Single // has the system, and Shift, RHS and Step are nil
	solved  bool         // it has the step too
	working bool         // working-set steps have their turn
}

// BeginWorkingSet lets Bind form its systems in single precision.
func (s *System) BeginWorkingSet() {
	s.working = true
	s.narrow()
}

// EndWorkingSet ends that. It leaves Shift, RHS and Step with arbitrary contents.
func (s *System) EndWorkingSet() {
	s.working, s.solved = false, false
	s.borrow()
}

// narrow gives up the three vectors if single precision is on offer, and reports whether it is.
func (s *System) narrow() bool {
	single := s.offer()
	if s.solved = false; single != nil {
		s.space.Return(s.Step, s.RHS, s.Shift)
		s.single, s.Shift, s.RHS, s.Step = single, nil, nil, nil
		s.Preconditioner.Outdate()
	}
	return single != nil
}

// offer returns the system in single precision, or nil if the next is to be in double.
func (s *System) offer() linop.Single {
	if !s.Effort.single() || s.Inner != &s.cg || !s.point.CanRelax() || s.run.Interrupted() {
		return nil
	}
	return s.Preconditioner.single()
}

// Bind forms the working-set system, and returns the measures of kernel.Space.Bind.
// Whoever then needs Shift, RHS or Step must call Widen.
func (s *System) Bind() (scaled, plain, cMax, termsMax, relative, changed float64) {
	p, c := s.point, s.model.C
	if s.working && s.narrow() {
		return s.single.Bind(p.X, p.G, c, p.Lower, p.Upper)
	}
	s.borrow()
	return s.space.Bind(s.Shift, s.RHS, p.X, p.G, c, p.Lower, p.Upper, s.model.W)
}

// Widen puts the system of the last Bind, and its step if there is one, in Shift, RHS and Step.
func (s *System) Widen() {
	if p := s.point; s.single != nil {
		s.borrow()
		s.space.Bind(s.Shift, s.RHS, p.X, p.G, s.model.C, p.Lower, p.Upper, s.model.W)
	}
}

// borrow goes back to the three vectors.
func (s *System) borrow() {
	if s.single == nil {
		return
	}
	if s.Step = s.space.Borrow(); s.solved {
		s.single.Store(s.Step)
	}
	s.single.Release()
	s.single, s.Shift, s.RHS = nil, s.space.Borrow(), s.space.Borrow()
}

// Relax is that of the point, with no step. Bind or Widen must follow.
func (s *System) Relax() { s.point.Relax(linop.Step{}, s.single) }

// StepAndRelax is Relax after the step of the last Solve. It returns the change in the objective.
func (s *System) StepAndRelax() (change float64) {
	return s.point.Relax(linop.Step{Vector: s.Step, Single: s.single}, s.single)
}

// solveSingle is Solve in single precision. It reports false if that is not on offer, or
// if it fails, and then the rest of the solve is in double.
func (s *System) solveSingle(tol float64) (res cg.Result, ok bool) {
	single := s.single
	if !s.working {
		single = s.offer()
	}
	// A plate's step is so smooth that its own rounding would leave most of the residual.
	if s.Effort.double = s.Effort.double || s.Effort.FourthOrder && tol < centralTol; single == nil || s.Effort.double {
		return res, false
	}
	defer s.run.Spend(&s.run.Time.CG, time.Now())
	if !s.working {
		single.Load(s.Shift, s.RHS, s.Step)
		defer single.Release()
		s.Preconditioner.Outdate()
	}
	s.cg.Use(s.model.H)
	res = s.cg.SolveSingle(single, cg.Settings{Tol: tol, Energy: s.byEnergy(tol)})
	s.run.CGIterations += res.Iterations
	ok = res.Iterations > 0 && !res.Indefinite() && res.Reason != cg.NumericalError
	s.Effort.double, s.Effort.exhausted = res.Reason != cg.Converged, false
	if s.solved = ok && s.working; ok && !s.working {
		single.Store(s.Step)
	}
	return res, ok
}
