package amg

import (
	"errors"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/sparse"
)

// ErrChanged reports a matrix that is too unlike the one that was coarsened.
var ErrChanged = errors.New("algebraic multigrid: the matrix has changed too much")

// Follow takes a matrix with the pattern of the last. It keeps the aggregates
// and the interpolation, and forms only the coarse matrices and smoothers anew.
// After an error, m must not be used.
func (m *Multigrid) Follow(a *sparse.CSR) error {
	g, err := m.finest(a)
	if err != nil {
		return err
	}
	if hasDrifted(g.root, m.built) {
		return ErrChanged
	}
	old := m.levels
	return m.build(g, func(depth int, g *graph, _ *smoother) (*transfer, *graph, error) {
		t, err := old[depth].recoverTransfer(g)
		if err != nil {
			return nil, nil, err
		}
		coarse, err := g.project(t, math.MaxInt)
		return t, coarse, err
	})
}

// hasDrifted reports whether the diagonal, given by its square roots, has changed
// fourfold in over a twentieth of the rows, apart from a change that all share.
// Interpolation that is wrong in fewer, as along a new crack, costs CG little.
func hasDrifted(root, before []float64) bool {
	const most, share, samples = 2, 20, 64
	var ratios []float64
	for i := 0; i < len(root); i += len(root)/samples + 1 {
		ratios = append(ratios, root[i]/before[i])
	}
	slices.Sort(ratios)
	common, drifted := ratios[len(ratios)/2], 0
	for i, r := range root {
		if ratio := r / before[i] / common; !(1.0/most < ratio && ratio < most) {
			drifted++
		}
	}
	return drifted > len(root)/share
}

// recoverTransfer returns l's transfer for the new graph of its level.
func (l *level) recoverTransfer(g *graph) (*transfer, error) {
	t := &transfer{p: &block.Matrix{Pattern: l.p.Pattern, R: l.p.R, C: l.p.C}, pT: l.pT, lumping: l.lumping}
	if err := t.p.Allocate(); err != nil {
		return nil, err
	}
	size, modes := l.p.R, l.p.C
	g.team.For(l.p.Rows, t.p.Cost(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			values, stride := t.p.Values(i)
			for k, j := range l.p.Row(i) {
				p := l.p.Block(l.p.Start[i] + k)
				for r := range size {
					inverse := 1 / l.root[i*size+r]
					for c := range modes {
						values[r*stride+k*modes+c] = -float64(p[c*size+r]) * inverse * l.nextRoot[int(j)*modes+c]
					}
				}
			}
		}
	})
	return t, nil
}
