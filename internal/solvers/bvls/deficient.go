package bvls

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// deficient reports whether most eigenvalues of a semidefinite matrix are
// negligible beside the others, as in an ill-posed problem. Iterative methods then
// crawl, and few variables end free.
//
// It takes a few steps of the conjugate residual method on a random vector z. They
// remove z's part along the eigenvalues that matter, and along a few outliers, so
// what is left shows the share of the others.
func deficient(space *kernel.Space, apply func(dst, x []float64)) bool {
	const steps, share = 4, 0.5
	z, hz, hp := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(z, hz, hp)
	space.Noise(z, 0)
	space.Fill(hp, 0)
	goal, rho := share*space.Dot(z, z), 1.0
	for range steps {
		apply(hz, z)
		next := space.Dot(z, hz)
		if !(next > 0) {
			return next == 0
		}
		space.Combine(hp, hz, hp, 1, next/rho) // Hp ← Hz + βHp
		rho = next
		if space.Combine(z, z, hp, 1, -rho/space.Dot(hp, hp)); space.Dot(z, z) < goal {
			return false
		}
	}
	return true
}

// deficientHessian is deficient for H in the variables' units.
func deficientHessian(h *linop.Bound) bool {
	scaled := h.Space.Borrow()
	defer h.Space.Return(scaled)
	return deficient(h.Space, func(dst, x []float64) {
		h.Space.Divide(scaled, x, h.Units)
		h.Apply(dst, scaled)
		h.Space.Divide(dst, dst, h.Units)
	})
}
