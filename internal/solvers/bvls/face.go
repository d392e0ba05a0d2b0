package bvls

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/gemm"
)

// A face is the free variables, the factor of their columns, and the residual
// split by it:
//
//	b − Ax = Qd + r,   Qᵀr = 0.
//
// Every change updates both parts. So r stays orthogonal to the free columns to
// its own last digit, however much smaller than b it is, and the multipliers
// that are read from it have the right signs.
//
// Damping adds the rows λI to A. A variable's row is left out as long as the
// variable has been zero, so that a wide A stays short.
type face struct {
	factor
	a       Matrix
	m       int // the rows of a
	damping float64
	maxFree int

	free   []int     // the variable of each column
	length []float64 // of each column, before it was scaled
	damped []int     // the variable of each row after the first m
	rowOf  []int     // of each variable, or zero if it has none

	d, r  []float64
	rNorm float64
	drift float64 // the sum of the sizes that r has had since it was last projected
}

// reset leaves no variable free.
func (f *face) reset() {
	for _, j := range f.damped {
		f.rowOf[j] = 0
	}
	f.k, f.rows = 0, f.m
	f.free, f.length, f.d, f.damped, f.r = f.free[:0], f.length[:0], f.d[:0], f.damped[:0], f.r[:f.m]
}

// makeRoom allows for more rows and columns.
func (f *face) makeRoom(rows, cols int) {
	f.reserve(f.rows+rows, f.k+cols, f.m+len(f.rowOf), f.maxFree+1)
}

// damp gives variable j its row of λI, if it needs one and has none.
func (f *face) damp(j int) {
	if f.damping == 0 || f.rowOf[j] != 0 {
		return
	}
	f.makeRoom(1, 0)
	f.rowOf[j], f.damped, f.r = f.rows, append(f.damped, j), append(f.r, 0)
	f.addRow()
}

// load sets dst to the column of variable j.
func (f *face) load(dst []float64, j int) {
	f.a.Column(dst[:f.m], j)
	if f.damping > 0 {
		clear(dst[f.m:])
		dst[f.rowOf[j]] = f.damping
	}
}

// residual sets dst = b − Ax, with the rows of damping, and returns it. It
// reuses dst's storage. A nil b is zero.
func (f *face) residual(dst, b, x []float64) []float64 {
	dst = dst[:f.m]
	f.a.Apply(dst, x)
	if scale(dst, -1); b != nil {
		subtract(dst, -1, b)
	}
	for _, j := range f.damped {
		dst = append(dst, -f.damping*x[j])
	}
	return dst
}

// split takes a residual of the given norm as the current one.
func (f *face) split(residual []float64, length float64) {
	copy(f.r, residual)
	clear(f.d)
	f.rNorm, f.drift = f.orthogonalise(f.r, f.d, length, 0), 0
}

// reproject removes what rounding has left of r in the range of Q.
func (f *face) reproject() {
	f.rNorm, f.drift = f.orthogonalise(f.r, f.h, f.rNorm, 0), 0
}

// propose appends the column of variable j. Either commit or withdraw must follow.
func (f *face) propose(j int) {
	f.damp(j)
	f.makeRoom(0, 1)
	f.load(f.column(f.k), j)
	length := f.add()
	f.record(j, length, gemm.Dot(f.column(f.k-1), f.r))
}

// record notes the variable, the length and the coordinate of a new column.
func (f *face) record(j int, length, d float64) {
	f.free, f.length, f.d = append(f.free, j), append(f.length, length), append(f.d, d)
}

func (f *face) commit() { f.shift(f.d[f.k-1], f.column(f.k-1)) }

func (f *face) withdraw() {
	f.k--
	f.free, f.length, f.d = f.free[:f.k], f.length[:f.k], f.d[:f.k]
}

// hold removes column p.
func (f *face) hold(p int) {
	f.remove(p, f.d)
	f.shift(-f.d[f.k], f.column(f.k))
	f.free, f.length, f.d = slices.Delete(f.free, p, p+1), slices.Delete(f.length, p, p+1), f.d[:f.k]
}

// shift sets r ← r − a·q.
func (f *face) shift(a float64, q []float64) {
	subtract(f.r, a, q)
	f.drift += f.rNorm
	f.rNorm = norm(f.r)
	f.drift += f.rNorm
}

// whole sets dst = Qd + r, and returns it. It reuses dst's storage.
func (f *face) whole(dst []float64) []float64 {
	dst = append(dst[:0], f.r...)
	scale(dst, -1)
	f.blas.SubVec(dst, f.q, f.d)
	scale(dst, -1)
	return dst
}

// misfit returns ‖Qd + r‖.
func (f *face) misfit() float64 { return math.Sqrt(f.rNorm*f.rNorm + gemm.Dot(f.d, f.d)) }

// descent sets dst = Aᵀv, with the rows of damping.
func (f *face) descent(dst, v []float64) {
	f.a.ApplyTranspose(dst, v[:f.m])
	for i, j := range f.damped {
		dst[j] += f.damping * v[f.m+i]
	}
}
