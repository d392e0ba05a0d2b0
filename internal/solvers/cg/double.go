package cg

import (
	"math"

	"github.com/carom/carom/internal/operators/linop"
)

// double is the linop.Recurrence on the vectors of a space.
type double struct {
	h                 *linop.Bound
	m                 linop.Preconditioner
	x, r, p, q, shift []float64 // z is in q, since it is spent before q is needed
	units, weights    []float64 // of the norm
	initial           float64   // the squared norm of b
	largest           float64   // of r
}

func (v *double) Precondition(first bool) float64 {
	z := v.q
	if first {
		z = v.p
	}
	return v.h.Precondition(v.m, z, v.r, v.shift, v.largest)
}

func (v *double) Turn(beta float64) { v.h.Space.Combine(v.p, v.q, v.p, 1, beta) }

func (v *double) Multiply() (curvature, length float64) { return v.h.Shifted(v.q, v.p, v.shift) }

func (v *double) Advance(alpha float64, first bool) (residual float64) {
	var squares, fresh float64
	if first {
		fresh = 1
	}
	squares, v.largest = v.h.Space.Advance(v.x, v.r, v.p, v.q, v.weights, v.units, alpha, fresh)
	return math.Sqrt(squares / v.initial)
}
