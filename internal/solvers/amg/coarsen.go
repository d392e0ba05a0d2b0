package amg

import (
	"errors"
	"math"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
)

// maxFill bounds the entries of a coarse matrix, relative to the fine one.
const maxFill = 2

// A transfer joins a level to the next.
type transfer struct {
	p  *block.Matrix // the prolongation
	pT *block.Transpose
	lumping
}

// A lumping carries a shift S on the nodes to aggregate J as Σᵢ θᵢⱼ·(BᵢGⱼ)ᵀSᵢ(BᵢGⱼ),
// where θᵢⱼ is J's share in the interpolation of node i. Unlike PᵀSP that is block
// diagonal, and it gives the modes just the energy that S does.
type lumping struct {
	modes, basis []float64 // B and G
	share        []float32 // √θ, in P's pattern
}

// coarsen returns the transfer to a new level, and its graph. A Jacobi step of
// the given weight smooths the prolongation.
func (g *graph) coarsen(weight float64) (t *transfer, coarse *graph, err error) {
	links := g.weigh()
	group, count := links.aggregate()
	basis := g.orthonormalise(group, count)
	// Smoothing fills the coarse matrix of a graph that is nothing like a mesh.
	// Without it, there cannot be more blocks than before.
	limit := maxFill * len(g.a.Value) / (g.count * g.count)
	for _, weight := range []float64{weight, 0} {
		if t, err = g.prolongation(links, group, basis, weight); err == nil {
			coarse, err = g.project(t, limit)
		}
		if limit = math.MaxInt; !errors.Is(err, block.ErrTooDense) {
			break
		}
	}
	if err != nil {
		return nil, nil, err
	}
	coarse.modes = basis.coarse
	return t, coarse, nil
}

// project returns the graph of PᵀAP, without modes, unless it has more than limit blocks.
func (g *graph) project(t *transfer, limit int) (*graph, error) {
	p := t.p
	a, err := block.Galerkin(g.team, g.a, p, t.pT, limit)
	if err != nil {
		return nil, err
	}
	floor := mem.Make[float64](p.Cols * p.C)
	for i := range p.Rows {
		values, stride := p.Values(i)
		for r, own := range g.floor[i*p.R:][:p.R] {
			for k, j := range p.Row(i) {
				for c, v := range values[r*stride+k*p.C:][:p.C] {
					floor[int(j)*p.C+c] += own * v * v
				}
			}
		}
	}
	return newGraph(g.team, a, diagonalOf(a), floor)
}
