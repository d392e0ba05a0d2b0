// Package lanczos runs Lanczos's process on the pencil (H + diag(shift), M).
//
// It keeps four vectors, not the basis, and forms a Ritz vector by running the
// process a second time. Lost orthogonality then repeats Ritz values, but does
// not spoil the extreme ones (Paige, 1980).
package lanczos

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
)

// A Process builds the tridiagonal T = VᵀAV, with VᵀMV = I, from a seeded
// random start. Its zero value is ready for Begin, and it can be reused.
type Process struct {
	Tridiagonal
	h     *linop.Bound
	m     linop.Preconditioner
	shift []float64

	previous, r []float64 // Mv of the last two basis vectors, unscaled
	v, q        []float64
	norm, last  float64 // the M⁻¹-norms of r and previous
	scaled      float64 // the norm of r in the units of H
}

// Begin starts a process, which End must finish. Variables with an infinite
// shift are left out, and a nil m is Jacobi's preconditioner.
func (p *Process) Begin(h *linop.Bound, shift []float64, m linop.Preconditioner) {
	p.h, p.m, p.shift = h, m, shift
	p.previous, p.r, p.v, p.q = h.Space.Borrow(), h.Space.Borrow(), h.Space.Borrow(), h.Space.Borrow()
	p.alpha, p.beta = p.alpha[:0], p.beta[:0]
	p.restart()
}

// End returns the work vectors.
func (p *Process) End() { p.h.Space.Return(p.previous, p.r, p.v, p.q) }

func (p *Process) restart() {
	space := p.h.Space
	space.Noise(p.r, 1)
	space.RootScale(p.r, p.r, p.shift, p.h.Units)
	space.Fill(p.previous, 0)
	p.norm = 1
	if p.precondition(); p.norm == 0 && space.Dot(p.r, p.r) > 0 {
		p.norm = math.NaN() // M⁻¹ is singular
	}
}

// precondition sets v to the next basis vector.
func (p *Process) precondition() {
	squares, largest, _ := p.h.Space.Residual(p.r, p.shift, p.h.Units)
	p.scaled = math.Sqrt(squares)
	p.last, p.norm = p.norm, math.Sqrt(p.h.Precondition(p.m, p.v, p.r, p.shift, largest))
	p.h.Space.Scale(p.v, p.v, 1/p.norm)
}

// advance applies the recurrence βₖ₊₁Mvₖ₊₁ = Avₖ − αₖMvₖ − βₖMvₖ₋₁ and returns αₖ.
func (p *Process) advance() float64 {
	space := p.h.Space
	alpha, _ := p.h.Shifted(p.q, p.v, p.shift)
	space.Combine(p.previous, p.q, p.previous, 1, -p.norm/p.last)
	space.Combine(p.previous, p.previous, p.r, 1, -alpha/p.norm)
	p.previous, p.r = p.r, p.previous
	p.precondition()
	return alpha
}

// Step adds a row to T. It reports false, and adds none, if the Krylov space is
// exhausted or the process has broken down.
func (p *Process) Step() bool {
	if p.Exhausted() || p.Broken() {
		return false
	}
	alpha := p.advance()
	p.alpha, p.beta = append(p.alpha, alpha), append(p.beta, p.norm)
	return true
}

// Exhausted reports whether the basis spans an invariant subspace.
func (p *Process) Exhausted() bool {
	k := p.Steps()
	return p.norm == 0 || k > 0 && p.norm <= kernel.Rounding*math.Abs(p.alpha[k-1])
}

// Broken reports whether M is not positive definite or a product was not finite.
func (p *Process) Broken() bool { return !finite.Is(p.norm) }

// Vector sets dst to the Ritz vector of the leftmost Ritz value. No Step may follow.
func (p *Process) Vector(dst []float64) {
	space := p.h.Space
	p.Leftmost()
	p.restart()
	space.Fill(dst, 0)
	for k, y := range p.y {
		if k > 0 {
			p.advance()
		}
		space.Combine(dst, dst, p.v, 1, y)
	}
}

// A Verdict is the outcome of Curvature.
type Verdict int

// The verdicts.
const (
	Semidefinite Verdict = iota // no eigenvalue is below the threshold, with high probability
	Negative                    // Vector gives a direction of negative curvature
	Undecided                   // neither was shown in the steps allowed
	Failed                      // broken down or cancelled
)

// missProbability is about the chance that Curvature overlooks a negative eigenvalue.
const missProbability = 1e-6

// Curvature decides whether the pencil has an eigenvalue below −ε.
//
// While T + εI is positive definite, CG would be solving (A + εM)x = r, and its
// residual polynomial exceeds one at every eigenvalue below −ε. So a residual
// far below the share of a random r in any one eigenvector rules them out. It is
// measured in the units of H, so that holds however poor or ill-scaled M is.
func (p *Process) Curvature(epsilon float64, steps int) Verdict {
	pivot, residual := math.Inf(1), p.norm/p.scaled
	for k := range steps {
		if p.h.Space.Team.Err() != nil {
			return Failed
		}
		if !p.Step() || p.Broken() {
			break
		}
		if pivot = p.pivot(k, pivot, -epsilon); pivot <= 0 {
			// A few more steps buy a direction that is much more negative.
			for range 5 + k/2 {
				p.Step()
			}
			if p.Broken() {
				return Failed
			}
			return Negative
		}
		if residual *= p.beta[k] / pivot; residual*(p.scaled/p.norm)*math.Sqrt(float64(p.h.Space.Total())) < missProbability {
			return Semidefinite
		}
	}
	switch {
	case p.Broken():
		return Failed
	case p.Exhausted():
		return Semidefinite
	}
	return Undecided
}
