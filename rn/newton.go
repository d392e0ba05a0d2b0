package rn

import (
	"cmp"
	"math"

	"github.com/carom/carom/internal/kernel"
)

// newton solves the system in shift and r for the step. If the matrix is not
// positive definite it returns a direction that shows it, which the caller must
// give back to the space, and the step is that of H + diag(shift) + λW² for a λ
// just large enough. Such a step moves all variables at once, where a direction
// of negative curvature tends to move a few.
func (s *state) newton(tol float64) (direction []float64) {
	s.run.Iterations++
	curvature, definite := s.system.Solve(s.system.Step, s.system.RHS, s.system.Shift, tol)
	if definite {
		return nil
	}
	direction, s.system.RHS = s.system.RHS, s.space.Borrow()
	s.size = max(cmp.Or(s.size, s.gradient), s.rms(s.point.X))
	s.normalise(direction)
	s.nonconvex = s.nonconvex || curvature < -s.local.CurvatureTol()
	if s.seekRay(direction) {
		return direction
	}

	// Along a flat direction, the step should be about as long as a variable is
	// large, and the gradient's rounding errors should not outgrow the rest of it.
	lambda := max(-2*curvature, s.lambda/4, min(max(s.gradient/s.size, kernel.Rounding*s.terms/s.gradient), 1)/10, 1e-12)
	if math.IsNaN(lambda) {
		lambda = 1
	}
	lifted := s.space.Borrow()
	defer s.space.Return(lifted)
	const tries = 40 // each multiplies λ by two or more
	for range tries {
		s.space.Regularise(lifted, s.system.Shift, s.local.W, lambda)
		s.space.Scale(s.system.RHS, s.point.G, -1)
		s.space.Hold(s.system.RHS, s.system.RHS, lifted)
		if curvature, definite = s.system.Solve(s.system.Step, s.system.RHS, lifted, max(tol, looseTol)); definite {
			break
		}
		lambda = 2 * (lambda - curvature)
	}
	s.lambda = lambda
	return direction
}

// normalise scales a direction so that its largest move is the typical size.
func (s *state) normalise(direction []float64) {
	_, largest := s.space.Size(direction, s.local.W)
	if scale := s.size / largest; scale > 0 && !math.IsInf(scale, 1) {
		s.space.Scale(direction, direction, scale)
	}
}
