package cholesky

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
)

const (
	// block is the number of columns that are eliminated between matrix
	// products: the width of the widest tile in gemm.
	block = 8

	// The rows of a panel are worked in chunks, which fit the second-level
	// cache and are whole numbers of gemm's strips.
	minChunk = 48
	maxChunk = 8 * minChunk
)

// chunks returns the number of chunks in the current panel.
func (w *workspace) chunks() int {
	_, first := w.bounds(0)
	if first == len(w.panel.rows) {
		return 1
	}
	return 1 + (len(w.panel.rows)-first+w.chunk-1)/w.chunk
}

// bounds returns the rows of chunk k. The first holds all the diagonal block.
func (w *workspace) bounds(k int) (lo, hi int) {
	hi = max(w.chunk, w.panel.width) + k*w.chunk
	if k > 0 {
		lo = hi - w.chunk
	}
	return lo, min(hi, len(w.panel.rows))
}

// load sets block k of the panel's columns to those of S, with what it inherits.
func (f *Factor) load(w, _ *workspace, k int) {
	p := w.panel
	lo, hi := k*block, min((k+1)*block, p.width)
	if own := p.values[lo*len(p.rows) : hi*len(p.rows)]; p.inherited != nil {
		copy(own, p.inherited[lo*len(p.rows):])
	} else {
		clear(own)
	}
	place, scale, position := f.place, f.scale, w.position
	for c := lo; c < hi; c++ {
		j, column := p.rows[c], p.column(c)
		column[c] += f.diagonal[j] + p.added
		index, value := f.a.Row(int(f.order[j]))
		for e, v := range index {
			if i := place[v]; i > j && scale[i] != 0 {
				column[position[i]] += value[e] * scale[i] * scale[j]
			}
		}
	}
}

// inherit subtracts from chunk k of a panel in the corner the updates from outside it.
func (f *Factor) inherit(w, own *workspace, k int) { f.subtractUpdates(w, own, k, false) }

// assemble subtracts the other updates from chunk k. The first chunk is then
// factored, while other threads still assemble theirs.
func (f *Factor) assemble(w, own *workspace, k int) {
	p := w.panel
	if f.subtractUpdates(w, own, k, p.inherited != nil); k == 0 {
		_, hi := w.bounds(0)
		p.eliminate(0, hi, f.smallest(p))
	}
}

// subtractUpdates applies to chunk k the updates from the corner, or those from outside it.
func (f *Factor) subtractUpdates(w, own *workspace, k int, corner bool) {
	p := w.panel
	lo, hi := w.bounds(k)
	for _, u := range p.updates {
		if u.lo == u.hi || f.shapes[u.source].corner != corner {
			continue
		}
		if f.team.Err() != nil {
			break
		}
		source := &f.panels[u.source]
		from, to := int(u.lo), len(source.rows)
		if lo > 0 {
			from = rank(source.rows, p.rows[lo])
		}
		if hi < len(p.rows) {
			to = rank(source.rows, p.rows[hi])
		}
		if from < to {
			w.subtract(own, source, u, from, to)
		}
	}
}

// subtract applies rows from to to-1 of an update to the panel.
func (w *workspace) subtract(own *workspace, source *panel, u update, from, to int) {
	p, m, n := w.panel, to-from, int(u.hi-u.lo)
	at, columns := own.at[:m], source.rows[u.lo:u.hi]
	for k, i := range source.rows[from:to] {
		at[k] = w.position[i]
	}
	left, right := int(w.position[columns[0]]), int(w.position[columns[n-1]])
	inPlace := int(at[m-1]-at[0]) == m-1 && right-left == n-1
	c := gemm.Matrix{Data: own.buffer, Stride: m}
	if inPlace {
		c = p.matrix().From(int(at[0]), left)
	} else {
		clear(c.Data[:m*n])
	}
	a, b := source.matrix().From(from, 0), source.matrix().From(int(u.lo), 0)
	diagonal := from == int(u.lo)
	if diagonal {
		gemm.SubLower(c, a, b, m, n, source.width)
	} else {
		gemm.Sub(c, a, b, m, n, source.width)
	}
	if inPlace {
		return
	}
	top := 0
	for j, i := range columns {
		if diagonal {
			top = j
		}
		scatter(p.column(int(w.position[i])), at[top:], c.Data[j*m+top:])
	}
}

// scatter adds x[k] to dst[at[k]].
func scatter(dst []float64, at []int32, x []float64) {
	x = x[:len(at)]
	for k, i := range at {
		dst[i] += x[k]
	}
}

// divide finishes chunk k+1, once the diagonal block is factored.
func (f *Factor) divide(w, _ *workspace, k int) {
	lo, hi := w.bounds(k + 1)
	w.panel.eliminate(lo, hi, 0)
}

// eliminate turns assembled rows lo to hi-1 into rows of L:
//
//	Lᵢⱼ = (Sᵢⱼ − Σₖ Lᵢₖ Lⱼₖ) / Lⱼⱼ,  k < j.
//
// With lo = 0 it finds the pivots, and stops at one that is not above smallest.
func (p *panel) eliminate(lo, hi int, smallest float64) {
	l := p.matrix()
	for j := range p.width {
		top, start := max(lo, j), j-j%block
		if j > start {
			gemm.Sub(l.From(top, j), l.From(top, start), l.From(j, start), hi-top, 1, j-start)
		} else if j > 0 {
			gemm.Sub(l.From(top, j), l.From(top, 0), l.From(j, 0), hi-top, min(block, p.width-j), j)
		}
		column := p.column(j)
		if lo == 0 {
			if p.done, p.pivot = j, column[j]; !(p.pivot > smallest) {
				return
			}
			p.done, column[j] = j+1, 1/math.Sqrt(p.pivot)
			top++
		}
		inverse, below := column[j], column[top:hi]
		for i := range below {
			below[i] *= inverse
		}
	}
}
