// Package cg is preconditioned conjugate gradients on A = H + diag(shift).
// Package pcg is its public face.
package cg

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// A Reason says why an iteration stopped. The values are those of pcg.Reason.
type Reason int

// The reasons.
const (
	Converged Reason = iota + 1
	NegativeCurvature
	ZeroCurvature
	IterationLimit
	BadPreconditioner
	NumericalError
	Canceled
)

// Settings say when to stop.
type Settings struct {
	// Tol is the fall in the norm of the residual to reach.
	Tol     float64
	MaxIter int
	// That norm is √Σr²/(w² + shift). If Norm is not nil it is ‖r/Norm‖, and b
	// must be zero where the shift is infinite.
	Norm []float64
	// Energy also ends the iteration once a step gains only Tol² of what all have. Under a
	// good preconditioner, the error in the norm of A has then fallen by Tol.
	Energy bool
}

// A Result describes a call of Solve.
type Result struct {
	Reason     Reason
	Iterations int
	// Residual is the fall in the residual that the iteration updates. Unlike
	// the true one, that goes on falling below rounding level.
	Residual float64
	// Curvature is pᵀAp/‖Wp‖² along the direction of an Indefinite result.
	Curvature float64
}

// Indefinite reports whether the iteration met a direction without positive curvature.
func (res Result) Indefinite() bool {
	return res.Reason == NegativeCurvature || res.Reason == ZeroCurvature
}

// A Solver solves systems with one H.
type Solver struct {
	h      *linop.Bound
	zero   []float64 // a tile
	double double
}

// Use makes h the solver's H. It must be in the space of any before it.
func (s *Solver) Use(h *linop.Bound) {
	if s.h = h; s.zero == nil {
		s.zero = h.Space.Tile(0)
	}
}

// Solve solves Ax = b from x = 0 (Hestenes and Stiefel, 1952). A nil m is
// Jacobi's preconditioner. It overwrites b with the residual, or if the result is
// Indefinite with the direction. However it stops, x has lowered ½xᵀAx − bᵀx.
func (s *Solver) Solve(x, b, shift []float64, m linop.Preconditioner, settings Settings) (res Result) {
	space := s.h.Space
	p, q := space.Borrow(), space.Borrow()
	defer space.Return(q, p)
	if res = s.solve(x, b, p, q, shift, m, settings); res.Iterations == 0 {
		space.Fill(x, 0)
	}
	if res.Indefinite() {
		space.Scale(b, p, 1)
	}
	return res
}

// squareRange bounds the squared norm of a b that is solved for as it stands.
// It leaves the iteration's other squares room within float64.
const squareRange = 1e200

func (s *Solver) solve(x, r, p, q, shift []float64, m linop.Preconditioner, settings Settings) Result {
	space, v := s.h.Space, &s.double
	*v = double{h: s.h, m: m, x: x, r: r, p: p, q: q, shift: shift, units: s.h.Units, weights: shift}
	if settings.Norm != nil {
		v.units, v.weights = settings.Norm, s.zero
	}
	var shifted float64
	v.initial, v.largest, shifted = space.Residual(r, v.weights, v.units)
	if _, fused := m.(linop.Fused); m != nil && !fused && shifted > 0 {
		space.Hold(r, r, shift) // or M could mix held elements into the others
	}
	if v.initial == 0 && v.largest == 0 {
		return Result{Reason: Converged}
	}
	if v.initial < 1/squareRange || v.initial > squareRange {
		defer s.normalise(x, r, shift, v.largest)()
		v.initial, v.largest, _ = space.Residual(r, v.weights, v.units)
	}
	if !finite.Is(v.initial) {
		return Result{Reason: NumericalError, Residual: 1}
	}
	if shifted == 0 { // one vector fewer to read
		v.weights = s.zero
	}
	guard := s.newGuard(r)
	defer space.Return(guard.b)
	return s.iterate(v, &guard, settings, kernel.Rounding)
}

const (
	// singleTol is about as far as the true residual of a solution in float32 can fall.
	singleTol = 1e-5
	// singleFlat is the curvature that the rounding of a direction to float32 could give it.
	singleFlat = 1e-12
	// singleIterations are enough for any preconditioner that suits H.
	singleIterations = 30
)

// SolveSingle is Solve for a system in single precision, as far as that can go. If the
// result is Indefinite, the system needs double precision and may well be definite.
func (s *Solver) SolveSingle(system linop.Single, settings Settings) Result {
	system.Begin()
	defer system.End()
	settings.Tol, settings.MaxIter = max(settings.Tol, singleTol), singleIterations
	return s.iterate(system, &guard{}, settings, singleFlat)
}

// iterate is CG itself. A direction is flat if its relative curvature is no more than that.
func (s *Solver) iterate(v linop.Recurrence, guard *guard, settings Settings, flat float64) (res Result) {
	res.Residual = 1
	for rho, gained, first := 0.0, 0.0, true; ; first = false {
		if res.Reason = s.stop(&res, settings); res.Reason != 0 {
			return res
		}
		next := v.Precondition(first) // z = M⁻¹r
		if !(next > 0) || math.IsInf(next, 1) {
			res.Reason = BadPreconditioner
			return res
		}
		if !first {
			v.Turn(next / rho) // p ← z + βp
		}
		rho = next

		curvature, length := v.Multiply() // q = Ap
		if res.Reason = res.judge(curvature, length, flat*length); res.Reason != 0 {
			return res
		}
		residual := v.Advance(rho/curvature, first) // x ← x + αp, r ← r − αq
		if d := &s.double; guard.rose(s.h.Space, d.x, d.r) {
			s.h.Space.Combine(d.x, d.x, d.p, 1, -rho/curvature)
			s.h.Strayed, res.Reason = true, IterationLimit
			return res
		}
		res.Iterations++
		res.Residual = residual
		gain := rho / curvature * rho
		if gained += gain; settings.Energy && gain < settings.Tol*settings.Tol*gained && !math.IsNaN(residual) {
			res.Reason = Converged
			return res
		}
	}
}

// stop returns the reason, if any, not to begin another iteration.
func (s *Solver) stop(res *Result, settings Settings) Reason {
	switch {
	case math.IsNaN(res.Residual):
		return NumericalError
	case res.Residual <= settings.Tol:
		return Converged
	case res.Iterations >= settings.MaxIter:
		return IterationLimit
	case s.h.Space.Team.Err() != nil:
		return Canceled
	}
	return 0
}

// A guard watches the quadratic that CG minimises, if the products are only
// approximate. It must fall at each step, so a rise shows that their errors have
// taken over (Plantenga, 1996).
type guard struct {
	b     []float64 // nil if the products are exact
	value float64
}

func (s *Solver) newGuard(b []float64) (g guard) {
	if s.h.Inexact {
		g.b = s.h.Space.Borrow()
		s.h.Space.Scale(g.b, b, 1)
	}
	return g
}

func (g *guard) rose(space *kernel.Space, x, r []float64) bool {
	if g.b == nil {
		return false
	}
	before := g.value
	g.value = -(space.Dot(g.b, x) + space.Dot(r, x)) / 2 // ½xᵀAx − bᵀx, as Ax = b − r
	return g.value > before
}

// normalise scales r by a power of two, so that its largest magnitude is near
// one, and returns the function that scales x and r back.
func (s *Solver) normalise(x, r, shift []float64, largest float64) (restore func()) {
	space := s.h.Space
	_, exponent := math.Frexp(largest)
	size := math.Ldexp(1, max(-1000, min(exponent, 1000)))
	space.Hold(r, r, shift)
	space.Scale(r, r, 1/size)
	return func() {
		space.Scale(x, x, size)
		space.Scale(r, r, size)
	}
}

// judge returns the reason, if any, not to step along a direction with this
// curvature and squared length.
func (res *Result) judge(curvature, length, flat float64) Reason {
	switch {
	case !finite.Is(curvature):
		return NumericalError
	case curvature > flat:
		return 0
	}
	if res.Curvature = curvature / length; curvature < -flat {
		return NegativeCurvature
	}
	return ZeroCurvature
}
