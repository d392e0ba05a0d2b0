package main

import (
	"math"

	"gonum.org/v1/gonum/cmplxs"
)

// A ramp is the smooth form of max(y, 0) that a logarithmic barrier of weight
// μ gives: the positive root z of z − μ/z = y. It acts on a Hermitian matrix
// through the eigenvalues.
type ramp struct{ mu float64 }

// at returns z, and z + μ/z. Their ratio is the slope.
func (r ramp) at(y float64) (z, root float64) {
	root = math.Sqrt(y*y + 4*r.mu)
	if y < 0 {
		return 2 * r.mu / (root - y), root // the same, without cancellation
	}
	return (y + root) / 2, root
}

// of returns Z = ramp(Y), and the function of Y whose gradient that is,
// ½‖Z‖² + μ log det Z.
func (r ramp) of(y eigensystem) (z spectrum, integral float64) {
	z = y.apply(func(v float64) float64 {
		v, _ = r.at(v)
		integral += v*v/2 + r.mu*math.Log(v)
		return v
	})
	return z, integral
}

// derivative returns the map from dY to dZ = U(Ω ∘ Uᴴ dY U)Uᴴ, where Ωᵢⱼ is the
// ramp's divided difference between eigenvalues i and j (Daleckii and Krein).
func (r ramp) derivative(y eigensystem) func(spectrum) spectrum {
	u, uH := y.vectors, y.vectors.adjoint()
	omega := newSpectrum(u.rows, u.cols, u.lines)
	for i := range u.rows {
		for j := range u.cols {
			for line := range u.lines {
				zi, rootI := r.at(y.values[i][line])
				zj, rootJ := r.at(y.values[j][line])
				omega.entry(i, j)[line] = complex((zi+zj)/(rootI+rootJ), 0)
			}
		}
	}
	return func(dy spectrum) spectrum {
		rotated := uH.times(dy).times(u)
		cmplxs.Mul(rotated.data, omega.data)
		return u.times(rotated).times(uH)
	}
}

// threshold returns the c at which the trace of ramp(Y − cI) is one. The trace is
// convex and falls with c, so Newton's method rises to c from below.
func (r ramp) threshold(y eigensystem) float64 {
	for c := y.largest() - 1; ; {
		var trace, slope float64
		for _, values := range y.values {
			for _, v := range values {
				z, root := r.at(v - c)
				trace, slope = trace+z, slope+z/root
			}
		}
		next := c + (trace-1)/slope
		if !(next > c) {
			return c
		}
		c = next
	}
}
