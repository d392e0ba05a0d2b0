// Package iterate holds the current point of a solve.
package iterate

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/rn/internal/objective"
)

// A Point is x in its box, with the objective and the gradient there. Others may
// read its fields, but x changes only through its methods, and each of those that
// may go uphill first saves the best point so far.
type Point struct {
	Box
	// X is feasible. G and Q, the objective less its constant, are X's after Evaluate.
	X, G []float64
	Q    float64
	// Size is that of a typical variable, in its unit. It stands wherever the paper
	// has the constant one, and is zero until it is first needed.
	Size float64

	space     *kernel.Space
	objective objective.Objective
	model     *objective.Model
	stale     bool
	best      []float64 // the saved point, or nil
	bestQ     float64
	given     [2][]float64 // the user's bounds, while FixIgnored has replaced them
}

// New returns a point of an objective. Set must give it a box, and Start a value.
func New(space *kernel.Space, f objective.Objective) *Point {
	return &Point{X: space.Borrow(), G: space.Borrow(), space: space, objective: f, model: f.Model()}
}

// Start begins a solve at the point of the box nearest to x, or to zero if x is nil.
func (p *Point) Start(x []float64) {
	if x == nil {
		x = p.X
		p.space.Fill(x, 0)
	}
	p.space.Clip(p.X, x, p.Lower, p.Upper)
	p.stale = true
}

// Interpolate begins a solve from x on a coarser grid, whose contact is that of
// kernel.Space.Contact, or nil. It uses G as work space.
//
// Where all its coarse neighbours are on a bound, a node starts on it too.
// Interpolation alone would lift it off an obstacle that is curved.
func (p *Point) Interpolate(coarse linop.Transfer, x, contact []float64) {
	const sure = 0.9
	if coarse.Interpolate(p.space.Team, p.X, x); contact == nil {
		p.Start(p.X)
		return
	}
	coarse.Interpolate(p.space.Team, p.G, contact)
	p.space.ClipAndActivate(p.X, p.G, p.Lower, p.Upper, sure)
	p.stale = true
}

// LeaveBounds moves a start that nobody chose off its bounds, before anything has a unit.
func (p *Point) LeaveBounds() { p.space.Interior(p.X, p.Lower, p.Upper, 1) }

// FixIgnored solves at once for the variables that a quadratic's H ignores, and
// fixes them until Finish. They have no natural unit, and would upset every size
// that the others are measured by. If one has no bound to go to, it returns a ray.
func (p *Point) FixIgnored() (ray []float64) {
	if p.model.H.EmptyUnit == 0 {
		return nil
	}
	low, high, ray := p.space.Borrow(), p.space.Borrow(), p.space.Borrow()
	unbounded := p.space.FixLinearVariables(low, high, ray, p.X, p.model.C, p.Lower, p.Upper, p.model.W, p.model.H.EmptyUnit)
	p.given, p.Lower, p.Upper = [2][]float64{p.Lower, p.Upper}, low, high
	if unbounded > 0 {
		return ray
	}
	p.space.Return(ray)
	return nil
}

// Finish ends a solve: it forgets the saved point, and undoes FixIgnored.
func (p *Point) Finish() {
	p.space.Return(p.best)
	if p.best, p.Size = nil, 0; p.given[0] != nil {
		p.space.Return(p.Lower, p.Upper)
		p.Lower, p.Upper, p.given = p.given[0], p.given[1], [2][]float64{}
	}
}

// Evaluate brings Q and G up to date with X.
func (p *Point) Evaluate() {
	if p.stale {
		p.Q, p.stale = p.objective.Evaluate(p.G, p.X), false
	}
}

// Descend moves to y, a vector from the space that is feasible and no higher than X.
func (p *Point) Descend(y []float64) {
	p.space.Return(p.X)
	p.X, p.stale = y, true
}

// Jump is Descend for a y that may be higher.
func (p *Point) Jump(y []float64) {
	p.save()
	p.Descend(y)
}

// CanRelax reports whether the objective is a quadratic with a fused smoother.
func (p *Point) CanRelax() bool { return p.model.Exact() && p.model.H.CanRelax() }

// Relax takes a projected step and a few projected Jacobi sweeps, in one pass over
// memory, and returns the change in the objective. If that has not fallen, x stays
// and the change is zero. With no step it only sweeps, which cannot go uphill.
// The same pass forms the system at the new point in next, unless that is nil.
func (p *Point) Relax(step linop.Step, next linop.Single) (change float64) {
	y := p.space.Borrow()
	q, change := p.model.H.Relax(y, p.G, p.X, step, next, p.model.C, p.Lower, p.Upper)
	if step.Exists() && !(change < 0) {
		p.space.Return(y)
		p.stale = true
		p.Evaluate()
		return 0
	}
	p.Descend(y)
	p.Q, p.stale = q, false
	return change
}

// Centre moves x at least margin from its bounds, and to the middle of any box
// that is narrower than narrow. Both are in the variables' units. A cold start
// is not worth saving.
func (p *Point) Centre(margin, narrow float64, cold bool) {
	if !cold {
		p.save()
	}
	p.space.Centre(p.X, p.Lower, p.Upper, p.model.W, margin, narrow)
	p.stale = true
}

// Snap puts on its bound each variable that is within gap of one, in its unit, and
// reports whether any moved.
func (p *Point) Snap(gap float64) bool {
	y := p.space.Borrow()
	if p.space.Scale(y, p.X, 1); p.space.SnapToBounds(y, p.Lower, p.Upper, p.model.W, gap) == 0 {
		p.space.Return(y)
		return false
	}
	p.Jump(y)
	return true
}

// save keeps x if it is the best point so far.
func (p *Point) save() {
	if p.Evaluate(); p.AboveBest(0) {
		return
	}
	if p.best == nil {
		p.best = p.space.Borrow()
	}
	p.space.Scale(p.best, p.X, 1)
	p.bestQ = p.Q
}

// AboveBest reports whether x is higher than the saved point, by more than a margin.
func (p *Point) AboveBest(margin float64) bool { return p.best != nil && !(p.Q <= p.bestQ+margin) }

// Best returns the lower of x and the saved point, and the objective there.
func (p *Point) Best() (x []float64, q float64) {
	if p.AboveBest(0) {
		return p.best, p.bestQ
	}
	return p.X, p.Q
}

// Restore goes back to the saved point.
func (p *Point) Restore() {
	p.Descend(p.best)
	p.best = nil
}

// Active returns the number of variables on their bounds.
func (p *Point) Active() float64 {
	atLower, atUpper := p.space.CountActive(p.X, p.Lower, p.Upper)
	return atLower + atUpper
}

// MeasureSize sets the Size to the root mean square of x or of a Cauchy step from
// it, whichever is larger.
func (p *Point) MeasureSize() {
	space, m := p.space, p.model
	s, y := space.Borrow(), space.Borrow()
	defer space.Return(s, y)
	p.Evaluate()
	alpha, slope := 1.0, space.Steepest(s, p.X, p.G, p.Lower, p.Upper, m.W)
	if curvature, _ := m.H.Curvature(s); curvature > 0 {
		alpha = min(-slope/curvature, float64(space.Total()))
	}
	space.Project(y, s, p.X, s, p.G, p.Lower, p.Upper, alpha, 0)
	if p.Size = max(m.RMS(p.X), m.RMS(s)); !(p.Size > 0) || math.IsInf(p.Size, 1) {
		p.Size = m.RMS(space.Tile(1)) // nothing has a size, so any will do
	}
}

// Resize sets the Size, if the new one is positive and finite.
func (p *Point) Resize(size float64) {
	if size > 0 && !math.IsInf(size, 1) {
		p.Size = size
	}
}
