// Package objective holds the function that a solve minimises.
package objective

import (
	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
)

// A Model is the quadratic cᵀx + ½xᵀHx that agrees with the objective at the current point.
type Model struct {
	H *linop.Bound
	// W is the unit of each variable, with W² about the diagonal of H.
	W, C    []float64
	CMax    float64 // ‖c‖∞
	Varying bool    // H changes with x
}

// CurvatureTol returns the size of a relative curvature that may be only an error.
func (m *Model) CurvatureTol() float64 {
	if m.H.Inexact || m.Varying { // a Hessian is only as exact as its point
		return 1e-6
	}
	return 1e-10
}

// ProductError returns the error of a product, relative to its terms.
func (m *Model) ProductError() float64 {
	if m.H.Inexact {
		return m.CurvatureTol()
	}
	return kernel.Rounding
}

// Curvature returns dᵀHd/‖Wd‖².
func (m *Model) Curvature(d []float64) float64 {
	curvature, length := m.H.Curvature(d)
	return curvature / length
}
