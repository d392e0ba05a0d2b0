// Package objective holds the function that a solve minimises: a quadratic, a sum
// of squares, or any smooth function. The rest of the solver sees each as an
// Objective with a quadratic Model.
package objective

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// An Objective is a function of the variables in a box.
type Objective interface {
	// Model returns the quadratic model, always at the same address.
	Model() *Model
	// Evaluate sets g to the gradient at x, and returns the value less the model's
	// Constant. If those are undefined, it first takes x back towards its last value.
	Evaluate(g, x []float64) float64
	// Change returns the change in the value over a move. A point to avoid gives NaN or +Inf.
	Change(m Move) float64
}

// A Move leads from X, the point last evaluated, to Y = X + D.
type Move struct {
	X, G, Y, D []float64
	Slope      float64 // GᵀD
}

// An Approximation keeps the model close to an objective that is not quadratic.
type Approximation interface {
	// Expand brings the model to the point last evaluated.
	Expand()
	// RejectStep is told of a step from the model that did not help.
	RejectStep()
	// Refine asks for the best model to be had, and reports whether that is new.
	Refine() bool
	// MeasureNoise sets the model's Noise, and reports whether that is new.
	MeasureNoise() bool
	// Value returns the objective at y, or NaN.
	Value(y []float64) float64
	// Slope returns the derivative along d at y, or NaN.
	Slope(y, d []float64) float64
	// ValueError returns the size of a change in the value that may be only rounding.
	ValueError() float64
}

// A Model is the quadratic cᵀx + ½xᵀHx that has the objective's gradient and
// curvature at the current point.
type Model struct {
	H *linop.Bound
	// Given is H as a user's preconditioner should see it.
	Given operator.Operator
	// W is the unit of each variable, with W² about the diagonal of H. Every size
	// in the solver is that of W·x or g/W, and so the same in any units.
	W []float64
	// C is the linear term, and CMax is ‖C‖∞.
	C              []float64
	CMax, Constant float64

	// Direct solves the objective by dense factors. It is nil where that cannot be.
	Direct *bvls.Direct

	// Approximation is nil if the model is Exact.
	Approximation Approximation
	// Rough is set while H only stands in for the Hessian, and may be far from it.
	Rough bool
	// Flat is random where H has a row of zeros though the objective may not be
	// linear there, and zero elsewhere. It is nil if there is no such row.
	Flat []float64

	// Gram is set if H is AᵀA and the gradient comes from a residual. There is then
	// no ray, and rounding moves x by the condition number of A, not of H.
	Gram bool
	// Misfit is the norm of that residual.
	Misfit float64
	// Noise is the error of each component of the gradient that its terms do not show, or nil.
	Noise []float64
}

// Exact reports whether the model is the objective itself.
func (m *Model) Exact() bool { return m.Approximation == nil }

// use makes h the model's H. The count of products carries over from an earlier one.
func (m *Model) use(r *run.Run, h *linop.Bound, given operator.Operator) {
	if m.H != nil {
		h.Products += m.H.Products
		m.H.Release()
	}
	m.H, m.W, m.Given = h, h.Units, given
	r.Watch(&h.Err)
}

const (
	// exactCurvatureTol is some five digits above the rounding of a product, so
	// that a Gram matrix or a stiffness matrix summed in any order is semidefinite.
	exactCurvatureTol = 1e-10
	// inexactTol is the error of a product in single precision, or of a forward
	// difference, with a digit to spare.
	inexactTol = 1e-6
)

// CurvatureTol returns the size of a relative curvature that may be only an error.
func (m *Model) CurvatureTol() float64 {
	if m.H.Inexact || !m.Exact() { // a Hessian is only as exact as its point
		return inexactTol
	}
	return exactCurvatureTol
}

// ProductError returns the error of a product with H, relative to its terms.
func (m *Model) ProductError() float64 {
	if m.H.Inexact {
		return inexactTol
	}
	return kernel.Rounding
}

// GradientError returns the error of the gradient, relative to its terms.
func (m *Model) GradientError() float64 {
	if m.Exact() { // the gradient is a product
		return m.ProductError()
	}
	return kernel.Rounding
}

// Curvature returns the relative curvature dᵀHd/‖Wd‖².
func (m *Model) Curvature(d []float64) float64 {
	curvature, length := m.H.Curvature(d)
	return curvature / length
}

// RMS returns the root mean square of W·v.
func (m *Model) RMS(v []float64) float64 {
	squares, largest := m.H.Space.Size(v, m.W)
	if math.IsInf(squares, 1) {
		return largest
	}
	return math.Sqrt(squares / float64(m.H.Space.Total()))
}

// ZeroCurvature returns the curvature that cannot be told from zero along a
// direction whose squares (wd)² have this sum and 2-norm: one rounding of the
// diagonal, and the errors of a product, which vary from row to row and so mostly cancel.
func ZeroCurvature(sum, norm float64) float64 { return 0x1p-53*sum + kernel.Rounding*norm }
