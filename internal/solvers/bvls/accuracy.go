package bvls

import "math"

// Error estimates the error that rounding leaves in an Optimal point, relative
// to its size in scaled variables. It is +Inf if the minimiser may not be unique.
//
// A variable whose multiplier is only rounding error counts as free.
func (s *Solver) Error() float64 {
	f := &s.face
	k, size, misfit := f.k, s.size(), f.misfit()
	defer func() {
		for f.k > k {
			f.withdraw()
		}
	}()
	s.price()
	noise := 8 * eps * misfit
	if s.linear != nil || misfit <= 8*eps*(s.bNorm+size) {
		noise = flatTol * (s.bNorm + size)
	}
	for j, w := range s.pricer.descent {
		switch {
		case s.norms[j] == 0 && s.l[j] < s.u[j] && s.linear == nil:
			return math.Inf(1)
		case !s.pricer.includes(j) || math.Abs(w) > noise*s.norms[j]:
			continue
		case f.k == f.maxFree || f.k > 2*k+64: // to look further would cost more than the solve
			return math.Inf(1)
		}
		if f.propose(j); f.last() <= eps {
			return math.Inf(1)
		}
	}
	if f.k == 0 {
		return 0
	}
	kappa := s.kappa
	if kappa == 0 || f.k > k {
		kappa = s.inverseNorm()
	}
	if f.k == k {
		s.kappa = kappa
	}
	if s.linear != nil {
		return eps * kappa * kappa
	}
	return eps * kappa * (1 + (s.bNorm+kappa*misfit)/max(size, math.SmallestNonzeroFloat64)) // Wedin, 1973
}

// evaluate computes from x alone what an Outcome says of a sum of squares.
func (s *Solver) evaluate() (objective, residualNorm, gradient float64) {
	f := &s.face
	s.scratch = f.residual(s.scratch, s.b, s.x)
	f.descent(s.pricer.descent, s.scratch)
	for j, w := range s.pricer.descent {
		if w > 0 && s.x[j] < s.u[j] || w < 0 && s.x[j] > s.l[j] {
			gradient = max(gradient, math.Abs(w)/s.norms[j])
		}
	}
	if gradient > 0 {
		gradient /= s.bNorm + s.size()
	}
	length := norm(s.scratch)
	return length * length / 2, norm(s.scratch[:f.m]), gradient
}

// inverseNorm estimates ‖R⁻¹‖ by inverse iteration.
func (s *Solver) inverseNorm() (estimate float64) {
	z := s.step[:0]
	for i := range s.face.k {
		_, fraction := math.Modf(float64(i+1) * math.Phi) // as good as random
		z = append(z, fraction-0.5)
	}
	for range 2 {
		s.face.solveTranspose(z)
		scale(z, 1/norm(z))
		s.face.solve(z)
		estimate = norm(z)
		scale(z, 1/estimate)
	}
	s.step = z
	return estimate
}
