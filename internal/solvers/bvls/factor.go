package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
)

const (
	// reorthogonaliseTol is the share of its length that a vector must keep in a pass of
	// Gram-Schmidt to come out orthogonal to rounding: the test of Daniel, Gragg,
	// Kaufman and Stewart (1976).
	reorthogonaliseTol = math.Sqrt2 / 2

	// maxPasses suffice for any vector that is not itself rounding error.
	maxPasses = 3
)

// A factor is QR, for k columns that are scaled to unit length. Q is rows × k,
// with orthonormal columns.
//
// The last column may depend on the others. Its entry on the diagonal of R is
// then zero, and so may its column of Q be.
type factor struct {
	blas     *gemm.Shared
	rows, k  int
	capacity int         // in columns
	q        gemm.Matrix // column k is where a new one is prepared
	rt       gemm.Matrix // Rᵀ, so that a rotation runs along memory
	h, pass  []float64   // a new column of R, and one pass's part of it
}

// reserve makes room for the given size, and doubles what is too small, up to
// the limits.
func (f *factor) reserve(rows, cols, maxRows, maxCols int) {
	if rows <= f.q.Stride && cols <= f.capacity {
		return
	}
	if rows > f.q.Stride && f.capacity > 0 {
		rows = min(2*rows, maxRows)
	}
	if cols > f.capacity {
		const least = 16
		f.capacity = max(cols, min(max(2*f.capacity, least), maxCols))
		rt := allocate(f.capacity, f.capacity)
		for i := range f.k {
			copy(rt.Column(i, f.k), f.row(i))
		}
		f.rt, f.h, f.pass = rt, make([]float64, f.capacity), make([]float64, f.capacity)
	}
	q := allocate(max(rows, f.q.Stride), f.capacity)
	for j := range f.k {
		copy(q.Column(j, f.rows), f.column(j))
	}
	f.q = q
}

func (f *factor) column(j int) []float64 { return f.q.Column(j, f.rows) }
func (f *factor) row(i int) []float64    { return f.rt.Column(i, f.k) }

// last returns the last entry on the diagonal of R.
func (f *factor) last() float64 { return f.row(f.k - 1)[f.k-1] }

// addRow appends a row of zeros to the matrix.
func (f *factor) addRow() {
	for j := range f.k {
		f.q.Data[f.rows+j*f.q.Stride] = 0
	}
	f.rows++
}

// orthogonalise takes from v its part in the range of Q, adds that part's
// coordinates to h, and returns the length of the rest. If the rest is only
// rounding error, it becomes zero. On entry v has the given length, and is
// already orthogonal to the columns before first.
func (f *factor) orthogonalise(v, h []float64, length float64, first int) float64 {
	if first == f.k {
		return length
	}
	for range maxPasses {
		q, pass := f.q.From(0, first), f.pass[first:f.k]
		f.blas.InnerVec(pass, q, v)
		f.blas.SubVec(v, q, pass)
		subtract(h[first:f.k], -1, pass)
		if f.k >= f.rows {
			if first == 0 && norm(pass) <= eps*norm(h[:f.k]) {
				break
			}
		} else if rest := norm(v); rest >= reorthogonaliseTol*length {
			return rest
		} else {
			length = rest
		}
		first = 0
	}
	clear(v)
	return 0
}

// add appends the column that has been placed in column k of Q, divided by its
// length, which it returns.
func (f *factor) add() float64 {
	v, h := f.column(f.k), f.h[:f.k]
	length := norm(v)
	clear(h)
	f.accept(f.orthogonalise(v, h, length, 0), length)
	return length
}

// accept appends the column of the given length that is Qh plus column k of Q,
// which is orthogonal to the others and has the length rest.
func (f *factor) accept(rest, length float64) {
	inverse := 0.0
	if length > 0 {
		inverse = 1 / length
	}
	if rest > eps*eps*length {
		scale(f.column(f.k), 1/rest)
	} else {
		rest = 0
		clear(f.column(f.k))
	}
	r, stride := f.rt.Data[f.k:], f.rt.Stride
	for i, v := range f.h[:f.k] {
		r[i*stride] = v * inverse
	}
	r[f.k*stride] = rest * inverse
	f.k++
}

// remove deletes column p, and restores the triangle by Givens rotations. It
// rotates the coordinates d with Q, and leaves the direction that Q has lost in
// column k, and its coordinate in d[k].
func (f *factor) remove(p int, d []float64) {
	k := f.k - 1
	for i := 0; i <= p; i++ {
		row := f.row(i)
		copy(row[p:], row[p+1:])
	}
	for i := p; i < k; i++ {
		upper, lower := f.row(i)[i:k], f.row(i + 1)[i:]
		copy(lower, lower[1:])
		a, b := upper[0], lower[0]
		if b == 0 {
			continue
		}
		length := math.Sqrt(a*a + b*b) // no entry of R exceeds one
		cos, sin := a/length, b/length
		upper[0] = length
		gemm.Rotate(upper[1:], lower[1:], cos, sin)
		gemm.Rotate(f.column(i), f.column(i+1), cos, sin)
		d[i], d[i+1] = cos*d[i]+sin*d[i+1], cos*d[i+1]-sin*d[i]
	}
	f.k = k
}

// solve sets z ← R⁻¹z, for the leading part of R that has the size of z.
func (f *factor) solve(z []float64) {
	const block = 8
	var sums [block]float64
	for hi := len(z); hi > 0; hi -= block {
		lo := max(0, hi-block)
		if hi < len(z) {
			gemm.InnerVec(sums[:hi-lo], f.rt.From(hi, lo), z[hi:])
		}
		for i := hi - 1; i >= lo; i-- {
			row := f.rt.Column(i, hi)
			sum := z[i] - sums[i-lo]
			for j := hi - 1; j > i; j-- {
				sum -= row[j] * z[j]
			}
			z[i] = sum * (1 / row[i]) // the division need not wait for the sum
		}
	}
}

// solveTranspose sets z ← R⁻ᵀz, for the leading part of R that has the size of z.
func (f *factor) solveTranspose(z []float64) {
	const block = 8
	for lo := 0; lo < len(z); lo += block {
		hi := min(lo+block, len(z))
		for i := lo; i < hi; i++ {
			row := f.rt.Column(i, hi)
			z[i] /= row[i]
			for j := i + 1; j < hi; j++ {
				z[j] -= row[j] * z[i]
			}
		}
		gemm.SubVec(z[hi:], f.rt.From(hi, lo), z[lo:hi])
	}
}

// above sets dst to the last column of R, without its entry on the diagonal.
func (f *factor) above(dst []float64) {
	for i := range f.k - 1 {
		dst[i] = f.row(i)[f.k-1]
	}
}
