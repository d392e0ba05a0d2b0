// Package fem assembles finite-element matrices on boxes of multilinear cells and
// on triangles, for tests and benchmarks.
package fem

import (
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/linop"
)

// A Box is a mesh whose nodes lie at these ascending positions along each axis.
// They are numbered with the first axis fastest. No side is held.
type Box [][]float64

// Cube returns the unit cube in dim dimensions, with m cells along each side.
func Cube(dim, m int) Box {
	side := make([]float64, m+1)
	for i := range side {
		side[i] = float64(i) / float64(m)
	}
	return slices.Repeat(Box{side}, dim)
}

// Nodes returns the number of nodes.
func (b Box) Nodes() int {
	n := 1
	for _, axis := range b {
		n *= len(axis)
	}
	return n
}

// Mesh returns the coordinates, for the given number of unknowns at each node.
func (b Box) Mesh(components int) linop.Mesh {
	m := linop.Mesh{Components: components, Dim: len(b), Coords: make([]float64, 0, b.Nodes()*len(b))}
	for i := range b.Nodes() {
		for _, axis := range b {
			m.Coords, i = append(m.Coords, axis[i%len(axis)]), i/len(axis)
		}
	}
	return m
}

// gradients holds ∫ ∂ₐφᵢ ∂ᵦφⱼ for two nodes i and j, at [a][b].
type gradients [3][3]float64

// Diffusion returns the matrix of the energy ∫ ∇uᵀK∇u/2. A nil K is the identity.
func (b Box) Diffusion(k [][]float64) *sparse.CSR {
	return b.assemble(1, func(g *gradients, _, _ int) (sum float64) {
		for r := range b {
			if k == nil {
				sum += g[r][r]
			}
			for c := range k {
				sum += k[r][c] * g[r][c]
			}
		}
		return sum
	})
}

// Elasticity returns the stiffness for a unit Young's modulus and Poisson's ratio
// nu. In two dimensions it is that of plane strain.
func (b Box) Elasticity(nu float64) *sparse.CSR {
	lambda, mu := nu/((1+nu)*(1-2*nu)), 1/(2*(1+nu))
	return b.assemble(len(b), func(g *gradients, r, c int) float64 {
		v := lambda*g[r][c] + mu*g[c][r]
		if r == c {
			v += mu * (g[0][0] + g[1][1] + g[2][2])
		}
		return v
	})
}

// assemble returns the matrix with entry(g, r, c) between components r and c of two nodes.
func (b Box) assemble(size int, entry func(g *gradients, r, c int) float64) *sparse.CSR {
	n, entries := size*b.Nodes(), size*size
	for _, axis := range b {
		entries *= 3*len(axis) - 2
	}
	a := &sparse.CSR{Rows: n, Cols: n, Start: make([]int, 1, n+1), Index: mem.Make[int32](entries)[:0], Value: mem.Make[float64](entries)[:0]}
	var nodes []int
	var links []gradients
	for i := range b.Nodes() {
		nodes, links = b.neighbours(i, nodes[:0], links[:0])
		for r := range size {
			for k, j := range nodes {
				for c := range size {
					a.Index, a.Value = append(a.Index, int32(j*size+c)), append(a.Value, entry(&links[k], r, c))
				}
			}
			a.Start = append(a.Start, len(a.Index))
		}
	}
	return a
}

// neighbours appends the nodes that share a cell with node i, and their integrals.
func (b Box) neighbours(i int, nodes []int, links []gradients) ([]int, []gradients) {
	var visit func(axis, j, stride int, g gradients)
	visit = func(axis, j, stride int, g gradients) {
		if axis < 0 {
			nodes, links = append(nodes, j), append(links, g)
			return
		}
		stride /= len(b[axis])
		at := i / stride % len(b[axis])
		for to := max(at-1, 0); to <= min(at+1, len(b[axis])-1); to++ {
			factors, product := hats(b[axis], at, to), g
			for r := range b {
				for c := range b {
					product[r][c] *= factors[derivatives(r, axis)][derivatives(c, axis)]
				}
			}
			visit(axis-1, j+to*stride, stride, product)
		}
	}
	var ones gradients
	for r := range b {
		for c := range b {
			ones[r][c] = 1
		}
	}
	visit(len(b)-1, 0, b.Nodes(), ones)
	return nodes, links
}

// derivatives returns how often ∂ₐ differentiates along an axis.
func derivatives(a, axis int) int {
	if a == axis {
		return 1
	}
	return 0
}

// hats returns, at [p][q], the integral of the pth derivative of node i's hat
// function on the line x times the qth derivative of node j's.
func hats(x []float64, i, j int) (integrals [2][2]float64) {
	for cell := max(i, j, 1) - 1; cell <= min(i, j, len(x)-2); cell++ {
		h := x[cell+1] - x[cell]
		riseI, riseJ := float64(2*(i-cell)-1), float64(2*(j-cell)-1) // across the cell
		integrals[0][0] += h * (3 + riseI*riseJ) / 12
		integrals[1][0] += riseI / 2
		integrals[0][1] += riseJ / 2
		integrals[1][1] += riseI * riseJ / h
	}
	return integrals
}
