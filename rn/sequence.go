package rn

import (
	"time"

	"github.com/carom/carom/internal/grid"
	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// coarsest is the size at which a problem is solved from cold.
	coarsest = 1000
	// coarseEnough ends the solve on a coarser grid, once a step gains only this
	// share of what the first did: the rest is less than the next grid will change.
	coarseEnough = 1e-2
)

// sequence sets x from the solution on the next coarser grid, if H is an
// elliptic stencil, and reports whether it did. That problem is this one
// restricted to x = Px₊, with the bounds imposed at the coarse nodes:
//
//	H₊ = PᵀHP,   c₊ = Pᵀc.
//
// It is solved in the same way, in vectors that this level is not yet using.
func (s *state) sequence() bool {
	stencil, ok := s.local.H.H.(*grid.Stencil)
	if !ok || s.run.Interrupted() || s.space.Total() <= coarsest || !s.local.H.Elliptic() {
		return false
	}
	defer s.run.Spend(&s.run.Time.Coarse, time.Now())
	team := s.space.Team
	coarse := stencil.Coarsen(team)
	if coarse == nil {
		return false
	}
	space := kernel.NewSpace(team, coarse.H.Dim())
	spare := s.space.Borrow()
	defer s.space.Return(spare)
	space.Return(spare, s.point.G, s.system.Shift, s.system.RHS)

	sub := s.coarseState(coarse, space)
	if sub == nil {
		return false
	}
	sub.solveFrom(nil)
	if sub.run.Status() == run.Unbounded || sub.run.Status() == run.NumericalError {
		return false
	}
	if sub.run.Status() == run.Canceled {
		s.run.Stop(run.Canceled, sub.run.Cause())
	}

	coarse.Interpolate(team, s.point.X, sub.point.X)
	if s.run.Interrupted() {
		s.space.Clip(s.point.X, s.point.X, s.point.Lower, s.point.Upper)
		return true
	}

	// Where all its coarse neighbours are on a bound, a node starts on it too.
	// Interpolation alone would lift it off an obstacle that is curved.
	const sure = 0.9
	side := s.system.Step
	space.Contact(sub.point.G, sub.point.X, sub.point.Lower, sub.point.Upper)
	coarse.Interpolate(team, side, sub.point.G)
	s.space.Place(s.point.X, side, s.point.Lower, s.point.Upper, sure)
	return true
}

// coarseState returns the state of the coarse problem, or nil if it overflows.
func (s *state) coarseState(coarse *grid.Coarse, space *kernel.Space) *state {
	team := space.Team
	p := Problem{C: space.Borrow(), Constant: s.constant}
	coarse.Restrict(team, p.C, s.local.C)
	inject := func(bound []float64) []float64 {
		v := space.Borrow()
		coarse.Inject(team, v, bound)
		return v
	}
	p.Lower, p.Upper = inject(s.point.Lower), inject(s.point.Upper)

	settings := Settings{Precond: precond.Auto, Tol: min(s.settings.Tol, 1e-6), MaxIter: 100, Callback: s.settings.Callback}
	sub := stateIn(space, settings)
	sub.user, sub.level = coarse.H, s.level+1
	sub.begin(s.run.Context(), s.run.Began())
	h, err := linop.Bind(coarse.H, space)
	if err != nil || sub.set(space, p) != nil || sub.attach(h) != nil {
		return nil
	}
	return sub
}
