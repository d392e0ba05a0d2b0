package main

import (
	"context"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
)

// A circulant preconditions CG. The main part of the Hessian takes dW to
// Σ AᴴA·dW·SZ₊Sᴴ. If W were periodic, that would be a small matrix for each
// frequency, which is easy to invert.
type circulant struct {
	lagrangian *lagrangian
	grid       grid     // the coarsest of the penalties'
	inverse    spectrum // of those matrices
	largest    float64  // of their eigenvalues
}

func (l *lagrangian) newCirculant(context.Context, operator.Operator) (precond.Preconditioner, error) {
	c := &circulant{lagrangian: l, grid: l.penalties[0].grid}
	for _, p := range l.penalties {
		if len(p.grid.bins) < len(c.grid.bins) {
			c.grid = p.grid
		}
	}
	return c, nil
}

// Update takes the latest multipliers. It has no use for the shift, which in
// active-set steps only marks the weights that are held.
func (c *circulant) Update([]float64) error {
	const maxCondition = 1e12 // the matrices are singular if some mix of actuators does nothing
	rows, cols, _ := c.lagrangian.problem.controller(nil).shape()
	sum := newSpectrum(rows*cols, rows*cols, len(c.grid.bins))
	for _, e := range c.lagrangian.expansions {
		p := e.penalty
		c.gather(sum, p.grid, sandwich(p.aHa, p.s.times(p.weights(e.multiplier)).times(p.sH)))
	}
	e := decompose(sum)
	c.largest = e.largest()
	c.inverse = e.apply(func(v float64) float64 { return 1 / max(v, c.largest/maxCondition) })
	return nil
}

// gather adds each line of m, which is on a grid that may be finer, to the
// nearest two of sum. Their weight makes up for the two transforms in Apply.
func (c *circulant) gather(sum spectrum, fine grid, m spectrum) {
	ratio := fine.fft.Len() / c.grid.fft.Len()
	for i := range m.rows {
		for j := range m.cols {
			for line, v := range m.entry(i, j) {
				for _, near := range [2]int{line / ratio, (line + ratio - 1) / ratio} {
					copies := c.grid.copies(c.grid.bins[near])
					sum.entry(i, j)[near] += v * complex(1/(copies*copies), 0)
				}
			}
		}
	}
}

func (c *circulant) Apply(dst, r []float64) {
	column := func(x []float64) filter { return filter{c.inverse.rows, 1, c.lagrangian.problem.taps, x} }
	floats.ScaleTo(dst, 1/c.largest, r) // keeps it definite at frequencies that are not tones
	column(dst).addTransposed(c.grid, c.inverse.times(column(r).on(c.grid)))
}

// sandwich returns L ⊗ Rᵀ, which takes W to LWR when W is stored by rows.
func sandwich(l, r spectrum) spectrum {
	n := l.rows * r.rows
	m := newSpectrum(n, n, l.lines)
	for i := range n {
		for j := range n {
			cmplxs.MulTo(m.entry(i, j), l.entry(i/r.rows, j/r.rows), r.entry(j%r.rows, i%r.rows))
		}
	}
	return m
}
