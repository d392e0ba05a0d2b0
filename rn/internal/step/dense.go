package step

import (
	"math"

	"github.com/carom/carom/internal/solvers/bvls"
)

// DenseMethod is Lawson and Hanson's active-set method on updated orthogonal
// factors, by the model's Direct. It ends on the minimiser whatever the condition
// number, for a cost that grows with the cube of the number of free variables.
type DenseMethod struct {
	*Parts
	cold bool
}

// DenseCosts returns the Spent and the DenseCost of a Situation.
func (s *Parts) DenseCosts() (spent, cost float64) {
	d := s.Model.Direct
	spent = float64(s.Model.H.Products) * d.Iteration()
	if cost = d.Cost(0); !math.IsInf(cost, 1) {
		cost = d.Cost(s.Space.Len() - int(s.Point.Active()))
	}
	return spent, cost
}

// Begin leaves x where it is.
func (m *DenseMethod) Begin(from Handover) { m.cold = from.From == Start && !from.UserStart }

// End leaves x where it is.
func (*DenseMethod) End() {}

// Step takes a stage of pivots.
func (m *DenseMethod) Step(progress *Progress) Outcome {
	d, p, start := m.Model.Direct, m.Point, m.Point.X
	if m.cold {
		start = nil
	}
	if progress.Steps == 0 && !d.Begin(m.Model.C, p.Lower, p.Upper, start) {
		return Outcome{Done: true}
	}
	y := m.Space.Borrow()
	status := d.Advance(y)
	if status == bvls.Unbounded { // the other methods find the ray, from nearer in
		m.Space.Return(y)
		return Outcome{Done: true}
	}
	m.Run.Iterations++
	p.Jump(y)
	return Outcome{Taken: true, Done: status != bvls.Running, Solved: status == bvls.Optimal}
}
