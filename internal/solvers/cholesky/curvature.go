package cholesky

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// pivotVector sets x = (−L₁⁻ᵀl, 1, 0), where L₁ is the factor before the pivot
// that panel s refused and lᵀ is that pivot's row. Then xᵀSx is the pivot.
func (f *Factor) pivotVector(s int) {
	p := &f.panels[s]
	clear(f.x)
	clear(p.carry)
	p.carry[p.done], f.x[p.rows[p.done]] = 1, 1
	f.substitute(p, p.done, p.done+1)
	// Only descendants take part. They come just before s, with parents up to s.
	for d := s - 1; d >= 0 && f.shapes[d].parent != none && int(f.shapes[d].parent) <= s; d-- {
		f.backward(&f.driver, d)
	}
}

// curvature returns xᵀSx/xᵀx for the vector of a refused pivot.
func (f *Factor) curvature() float64 {
	return f.panels[f.stop.Load()].pivot / floats.Dot(f.x, f.x)
}

// NegativeCurvature sets dst to a direction w with wᵀ(A + diag(shift))w < 0,
// which is zero on held variables. The last Refactor must have returned
// ErrIndefinite. A further call gives a direction that is at least as good.
//
// After a tiny pivot, the vector from the partial factor is almost flat even
// if the matrix is far from semidefinite. So the direction is the one of least
// curvature in the plane of that vector x and Sx.
func (f *Factor) NegativeCurvature(dst []float64) {
	x, r := f.x, dst
	floats.Scale(1/floats.Norm(x, 2), x)
	for j := range r {
		r[j] = f.rowProduct(j, x)
	}
	alpha := floats.Dot(x, r)
	floats.AddScaled(r, -alpha, x)
	// Below this, r is rounding error and x an eigenvector.
	if beta := floats.Norm(r, 2); beta > ridge/16 {
		floats.Scale(1/beta, r)
		var gamma float64
		for j, v := range r {
			gamma += v * f.rowProduct(j, r)
		}
		// The lower eigenvector of [α β; β γ].
		sin, cos := math.Sincos(math.Atan2(2*beta, gamma-alpha) / 2)
		floats.Scale(cos, x)
		floats.AddScaled(x, -sin, r)
	}
	f.unscale(dst)
}

// rowProduct returns (Sx)ⱼ.
func (f *Factor) rowProduct(j int, x []float64) float64 {
	if f.held(j) {
		return 0
	}
	sum := f.diagonal[j] * x[j]
	index, value := f.a.Row(int(f.order[j]))
	for k, v := range index {
		if i := int(f.place[v]); i != j && x[i] != 0 {
			sum += value[k] * f.scale[i] * f.scale[j] * x[i]
		}
	}
	return sum
}
