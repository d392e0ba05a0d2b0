package problems

import (
	"math"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

const (
	poisson     = 0.3  // the block's Poisson ratio; its Young's modulus is one
	indentation = 0.05 // how far its top is lowered
	// hertzBytes is the memory for each unknown of the problem and of its solve together.
	hertzBytes = 125
)

// Hertz is frictionless contact in linear elasticity. A unit cube of m³ trilinear
// cells, with E = 1 and ν = 0.3, has its top clamped and lowered by 0.05, which
// presses its bottom onto a rigid paraboloid of radius 1. The unknowns are the three
// displacements of the (m+1) × (m+1) × m nodes below the top. H is never assembled.
func Hertz(m int) (rn.Problem, error) { return hertz(nil, m) }

func hertz(ranks Ranks, m int) (p rn.Problem, err error) {
	g, err := newBox(ranks, m, operator.Grid{Shape: []int{m + 1, m + 1, m}, Components: 3}, hertzBytes)
	if err != nil {
		return p, err
	}
	p.C, p.Lower = g.vector(), g.vector()
	h := 1 / float64(m)
	g.eachLine(func(lo, hi, j, k int) {
		for u := lo; u < hi; u++ {
			i, component := (u-lo)/3, (u-lo)%3
			if p.Lower[u] = math.Inf(-1); k == 0 && component == 2 {
				x, y := float64(i)*h-0.5, float64(j)*h-0.5
				p.Lower[u] = -(x*x + y*y) / 2
			}
			if k == m-1 {
				p.C[u] = h * pull(m, i, j, component)
			}
		}
	})
	if p.H, err = g.stencil(elasticCouplings(h)...); err != nil {
		return p, err
	}
	p.H, err = operator.AssumeSemidefinite(p.H)
	return p, err
}

// corner returns the position, 0 or 1 along each axis, of corner a of a cell.
func corner(a int) [3]int { return [3]int{a & 1, a >> 1 & 1, a >> 2} }

// elasticCouplings returns one coupling for each entry in the upper triangle of the
// matrix of a cell of side h. Each acts at the nodes that are that corner of some cell.
func elasticCouplings(h float64) (couplings []operator.Coupling) {
	for row := range 24 {
		for column := row; column < 24; column++ {
			a, b := corner(row/3), corner(column/3)
			c := operator.Coupling{From: row % 3, To: column % 3}
			c.Values = []float64{h * stiffness(a, b, c.From, c.To)}
			for axis := range 3 {
				c.Offset[axis], c.Skip[axis] = b[axis]-a[axis], [2]int{a[axis], 1 - a[axis]}
			}
			c.Skip[2][1] = 0 // the clamped nodes complete a last layer of cells
			couplings = append(couplings, c)
		}
	}
	return couplings
}

// pull returns the force of the lowered top on a component of node (i, j) of the
// layer below it, for cells of side one.
func pull(m, i, j, component int) (force float64) {
	for a := range 4 {
		if x, y := i-corner(a)[0], j-corner(a)[1]; min(x, y) >= 0 && max(x, y) < m {
			for b := 4; b < 8; b++ {
				force -= indentation * stiffness(corner(a), corner(b), component, 2)
			}
		}
	}
	return force
}

// stiffness returns the entry of the unit cell's matrix between component p of
// corner a and component q of corner b: ∫ λ ∂ₚφₐ ∂_qφ_b + μ ∂_qφₐ ∂ₚφ_b + μ δₚq ∇φₐ·∇φ_b.
func stiffness(a, b [3]int, p, q int) float64 {
	const lambda, mu = poisson / ((1 + poisson) * (1 - 2*poisson)), 1 / (2 * (1 + poisson))
	shear := derivatives(a, b, q, p)
	for axis := 0; axis < 3 && p == q; axis++ {
		shear += derivatives(a, b, axis, axis)
	}
	return (float64(lambda*derivatives(a, b, p, q)) + float64(mu*shear)) / 216
}

// derivatives returns 216 ∫ ∂ₚφₐ ∂_qφ_b over the unit cell, which is a whole number:
// the product, over the axes, of six times an integral of two linear functions.
func derivatives(a, b [3]int, p, q int) float64 {
	product := 1
	for axis := range 3 {
		slopeA, slopeB := 2*a[axis]-1, 2*b[axis]-1
		switch {
		case p == q && axis == p:
			product *= 6 * slopeA * slopeB
		case axis == p:
			product *= 3 * slopeA
		case axis == q:
			product *= 3 * slopeB
		case slopeA == slopeB:
			product *= 2
		}
	}
	return float64(product)
}
