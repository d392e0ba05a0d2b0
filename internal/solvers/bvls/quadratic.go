package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
)

// This file has what a linear term adds. With one, the free columns may become
// dependent, and A stands for a matrix AᵀA whose entries were rounded.

const (
	// flatTol is the curvature, in scaled variables, that the rounding of a
	// quadratic's matrix and of its root can hide.
	flatTol = 4 * rankTol

	// slopeTol is the slope, relative to the size of x, that is worth following along a
	// flat direction to a bound. With more left, the gradient would be above rounding.
	slopeTol = 16 * eps

	// rayTol is the slope, relative to the size of x, that leaves no doubt that
	// a flat direction leads downhill.
	rayTol = 1e3 * flatTol
)

// quadraticDirection solves
//
//	R·step = d − R⁻ᵀe.
//
// If R is singular, the step is instead a ray downhill with R·step = 0, and the
// result is true.
func (s *Solver) quadraticDirection() (ray bool) {
	f := &s.face
	if last := f.k - 1; math.Abs(f.last()) <= eps*eps {
		f.above(s.step)
		f.solve(s.step[:last])
		s.step[last] = -1
		clear(s.change)
		if s.fall(true) < 0 {
			scale(s.step, -1)
		}
		return true
	}
	for i, j := range f.free {
		s.step[i] = s.linear[j] / f.length[i]
	}
	f.solveTranspose(s.step)
	subtract(s.change, 1, s.step)
	copy(s.step, s.change)
	f.solve(s.step)
	return false
}

// fall returns minus the derivative of the objective along the step.
func (s *Solver) fall(ray bool) (fall float64) {
	if !ray {
		return gemm.Dot(s.change, s.change)
	}
	for i, j := range s.face.free {
		fall -= s.linear[j] / s.face.length[i] * s.step[i]
	}
	return fall
}

// downhill reports whether the slope along the step is more than rounding error.
// The further the step might lead, the surer that must be.
func (s *Solver) downhill(ray bool) bool {
	noise := 2 * eps * s.face.misfit()
	if s.flat() {
		if noise = slopeTol * s.size(); s.meetsNoBound() {
			noise = rayTol * s.size()
		}
	}
	return s.fall(ray) > noise*norm(s.step)
}

// flat reports whether the curvature along the step is lost in rounding.
func (s *Solver) flat() bool { return norm(s.change) <= math.Sqrt(flatTol)*norm(s.step) }

// meetsNoBound reports whether no bound lies ahead of the step, but for components
// that are only its rounding error.
func (s *Solver) meetsNoBound() bool {
	negligible := math.Sqrt(eps) * norm(s.step)
	for i, v := range s.step {
		if math.Abs(v) > negligible && !math.IsInf(s.ahead(i), 0) {
			return false
		}
	}
	return true
}

// handleFlatRay handles a flat step that meets no bound. Unless it is downhill, the
// variable that was freed last is held where it is.
func (s *Solver) handleFlatRay(ray bool) {
	if s.downhill(ray) {
		s.status = Unbounded
		return
	}
	f := &s.face
	j := f.free[f.k-1]
	s.place(j, s.x[j])
	f.hold(f.k - 1)
	s.settled = f.k == 0
}
