package step

import (
	"cmp"
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/solvers/cg"
)

const (
	// At the relative gap finalGap, or one of roughGap of the objective, working-set steps
	// usually finish in two or three. If they do not, the method gets a second turn.
	finalGap, roughGap = 1e-16, 1e-9
	// Where slacks and multipliers both tend to zero, such a finish can fail, and these steps
	// only halve the gradient. So they go on in a second turn, or if the gradient is within
	// nearlyPassed of its target, at most to degenerateGap.
	nearlyPassed, degenerateGap = 1e4, 1e-26
	// maxOvershoot is how far a step may go, as a multiple of the length at which it
	// meets a bound. The few variables that it would take further stop short,
	// with the share leftOver of their slack or multiplier.
	maxOvershoot, leftOver = 2, 0.01
	// proximalDistance is the distance, in sizes of the start, of a bound that the shift
	// imagines for each variable. Without it, x would run off along a ray of minimisers.
	proximalDistance = 10
	// A warm start joins the central path where its gap is warmGap times that of x, with
	// slacks of at least warmSlack·μ/g. Further in, the first steps would be short.
	warmGap, warmSlack = 300, 0.3
)

// primalDualBytes is the memory that the method needs for each variable: three vectors.
const primalDualBytes = 3 * 8

// PrimalDualMethod takes Mehrotra's (1992) steps on a convex quadratic.
//
// A reflective step is Newton's for sz = 0, where s is the slack of a bound and its
// multiplier z is read from g. If H is far from its diagonal, g is a poor guess:
// variables jam against bounds that they must later leave, and steps run to
// hundreds. These steps keep z apart from g and aim for sz = μ, with a μ that falls
// to zero. The system is still H + diag(shift), with shift = z/s.
type PrimalDualMethod struct {
	*Parts
	sides     [2]side
	predictor []float64 // the step for μ = 0, and nil outside a turn
	mu, pairs float64   // the mean of the products sz, and their number
	unit      float64   // the size of c/w
	first     bool      // it has not paused yet
}

// A side is the lower bounds, with the sign 1, or the upper ones, with −1.
type side struct {
	bound, z []float64
	sign     float64
}

// An aim is the products sz that a step is to reach: the target, less a share of
// the predictor's second-order term.
type aim struct{ target, share float64 }

// NewPrimalDual returns the method.
func NewPrimalDual(s *Parts) *PrimalDualMethod { return &PrimalDualMethod{Parts: s} }

// Begin moves x onto the central path, unless memory is short.
func (m *PrimalDualMethod) Begin(from Handover) {
	space, p := m.Space, m.Point
	if space.Team.Any(mem.Check("primal-dual steps", primalDualBytes*float64(space.Len())) != nil) {
		return
	}
	m.predictor, m.sides = space.Borrow(), [2]side{{p.Lower, space.Borrow(), 1}, {p.Upper, space.Borrow(), -1}}
	p.MeasureSize()
	mean := space.SumRoots(m.Model.C, m.Model.W) / float64(space.Total())
	m.unit, m.first = cmp.Or(mean*mean, p.Size), !from.Again
	m.System.Effort.Restart()
	m.centre(from.Gap)
}

// Step takes a predictor and a corrector. The method is done when the active bounds
// are clear, or H proves indefinite.
func (m *PrimalDualMethod) Step(*Progress) Outcome {
	if m.predictor == nil || m.relativeGap() <= degenerateGap {
		return Outcome{Done: true}
	}
	if m.first && m.Test.Excess > nearlyPassed && (m.relativeGap() <= finalGap || m.mu*m.pairs <= roughGap*math.Abs(m.Point.Q)) {
		return Outcome{Done: true, Paused: true}
	}
	space, p, s := m.Space, m.Point, m.System
	m.Run.Iterations++
	space.Fill(s.Shift, 0)
	space.Regularise(s.Shift, s.Shift, m.Model.W, m.mu/(proximalDistance*proximalDistance*p.Size*p.Size))
	for _, side := range m.sides {
		space.AddBarrier(s.Shift, side.z, p.X, side.bound, side.sign)
	}
	if !s.Preconditioner.Update(s.Shift, s.RHS) || !m.solve(m.predictor, aim{}) {
		return Outcome{Done: true}
	}
	primal, dual := m.lengths(m.predictor, aim{}, 1)

	// The better the predictor does, the lower the aim.
	predicted, _ := m.gap(primal, dual)
	fall := predicted / m.mu
	to := aim{target: m.mu * min(max(fall*fall*fall, leftOver), 1), share: primal * dual}
	if !m.solve(s.Step, to) {
		return Outcome{Done: true}
	}
	primal, dual = m.lengths(s.Step, to, maxOvershoot)
	for _, side := range m.sides {
		space.StepMultipliers(side.z, p.X, side.bound, s.Step, m.predictor, side.sign, to.target, to.share, dual, leftOver)
	}
	y := space.Borrow()
	space.Project(y, s.RHS, p.X, s.Step, p.G, p.Lower, p.Upper, primal, leftOver)
	p.Jump(y)
	s.Effort.RecordStep(min(primal, dual))
	m.mu, m.pairs = m.gap(0, 0)
	return Outcome{Taken: true, Merit: m.mu}
}

// End gives back the vectors.
func (m *PrimalDualMethod) End() {
	m.Space.Return(m.predictor, m.sides[0].z, m.sides[1].z)
	m.predictor, m.sides = nil, [2]side{}
}

// centre moves x onto the central path: close by, given the gap of a warm start, and
// otherwise at the typical size from its bounds.
func (m *PrimalDualMethod) centre(gap float64) {
	space, p := m.Space, m.Point
	mu := warmGap * gap / float64(space.Total())
	if slack := warmSlack * mu / m.gradient(); 0 < slack && slack < p.Size {
		p.Centre(slack, 0, false)
	} else {
		p.Centre(p.Size, wideBox*p.Size, false)
		mu = p.Size * max(p.Size, m.gradient())
	}
	p.Evaluate()
	for _, side := range m.sides {
		space.Multipliers(side.z, p.X, side.bound, side.sign, mu)
	}
	space.Fill(m.predictor, 0)
	m.mu, m.pairs = m.gap(0, 0)
}

// gradient returns the root mean square of g/w. It overwrites the predictor.
func (m *PrimalDualMethod) gradient() float64 {
	space := m.Space
	m.Point.Evaluate()
	space.Divide(m.predictor, m.Point.G, m.Model.W)
	return math.Sqrt(space.Dot(m.predictor, m.predictor) / float64(space.Total()))
}

// relativeGap returns μ in the sizes of x and c, or zero if there are no bounds.
func (m *PrimalDualMethod) relativeGap() float64 {
	if !(m.mu > 0) {
		return 0
	}
	return m.mu / m.unit / max(m.Model.RMS(m.Point.X), m.unit)
}

// solve sets d to the step for an aim, and reports whether the system was definite.
// Least squares uses CG too, since the finish decides its accuracy.
func (m *PrimalDualMethod) solve(d []float64, to aim) bool {
	space, s := m.Space, m.System
	space.Scale(s.RHS, m.Point.G, -1)
	if to != (aim{}) {
		for _, side := range m.sides {
			space.AddBarrierForce(s.RHS, side.z, m.Point.X, side.bound, m.predictor, side.sign, to.target, to.share)
		}
	}
	space.Hold(s.RHS, s.RHS, s.Shift)
	res := s.Resolve(d, s.RHS, s.Shift, cg.Settings{Tol: s.Effort.PrimalDual(to == aim{})})
	s.Effort.GrowBudget()
	return !res.Indefinite() && !m.Run.Interrupted()
}

// lengths returns how far x and z go along the step d: this multiple of the way
// to the first bound, but at most one.
func (m *PrimalDualMethod) lengths(d []float64, to aim, multiple float64) (primal, dual float64) {
	primal, dual = 1, 1
	for _, side := range m.sides {
		p, q := m.Space.StepToBoundary(side.z, m.Point.X, side.bound, d, m.predictor, side.sign, to.target, to.share)
		primal, dual = min(primal, multiple/p), min(dual, multiple/q)
	}
	return primal, dual
}

// gap returns μ as it would be at these lengths along the predictor, and the number of pairs.
func (m *PrimalDualMethod) gap(primal, dual float64) (mu, pairs float64) {
	for _, side := range m.sides {
		sum, count := m.Space.Gap(side.z, m.Point.X, side.bound, m.predictor, side.sign, primal, dual)
		mu, pairs = mu+sum, pairs+count
	}
	return mu / pairs, pairs
}
