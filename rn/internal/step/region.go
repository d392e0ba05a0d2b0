package step

import (
	"math"

	"github.com/carom/carom/internal/solvers/lanczos"
)

const (
	// trustWidth is Δ² for each variable, in typical sizes. It lets each move ten
	// times its distance from a bound, so it binds only on a nearly singular M.
	trustWidth = 100
	// epsilonNC and chiCP are the paper's, for (3.9) and (3.10).
	epsilonNC, chiCP = 1e-4, 1e4
	// parallel is τ₁: the sine below which two directions span a line. What is left
	// of one after the other is taken out then has about nine digits.
	parallel = 1e-7
	// backupSteps caps Lanczos's process when it stands in for CG's direction.
	backupSteps = 30
)

// A trustRegion finds the directions of Algorithm 6.
type trustRegion struct {
	*Parts
	process lanczos.Process
}

// radius returns Δ. The paper ties it to ‖v‖, which has no limit here, since a
// bound may be any distance away; v is capped at the typical size instead.
func (r *trustRegion) radius() float64 {
	return math.Sqrt(trustWidth * r.Point.Size * float64(r.Space.Total()))
}

// norm returns ‖D⁻¹s‖ and the root mean square of x.
func (r *trustRegion) norm(s []float64) (norm, size float64) {
	p := r.Point
	norm, squares := r.Space.TrustNorm(s, p.X, p.G, p.Lower, p.Upper, r.Model.W, p.Size)
	return math.Sqrt(norm), math.Sqrt(squares / float64(r.Space.Total()))
}

// scaling returns the diagonal of D², in a vector from the space.
func (r *trustRegion) scaling() []float64 {
	p, v := r.Point, r.Space.Borrow()
	r.Space.Scaling(v, p.X, p.G, p.Lower, p.Upper, r.Model.W, p.Size)
	return v
}

// constrain is Cases 0 and 1: it keeps the Newton step if that is within the trust
// region, and otherwise solves (3.1) over ⟨D²g, sᴺ⟩.
func (r *trustRegion) constrain(step []float64) {
	norm, size := r.norm(step)
	if norm > r.radius() {
		v, scaled := r.scaling(), r.System.RHS
		r.Space.Multiply(scaled, v, r.Point.G)
		r.solveInPlane(step, scaled, v)
		r.Space.Return(v)
	}
	r.resize(size)
}

// followCurvature is Case 2: it replaces a direction w of negative curvature by the
// solution of (3.1) over ⟨D²sgn(g), w⟩. If w fails the tests (3.9) and (3.10),
// Lanczos's process supplies another.
func (r *trustRegion) followCurvature(w []float64) {
	if r.Run.Ended() {
		return
	}
	v, signs := r.scaling(), r.System.RHS
	defer r.Space.Return(v)
	if r.System.Indefinite() && !r.compatible(w, v) {
		r.process.Begin(r.Model.H, r.System.Shift, nil)
		if r.process.Curvature(r.Model.CurvatureTol(), backupSteps) == lanczos.Negative {
			r.process.Vector(w)
		}
		r.process.End()
	}
	r.Space.SignStep(signs, r.Point.G, v, r.Model.W)
	r.solveInPlane(w, signs, v)
}

// compatible applies (3.9) and (3.10) to w, given the diagonal v of D².
func (r *trustRegion) compatible(w, v []float64) bool {
	norm, steepest := r.Space.ScaledDot(w, w, v, r.Model.W)
	curvature, _ := r.Model.H.Shifted(r.System.RHS, w, r.System.Shift)
	return curvature <= -epsilonNC*r.Point.Size*norm && steepest*math.Sqrt(r.Point.Size/norm) < chiCP
}

// solveInPlane overwrites a with the solution of (3.7) over the span of a and b,
// given the diagonal v of D². It changes b too.
func (r *trustRegion) solveInPlane(a, b, v []float64) {
	space, h, w, shift, g := r.Space, r.Model.H, r.Model.W, r.System.Shift, r.Point.G
	// Y of (3.7): a basis that is orthonormal in the scaled norm.
	unit := func(y []float64, least float64) {
		norm, _ := space.ScaledDot(y, y, v, w)
		if norm = math.Sqrt(norm); !(norm > least) || math.IsInf(norm, 1) {
			space.Fill(y, 0)
			return
		}
		space.Scale(y, y, 1/norm)
	}
	space.Hold(b, b, shift)
	unit(b, 0)
	unit(a, 0)
	along, _ := space.ScaledDot(a, b, v, w)
	space.Combine(a, a, b, 1, -along) // r(a, b) of Algorithm 6
	unit(a, parallel)

	product := space.Borrow()
	defer space.Return(product)
	var model plane
	model.aa, _ = h.Shifted(product, a, shift)
	model.ab = space.Dot(product, b)
	model.bb, _ = h.Shifted(product, b, shift)
	model.ga, model.gb = space.Dot(g, a), space.Dot(g, b)
	ya, yb := model.minimise(r.radius())
	space.Combine(a, a, b, ya, yb)
}
