package cholesky

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/gemm"
)

// group is the number of columns that a thread takes in a backward solve.
const group = 32

// Solve sets dst to the solution of (A + diag(shift))x = r, for the last
// Refactor. Held variables get zero, whatever r has there. The slices may be
// the same.
func (f *Factor) Solve(dst, r []float64) {
	for j, i := range f.order {
		if f.x[j] = 0; !f.held(j) {
			f.x[j] = f.scale[j] * r[i]
		}
	}
	cost := int(min(f.entries, math.MaxInt32))
	f.ascend((*Factor).forward, cost)
	f.descend((*Factor).backward, cost)
	f.unscale(dst)
}

// unscale sets dst to x in the order and units of A.
func (f *Factor) unscale(dst []float64) {
	for j, i := range f.order {
		dst[i] = 0
		if s := f.scale[j]; s != 0 {
			dst[i] = s * f.x[j]
		}
	}
}

// forward does panel s's part of x ← L⁻¹x. It leaves what later rows are owed
// in its carry for them to collect, so no two threads add to one entry.
func (f *Factor) forward(w *workspace, s int) {
	p := &f.panels[s]
	if p.width == 0 {
		return
	}
	for _, u := range p.updates {
		source := &f.panels[u.source]
		scatter(f.x, source.rows[u.lo:u.hi], source.carry[u.lo:])
	}
	y, l := p.carry[:len(p.rows)], p.matrix()
	clear(y[p.width:])
	for j, i := range p.rows[:p.width] {
		y[j] = f.x[i]
	}
	for lo := 0; lo < p.width; lo += block {
		hi := min(lo+block, p.width)
		for j := lo; j < hi; j++ {
			column := p.column(j)[:hi]
			v := y[j] * column[j]
			y[j], f.x[p.rows[j]] = v, v
			for i := j + 1; i < hi; i++ {
				y[i] -= v * column[i]
			}
		}
		gemm.Sub(vector(y[hi:]), l.From(hi, lo), vector(y[lo:]), p.width-hi, 1, hi-lo)
	}
	w.panel, w.chunk = p, len(y)-p.width
	if w.shared {
		w.chunk = max(w.chunk/f.team.Size()+1, maxChunk)
	}
	if len(y) > p.width {
		f.share(w, (*Factor).carryDown, (len(y)-p.width+w.chunk-1)/w.chunk, w.chunk*p.width)
	}
}

// vector views x as a single row or column.
func vector(x []float64) gemm.Matrix { return gemm.Matrix{Data: x, Stride: 1} }

// carryDown computes chunk k of the carry below the diagonal block.
func (f *Factor) carryDown(w, _ *workspace, k int) {
	p := w.panel
	lo := p.width + k*w.chunk
	gemm.SubVec(p.carry[lo:min(lo+w.chunk, len(p.rows))], p.matrix().From(lo, 0), p.carry[:p.width])
}

// backward does panel s's part of x ← L⁻ᵀx.
func (f *Factor) backward(w *workspace, s int) {
	p := &f.panels[s]
	if p.width == 0 {
		return
	}
	for k, i := range p.rows {
		p.carry[k] = f.x[i]
	}
	if w.panel = p; len(p.rows) > p.width {
		f.share(w, (*Factor).carryUp, (p.width+group-1)/group, group*len(p.rows))
	}
	f.substitute(p, p.width, p.width)
}

// carryUp takes the rows below the diagonal block out of group k of the columns.
func (f *Factor) carryUp(w, _ *workspace, k int) {
	p := w.panel
	var dots [group]float64
	y := p.carry[k*group : min((k+1)*group, p.width)]
	gemm.InnerVec(dots[:len(y)], p.matrix().From(p.width, k*group), p.carry[p.width:len(p.rows)])
	for j := range y {
		y[j] -= dots[j]
	}
}

// substitute solves for the first columns of p, from the first rows of its carry.
func (f *Factor) substitute(p *panel, columns, rows int) {
	y := p.carry[:rows]
	for j := columns - 1; j >= 0; j-- {
		column, v := p.column(j)[:rows], y[j]
		// The newest value comes last, so the rest need not wait for it.
		near := min(j+block, rows)
		if near < rows {
			v -= floats.Dot(column[near:], y[near:])
		}
		for i := near - 1; i > j; i-- {
			v -= column[i] * y[i]
		}
		y[j] = v * column[j]
		f.x[p.rows[j]] = y[j]
	}
}
