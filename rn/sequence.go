package rn

import (
	"math"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// coarsest is the size at which a problem is solved from cold.
const coarsest = 1000

// sequence sets x from the solution on the next coarser grid, if H has
// one that helps, and reports whether it did. That problem is this one
// restricted to x = Px₊, with the bounds imposed at the coarse nodes:
//
//	H₊ = PᵀHP,   c₊ = Pᵀc.
//
// It is solved in the same way, in vectors that this level is not yet using.
func (s *solver) sequence() bool {
	if s.Run.Interrupted() || s.Space.Total() <= coarsest {
		return false
	}
	h, ok := s.Model.H.H.(linop.Coarsenable)
	if !ok { // a function may prove to be an operator that is
		if h, ok = s.System.Preconditioner.Likeness().(linop.Coarsenable); !ok {
			return false
		}
	}
	defer s.Run.Spend(&s.Run.Time.Coarse, time.Now())
	team, p := s.Space.Team, s.Point
	if s.level == 0 && team.Size() > 1 { // the coarse grids leave threads idle
		defer mem.Populate(s.System.RHS, p.X, p.G, s.System.Shift)()
	}
	coarseH, coarse := h.Coarser(team)
	if coarseH == nil {
		return false
	}
	space := kernel.NewSpace(team, coarseH.Dim())
	space.Return(p.G, s.System.Shift, s.System.RHS)
	c := space.Borrow() // in RHS, which is lent first

	sub := s.coarseDriver(coarseH, coarse, space, c)
	if sub == nil {
		return false
	}
	switch sub.solveFrom(nil); sub.Run.Status() {
	case run.Unbounded, run.NumericalError:
		return false
	case run.Canceled:
		s.Run.Stop(run.Canceled, sub.Run.Cause())
	}

	found, contact := sub.Point, c
	if s.Run.Interrupted() {
		contact = nil
	} else {
		space.Contact(contact, found.X, found.Lower, found.Upper)
	}
	p.Interpolate(coarse, found.X, contact)
	splines, ok := coarse.(linop.SplineTransfer)
	s.System.Effort.FourthOrder = ok && splines.Splines()
	return true
}

// coarseDriver returns the driver of the coarse problem, or nil if that overflows. It
// puts the linear term in c.
func (s *solver) coarseDriver(h linop.Operator, coarse linop.Transfer, space *kernel.Space, c []float64) *driver {
	team := space.Team
	lower, upper := space.Borrow(), space.Borrow()
	coarse.Restrict(team, c, s.Model.C)
	coarse.Inject(team, lower, s.Point.Lower)
	coarse.Inject(team, upper, s.Point.Upper)
	space.Clip(upper, upper, lower, space.Tile(math.Inf(1))) // those of splines can cross where the box pinches

	r := run.New(team)
	r.Begin(s.Run.Context(), s.Run.Began())
	q := objective.NewQuadratic(space, r)
	sub := newSolver(space, r, q, Settings{Precond: precond.Auto, Tol: min(s.settings.Tol, 1e-6), MaxIter: 100, Callback: s.settings.Callback})
	sub.level = s.level + 1
	if q.SetLinear(c, s.Model.Constant) != nil || sub.Point.Set(space, lower, upper) != nil || q.SetHessian(h) != nil {
		return nil
	}
	d, _ := sub.begin() // Auto suits any H
	return d
}

// coarseEnough reports whether what is left to do on a coarser grid is less than the
// next grid will change: the residual has fallen tenfold, or a step's gain a hundredfold.
// Across jumps a coarser grid is a rougher model, and a tenfold fall in the gain is enough.
func (d *driver) coarseEnough() bool {
	p := &d.progress
	if p.Steps == 0 {
		d.firstResidual = d.Test.Residual
	}
	if p.Steps > 0 && !d.evenlyStiff() {
		return p.Steps > 1 && p.Gain(0) <= p.First/10
	}
	if d.level > 1 { // steps are cheap, and an edge of the contact that is still moving would cost more later
		return p.Steps > 0 && d.Test.Residual <= d.firstResidual/100 || p.Steps > 1 && p.Gain(0) <= p.First/1e6
	}
	return p.Steps > 0 && d.Test.Residual <= d.firstResidual/10 || p.Steps > 1 && p.Gain(0) <= p.First/100
}

// evenlyStiff reports whether the variables' units are alike. If not, the residual is
// that of the stiff parts, and falls at once while the soft ones are still far out.
func (d *driver) evenlyStiff() bool {
	const spread = 10
	w, one := d.Model.W, d.Space.Tile(1)
	return d.Space.LargestRatio(w, one)*d.Space.LargestRatio(one, w) <= spread
}
