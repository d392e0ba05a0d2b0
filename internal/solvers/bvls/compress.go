package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// blockRows is the number of rows that are taken into the triangle at once.
	// A panel of them fits the first-level cache.
	blockRows = 256

	// reflectors is the number of columns in a panel: whole tiles of gemm.
	reflectors = 12

	// The rows are cut into at most maxLeaves parts, each with a triangle of its
	// own and at least leafAspect times as many rows as columns. That feeds
	// threads, and keeps rounding errors from adding up over many blocks.
	maxLeaves  = 32
	leafAspect = 32
)

// Rows sets dst to rows lo to hi−1 of a matrix. Calls may overlap in time.
type Rows func(dst gemm.Matrix, lo, hi int)

// Compress reduces the m × n matrix A, with its damping λ, to a triangle R:
//
//	‖Ax − b‖² + λ²‖x‖² = ‖Rx − c‖².
//
// R ends in a row of zeros, beside the part of b that no x can fit.
// Compress reads each row once, and stores none. It fails only if t is cancelled.
func Compress(t *team.Team, m, n int, a Rows, b []float64, damping float64) (r *Dense, c []float64, err error) {
	rows := func(dst gemm.Matrix, lo, hi int) {
		a(dst, lo, hi)
		copy(dst.Column(n, hi-lo), b[lo:hi])
	}
	leaves := make([]triangle, max(1, min(maxLeaves, m/max(leafAspect*n, 8*blockRows))))
	for i := range leaves {
		leaves[i] = triangle{n, allocate(n+1, n+1)}
	}
	for j := range n {
		leaves[0].row(j)[j] = damping
	}
	grow := func(w *householder, lo, hi int) {
		for i := lo; i < hi; i++ {
			w.absorb(t, leaves[i], rows, m*i/len(leaves), m*(i+1)/len(leaves), false)
		}
	}
	w := newHouseholder(t, min(m, blockRows), n)
	if len(leaves) < t.Size() || t.Size() == 1 {
		grow(w, 0, len(leaves))
	} else {
		t.For(len(leaves), blockRows*blockRows, func(_, lo, hi int) { grow(newHouseholder(team.New(1), blockRows, n), lo, hi) })
	}
	for _, leaf := range leaves[1:] {
		w.absorb(t, leaves[0], leaf.rows, 0, n+1, true)
	}
	r = newDense(t, n+1, n+1)
	leaves[0].rows(r.entries, 0, n+1)
	r.cols = n
	return r, r.column(n), t.Err()
}

// A triangle is [R c], stored by rows.
type triangle struct {
	n  int
	rt gemm.Matrix
}

func (r triangle) row(i int) []float64 { return r.rt.Column(i, r.n+1) }

func (r triangle) rows(dst gemm.Matrix, lo, hi int) {
	gemm.Transpose(dst, r.rt.From(0, lo), hi-lo, r.n+1)
}

// A householder takes blocks of rows B into a triangle R, by the QR
// factorisation of R on top of B. Reflector j is I − τvvᵀ, where v is unit
// vector j on top of what is left in column j of B. A panel's reflectors are
// applied together, as I − VTVᵀ (Schreiber and Van Loan, 1989).
type householder struct {
	team   *team.Team
	block  gemm.Matrix
	w, wt  gemm.Matrix // (VᵀC)ᵀ for the columns C after the panel, and (TᵀVᵀC)ᵀ
	t      [reflectors * reflectors]float64
	update team.Job

	r                    triangle
	height, first, width int // of the block; and of the panel
}

func newHouseholder(t *team.Team, height, n int) *householder {
	h := &householder{team: t, block: allocate(height, n+1), w: allocate(n+1, reflectors), wt: allocate(n+1, reflectors)}
	h.update = h.reflect
	return h
}

// absorb takes rows lo to hi−1 into r, unless parent is cancelled. If they are
// those of a triangle, it skips their leading zeros.
func (h *householder) absorb(parent *team.Team, r triangle, rows Rows, lo, hi int, triangular bool) {
	h.r = r
	for ; lo < hi && parent.Err() == nil; lo += blockRows {
		h.height, h.first = min(blockRows, hi-lo), 0
		if rows(h.block, lo, lo+h.height); triangular {
			h.first = lo
		}
		for ; h.first < r.n; h.first += reflectors {
			h.width = min(reflectors, r.n-h.first)
			h.factorPanel()
			after := r.n + 1 - h.first - h.width
			h.team.For((after+reflectors-1)/reflectors, h.height*h.width*reflectors/4, h.update)
		}
		outside := &r.row(r.n)[r.n]
		*outside = math.Hypot(*outside, norm(h.block.Column(r.n, h.height)))
	}
}

// factorPanel finds the panel's reflectors and T, which it stores by rows.
func (h *householder) factorPanel() {
	v := h.block.From(0, h.first)
	var inner [reflectors]float64
	for j := range h.width {
		column, row := v.Column(j, h.height), h.r.row(h.first + j)[h.first:]
		gemm.InnerVec(inner[:h.width], v, column)
		tau, inverse := 0.0, 0.0
		if squares := inner[j]; squares > tiny {
			beta := -math.Copysign(math.Sqrt(row[j]*row[j]+squares), row[j])
			tau, inverse = (beta-row[j])/beta, 1/(row[j]-beta)
			row[j] = beta
		}
		scale(column, inverse)
		for k := j + 1; k < h.width; k++ {
			inner[k] = tau * (row[k] + inverse*inner[k])
			row[k] -= inner[k]
		}
		gemm.Sub(v.From(0, j+1), v.From(0, j), gemm.Matrix{Data: inner[j+1:]}, h.height, h.width-j-1, 1)
		for i := range j { // T[:j, j] = −τ·T·Vᵀv
			var sum float64
			for k := i; k < j; k++ {
				sum += h.t[i*reflectors+k] * inner[k]
			}
			h.t[i*reflectors+j] = -tau * inverse * sum
		}
		h.t[j*reflectors+j] = tau
	}
}

// tiny is a sum of squares that underflow has begun to spoil. Beside a column of
// the least size allowed, 1e-120, its terms are nothing.
const tiny = 1e-290

// reflect applies the panel's reflectors to groups lo to hi−1 of the columns after it.
func (h *householder) reflect(_, lo, hi int) {
	const most = 4 // groups at a time, which are then still in cache for the second product
	v, after := h.block.From(0, h.first), h.first+h.width
	for ; lo < hi; lo += most {
		from := after + lo*reflectors
		count := min(after+min(lo+most, hi)*reflectors, h.r.n+1) - from
		c, w, wt := h.block.From(0, from), h.w.From(from, 0), h.wt.From(from, 0)
		gemm.Inner(w, c, v, count, h.width, h.height)
		for j := range h.width {
			subtract(w.Column(j, count), -1, h.r.row(h.first + j)[from:])
			clear(wt.Column(j, count))
		}
		gemm.Sub(wt, w, gemm.Matrix{Data: h.t[:], Stride: reflectors}, count, h.width, h.width)
		for j := range h.width {
			change := wt.Column(j, count)
			scale(change, -1)
			subtract(h.r.row(h.first + j)[from:][:count], 1, change)
		}
		gemm.Sub(c, v, wt, h.height, count, h.width)
	}
}
