package rn

import (
	"cmp"
	"math"

	"github.com/carom/carom/internal/mem"
)

const (
	// maxBarrierSteps is about three times what a hard problem needs.
	maxBarrierSteps = 100
	// maxFlat is how many steps in a row may fail to halve μ.
	maxFlat = 12
	// finalGap is the relative gap to reach. Below noisyGap, rounding can make a
	// predictor long. Below clearGap, the active bounds stand out from the rest.
	finalGap, noisyGap, clearGap = 1e-16, 1e-12, 1e-8
	// barrierTol is the drop in CG's residual that a step needs. After short
	// steps it tightens, as far as tightTol; going further costs more than it saves.
	barrierTol, tightTol = 1e-2, 1e-4
	// boldness is how far a step may go, as a multiple of the length at which it
	// meets a bound. The few variables that it would take further stop short,
	// with the share leftOver of their slack or multiplier.
	boldness, leftOver = 2, 0.01
	// widening is the factor by which a start that was too small grows, up to
	// farthest times the size of c/w.
	widening, farthest = 100, 1e9
	// tether is the distance, in sizes of the start, of a bound that the shift
	// imagines for each variable. Without it, x would run off along a ray of minimisers.
	tether = 10
)

// A barrier takes Mehrotra's (1992) primal-dual steps on a convex quadratic.
//
// A reflective step is Newton's for sz = 0, where s is the slack of a bound and
// its multiplier z is read from g. If H is far from its diagonal, g is a poor
// guess: variables jam against bounds that they must later leave, and steps run
// to hundreds. These steps keep z apart from g and aim for sz = μ, with a μ that
// falls to zero. The system is still H + diag(shift), with shift = z/s.
type barrier struct {
	*state
	sides     [2]side
	predictor []float64 // the step for μ = 0
	mu, pairs float64   // the mean of the products sz, and their number
	unit      float64   // the size of c/w
	tol       float64   // CG's
	start     float64   // the size of x at the start
	mark      float64   // μ when it last halved
	flat      int       // steps since then
}

// A side is the lower bounds, with the sign 1, or the upper ones, with −1.
type side struct {
	bound, z []float64
	sign     float64
}

// An aim is the products sz that a step is to reach: the target, less a share of
// the predictor's second-order term.
type aim struct{ target, share float64 }

// canCentre reports whether primal-dual steps may stand in for reflective ones.
func (s *state) canCentre() bool {
	return s.settings.Method == Auto && !s.local.Varying && !s.nonconvex && !s.centred
}

// followCentre takes primal-dual steps until the active bounds are clear, and
// puts x on them. It leaves x inside the box if that meets the tolerance first,
// or H proves indefinite, and does nothing if memory is short.
func (s *state) followCentre() {
	s.centred = true
	if s.run.Interrupted() || s.space.Team.Any(mem.Check("primal-dual steps", 3*8*float64(s.space.Len())) != nil) {
		return
	}
	b := barrier{state: s, tol: barrierTol, predictor: s.space.Borrow(), sides: [2]side{{s.point.Lower, s.space.Borrow(), 1}, {s.point.Upper, s.space.Borrow(), -1}}}
	defer s.space.Return(b.predictor, b.sides[0].z, b.sides[1].z)
	s.phase = Reflective
	b.restart(s.typicalSize())
	b.unit = cmp.Or(s.typical, s.size)
	for steps := 0; steps < maxBarrierSteps && b.flat < maxFlat; steps++ {
		if s.measure(); s.seekRayIfGrown() || !s.proceed() {
			return
		}
		if b.relativeGap() <= finalGap {
			break
		}
		if s.ratio <= 1 || !b.advance() {
			return
		}
		if b.flat++; b.mu < b.mark/2 {
			b.flat, b.mark = 0, b.mu
		}
	}
	if b.relativeGap() <= clearGap {
		b.land()
	}
}

// restart moves x to this distance from its bounds, and onto the central path.
func (b *barrier) restart(size float64) {
	b.save()
	b.size, b.point.Stale, b.lenient = size, true, false
	b.space.Centre(b.point.X, b.point.Lower, b.point.Upper, b.local.W, size, wideBox*size)
	b.point.Evaluate()
	b.space.Divide(b.system.RHS, b.point.G, b.local.W)
	gradient := math.Sqrt(b.space.Dot(b.system.RHS, b.system.RHS) / float64(b.space.Total()))
	for _, side := range b.sides {
		b.space.Multipliers(side.z, b.point.X, side.bound, side.sign, size*max(size, gradient))
	}
	b.space.Fill(b.predictor, 0)
	b.mu, b.pairs = b.gap(0, 0)
	b.start, b.mark = b.rms(b.point.X), math.Inf(1)
}

// advance takes one step, and reports whether it could.
func (b *barrier) advance() bool {
	b.run.Iterations++
	b.space.Fill(b.system.Shift, 0)
	b.space.Regularise(b.system.Shift, b.system.Shift, b.local.W, b.mu/(tether*tether*b.size*b.size))
	for _, side := range b.sides {
		b.space.AddBarrier(b.system.Shift, side.z, b.point.X, side.bound, side.sign)
	}
	if !b.system.Update(b.system.Shift, b.system.RHS) || !b.solve(b.predictor, aim{}) {
		return false
	}
	primal, dual := b.lengths(b.predictor, aim{}, 1)
	if min(primal, dual) < 0.3 && b.outgrown() {
		return b.widen()
	}

	// The better the predictor does, the lower the aim.
	predicted, _ := b.gap(primal, dual)
	fall := predicted / b.mu
	to := aim{target: b.mu * min(max(fall*fall*fall, leftOver), 1), share: primal * dual}
	if !b.solve(b.system.Step, to) {
		return false
	}
	primal, dual = b.lengths(b.system.Step, to, boldness)
	for _, side := range b.sides {
		b.space.Follow(side.z, b.point.X, side.bound, b.system.Step, b.predictor, side.sign, to.target, to.share, dual, leftOver)
	}
	b.move(primal, leftOver)
	b.tol = min(max(nextTol(b.tol, min(primal, dual)), tightTol), barrierTol)
	b.mu, b.pairs = b.gap(0, 0)
	return true
}

// outgrown reports whether the solution seems far beyond the start, so that steps
// would creep there: x has grown, and the predictor's moves exceed the slacks.
// Its energy in the shift is Σsz·(ds/s)².
func (b *barrier) outgrown() bool {
	return b.rms(b.point.X) > 2*b.start && b.relativeGap() > noisyGap && b.space.ShiftEnergy(b.predictor, b.system.Shift) > 3*b.pairs*b.mu
}

// widen starts again from further out, and reports whether it did. It does not if
// the predictor is a ray, or if rounding out there would swamp the load.
func (b *barrier) widen() bool {
	size := widening * max(b.size, b.rms(b.point.X))
	if b.seekRay(b.predictor) || !(size <= farthest*b.unit) {
		return false
	}
	b.restart(size)
	return true
}

// relativeGap returns μ in the sizes of x and c, or zero if there are no bounds.
func (b *barrier) relativeGap() float64 {
	if !(b.mu > 0) {
		return 0
	}
	return b.mu / b.unit / max(b.rms(b.point.X), b.unit)
}

// solve sets d to the step for an aim, and reports whether the system was
// definite. Least squares uses CG too, since the finish decides its accuracy.
func (b *barrier) solve(d []float64, to aim) bool {
	b.space.Scale(b.system.RHS, b.point.G, -1)
	if to != (aim{}) {
		for _, side := range b.sides {
			b.space.AddPush(b.system.RHS, side.z, b.point.X, side.bound, b.predictor, side.sign, to.target, to.share)
		}
	}
	b.space.Hold(b.system.RHS, b.system.RHS, b.system.Shift)
	_, definite := b.system.SolveUpdated(quadratic{b.state}.solve, d, b.system.RHS, b.system.Shift, b.tol)
	b.system.Rebudget(true)
	return definite && !b.run.Interrupted()
}

// lengths returns how far x and z go along the step d: this multiple of the way
// to the first bound, but at most one.
func (b *barrier) lengths(d []float64, to aim, multiple float64) (primal, dual float64) {
	primal, dual = 1, 1
	for _, side := range b.sides {
		p, q := b.space.Reach(side.z, b.point.X, side.bound, d, b.predictor, side.sign, to.target, to.share)
		primal, dual = min(primal, multiple/p), min(dual, multiple/q)
	}
	return primal, dual
}

// gap returns μ as it would be at these lengths along the predictor, and the number of pairs.
func (b *barrier) gap(primal, dual float64) (mu, pairs float64) {
	for _, side := range b.sides {
		sum, count := b.space.Gap(side.z, b.point.X, side.bound, b.predictor, side.sign, primal, dual)
		mu, pairs = mu+sum, pairs+count
	}
	return mu / pairs, pairs
}

// move takes x along the step, whether or not the objective falls.
func (b *barrier) move(alpha, keep float64) {
	b.save()
	b.space.Project(b.system.Shift, b.system.RHS, b.point.X, b.system.Step, b.point.G, b.point.Lower, b.point.Upper, alpha, keep)
	b.point.X, b.system.Shift, b.point.Stale = b.system.Shift, b.point.X, true
}

// land puts variables on their bounds. The last predictor would have taken all of
// an active slack, half of one whose multiplier is zero too, and none of a free one.
func (b *barrier) land() {
	b.space.Scale(b.system.Step, b.predictor, 4)
	b.space.Snap(b.system.Step, b.point.X, b.point.Lower, b.point.Upper)
	b.move(1, 0)
}
