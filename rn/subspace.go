package rn

import (
	"math"
	"time"

	"github.com/carom/carom/internal/lanczos"
)

const (
	// trustWidth is Δ² for each variable, in typical sizes. It lets each move ten
	// times its distance from a bound, so it binds only on a nearly singular M.
	trustWidth = 100
	// epsilonNC and chiCP are those of (3.9) and (3.10).
	epsilonNC = 1e-4
	chiCP     = 1e4
	// parallel is τ₁ and τ₃: the sine below which two directions span a line.
	parallel = 1e-7
	// backupSteps caps Lanczos's process when it stands in for CG's direction.
	backupSteps = 30
)

// radius returns Δ. The paper ties it to ‖v‖, which has no limit here, since a
// bound may be any distance away; v is capped at the typical size instead.
func (s *state) radius() float64 {
	return s.trust * math.Sqrt(trustWidth*s.size*float64(s.space.Total()))
}

// constrain is Cases 0 and 1 of Algorithm 6: it keeps the Newton step if that is
// within the trust region, and otherwise solves (3.1) over ⟨D²g, sᴺ⟩.
func (s *state) constrain() {
	norm, squares := s.space.TrustNorm(s.system.Step, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, s.size)
	if s.heldBack = math.Sqrt(norm) > s.radius(); s.heldBack {
		v, scaled := s.space.Borrow(), s.system.RHS
		s.space.Scaling(v, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, s.size)
		s.space.Multiply(scaled, v, s.point.G)
		s.solveInPlane(s.system.Step, scaled, v, s.radius())
		s.space.Return(v)
	}
	if size := math.Sqrt(squares / float64(s.space.Total())); size > s.size && !math.IsInf(size, 1) {
		s.size = size
	}
}

// followCurvature is Case 2 of Algorithm 6: it replaces a direction w of negative
// curvature by the solution of (3.1) over ⟨D²sgn(g), w⟩. If w fails the tests
// (3.9) and (3.10), Lanczos's process supplies another.
func (s *state) followCurvature(w []float64) {
	if s.run.Ended() {
		return
	}
	v := s.space.Borrow()
	defer s.space.Return(v)
	s.space.Scaling(v, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, s.size)
	if s.nonconvex && !s.compatible(w, v) {
		began := time.Now()
		s.process.Begin(s.local.H, s.system.Shift, nil)
		if s.process.Curvature(s.local.CurvatureTol(), backupSteps) == lanczos.Negative {
			s.process.Vector(w)
		}
		s.process.End()
		s.run.Spend(&s.run.Time.Verify, began)
	}
	s.space.SignStep(s.system.RHS, s.point.G, v, s.local.W)
	s.solveInPlane(w, s.system.RHS, v, s.radius()/max(s.trust, 1))
}

// compatible applies (3.9) and (3.10) to w, given the diagonal v of D².
func (s *state) compatible(w, v []float64) bool {
	norm, steepest := s.space.ScaledDot(w, w, v, s.local.W)
	curvature, _ := s.local.H.Shifted(s.system.RHS, w, s.system.Shift)
	return curvature <= -epsilonNC*s.size*norm && steepest*math.Sqrt(s.size/norm) < chiCP
}

// solveInPlane overwrites a with the solution of (3.7) over the span of a and b,
// given the diagonal v of D². It changes b too.
func (s *state) solveInPlane(a, b, v []float64, radius float64) {
	// Y of (3.7): a basis that is orthonormal in the scaled norm.
	unit := func(y []float64, least float64) {
		norm, _ := s.space.ScaledDot(y, y, v, s.local.W)
		if norm = math.Sqrt(norm); !(norm > least) || math.IsInf(norm, 1) {
			s.space.Fill(y, 0)
			return
		}
		s.space.Scale(y, y, 1/norm)
	}
	s.space.Hold(b, b, s.system.Shift)
	unit(b, 0)
	unit(a, 0)
	along, _ := s.space.ScaledDot(a, b, v, s.local.W)
	s.space.Combine(a, a, b, 1, -along) // r(a, b) of Algorithm 6
	unit(a, parallel)

	product := s.space.Borrow()
	defer s.space.Return(product)
	var model plane
	model.aa, _ = s.local.H.Shifted(product, a, s.system.Shift)
	model.ab = s.space.Dot(product, b)
	model.bb, _ = s.local.H.Shifted(product, b, s.system.Shift)
	model.ga, model.gb = s.space.Dot(s.point.G, a), s.space.Dot(s.point.G, b)
	ya, yb := model.minimise(radius)
	s.space.Combine(a, a, b, ya, yb)
}
