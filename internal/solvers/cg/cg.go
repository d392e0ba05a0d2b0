// Package cg is preconditioned conjugate gradients on A = H + diag(shift).
// Package pcg is its public face.
package cg

import (
	"math"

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
func (r Result) Indefinite() bool { return r.Reason == NegativeCurvature || r.Reason == ZeroCurvature }

// A Solver solves systems with one H.
type Solver struct {
	h    *linop.Bound
	zero []float64 // a tile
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
	if res.Reason = s.iterate(&res, x, b, p, q, shift, m, settings); res.Iterations == 0 {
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

func (s *Solver) iterate(res *Result, x, r, p, q, shift []float64, m linop.Preconditioner, settings Settings) Reason {
	h, space := s.h, s.h.Space
	units, weights := h.Units, shift
	if settings.Norm != nil {
		units, weights = settings.Norm, s.zero
	}
	initial, largest, shifted := space.Residual(r, weights, units)
	if _, fused := m.(linop.Fused); m != nil && !fused && shifted > 0 {
		space.Hold(r, r, shift) // or M could mix held elements into the others
	}
	if initial == 0 && largest == 0 {
		return Converged
	}
	if initial < 1/squareRange || initial > squareRange {
		defer s.normalise(x, r, shift, largest)()
		initial, largest, _ = space.Residual(r, weights, units)
	}
	if shifted == 0 { // one vector fewer to read
		weights = s.zero
	}
	guard := s.newGuard(r)
	defer space.Return(guard.b)
	res.Residual = 1
	for rho, first := 0.0, 1.0; ; first = 0 {
		switch {
		case math.IsNaN(res.Residual) || initial-initial != 0:
			return NumericalError
		case res.Residual <= settings.Tol:
			return Converged
		case res.Iterations >= settings.MaxIter:
			return IterationLimit
		case space.Team.Err() != nil:
			return Canceled
		}

		z := q // z is spent before q is needed
		if first == 1 {
			z = p
		}
		next := h.Precondition(m, z, r, shift, largest) // z = M⁻¹r
		if !(next > 0) || math.IsInf(next, 1) {
			return BadPreconditioner
		}
		if first == 0 {
			space.Combine(p, z, p, 1, next/rho) // p ← z + βp
		}
		rho = next

		curvature, length := h.Shifted(q, p, shift) // q = Ap
		if reason := res.judge(curvature, length); reason != 0 {
			return reason
		}
		var squares float64
		squares, largest = space.Advance(x, r, p, q, weights, units, rho/curvature, first) // x ← x + αp, r ← r − αq
		if guard.rose(space, x, r) {
			space.Combine(x, x, p, 1, -rho/curvature)
			h.Strayed = true
			return IterationLimit
		}
		res.Iterations++
		res.Residual = math.Sqrt(squares / initial)
	}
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
func (res *Result) judge(curvature, length float64) Reason {
	flat := kernel.Rounding * length
	switch {
	case curvature-curvature != 0:
		return NumericalError
	case curvature > flat:
		return 0
	}
	if res.Curvature = curvature / length; curvature < -flat {
		return NegativeCurvature
	}
	return ZeroCurvature
}
