package bvls

import (
	"slices"

	"github.com/carom/carom/internal/compute/gemm"
)

// panelWidth is the number of columns that are orthogonalised together: whole
// tiles of gemm.
const panelWidth = 24

// A panel adds several columns to a factor, mostly by matrix products.
type panel struct {
	first          int // the factor's size when the panel was projected
	lengths, rests [panelWidth]float64
	shrank         [panelWidth]bool // in the last pass, so that it needs another
	ht, pass       gemm.Matrix      // the transposed coordinates in Q, and one pass's part of them
}

// project orthogonalises against Q the count columns that have been placed after it.
func (p *panel) project(f *factor, count int) {
	p.first = f.k
	columns := f.q.From(0, f.k)
	for j := range count {
		p.lengths[j] = norm(columns.Column(j, f.rows))
	}
	clear(p.shrank[:])
	if p.rests = p.lengths; f.k == 0 {
		return
	}
	size := panelWidth * f.k
	if len(p.ht.Data) < size {
		p.ht, p.pass = allocate(panelWidth, f.capacity), allocate(panelWidth, f.capacity)
	}
	clear(p.ht.Data[:size])
	for range 2 {
		f.blas.Inner(p.pass, columns, f.q, count, f.k, f.rows)
		f.blas.Sub(columns, f.q, p.pass, f.rows, count, f.k)
		subtract(p.ht.Data[:size], -1, p.pass.Data)
		for j := range count {
			rest := norm(columns.Column(j, f.rows))
			p.shrank[j], p.rests[j] = rest < reorthogonaliseTol*p.rests[j], rest
		}
		if !slices.Contains(p.shrank[:count], true) {
			return
		}
	}
}

// prepare leaves in column k of Q what is new in column j of the panel, and the
// coordinates of the remainder in f.h. It returns the length of what is new.
// Calls go in the order of j, and each may be followed by f.accept.
func (p *panel) prepare(f *factor, j int) (rest float64) {
	v, h := f.column(f.k), f.h[:f.k]
	copy(v, f.column(p.first+j))
	for i := range p.first {
		h[i] = p.ht.Data[j+i*panelWidth]
	}
	clear(h[p.first:])
	if p.shrank[j] {
		return f.orthogonalise(v, h, p.rests[j], 0)
	}
	return f.orthogonalise(v, h, p.rests[j], p.first)
}
