package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// probeSteps returns how many steps to give probeRank, if a solve with every variable
// free costs so many iterations. The more is at stake, the fewer matrices that are
// only somewhat ill-conditioned must pass for ill-posed.
func probeSteps(iterations float64) int { return int(min(max(iterations/32, 4), 24)) }

// probeRank returns roughly how many eigenvalues of a semidefinite matrix matter, if
// most are negligible beside the others, and otherwise its order. The first is the mark
// of an ill-posed problem: iterative methods crawl, and about so many variables end free.
//
// It takes some steps of the conjugate residual method on a random vector z. They
// remove z's part along the eigenvalues that matter, and along a few outliers, so
// what is left shows the share of the others.
func probeRank(space *kernel.Space, steps int, apply func(dst, x []float64)) int {
	z, hz, hp := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(z, hz, hp)
	space.Noise(z, 0)
	space.Fill(hp, 0)
	n, whole := space.Len(), space.Dot(z, z)
	var first, rho, seen, early float64 // zᵀHz at first and now; the share of z removed, and halfway
	for step := range steps {
		apply(hz, z)
		next := space.Dot(z, hz)
		if step == 0 {
			first, rho = next, 1
		}
		if math.Abs(next) <= rankTol*first { // only the null space is left
			break
		}
		space.Combine(hp, hz, hp, 1, next/rho) // Hp ← Hz + βHp
		rho = next
		space.Combine(z, z, hp, 1, -rho/space.Dot(hp, hp))
		if seen = 1 - space.Dot(z, z)/whole; !(rho > 0 && seen < 0.5) {
			return n
		}
		if step < steps/2 {
			early = seen
		}
	}
	// If many eigenvalues went at once, and then no more, they are a cluster beside
	// a null space, which does not slow CG.
	if seen*float64(n) > 8*float64(steps) && seen < 1.01*early {
		return n
	}
	return min(int(2*seen*float64(n))+steps, n-1) // a few steps see only the top of the spectrum
}

// probeHessian is probeRank for H in the variables' units.
func probeHessian(h *linop.Bound, steps int) int {
	scaled := h.Space.Borrow()
	defer h.Space.Return(scaled)
	return probeRank(h.Space, steps, func(dst, x []float64) {
		h.Space.Divide(scaled, x, h.Units)
		h.Apply(dst, scaled)
		h.Space.Divide(dst, dst, h.Units)
	})
}
