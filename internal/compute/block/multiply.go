package block

import "github.com/carom/carom/internal/compute/sparse"

// Widest returns the square matrix a in the largest blocks, of three or two, that
// it fills, or else in blocks of one. A product then reads one index for each block.
func Widest(a *sparse.CSR) *Matrix {
	for size := 3; ; size-- {
		if m := View(a, size); m != nil {
			return m
		}
	}
}

// MulRows sets dst to the rows of Ax that start at row lo, for square blocks of up
// to three. Both lo and len(dst) count scalar rows, and must be multiples of R.
func (a *Matrix) MulRows(dst, x []float64, lo int) {
	if !a.mulVectorised(dst, x, lo) {
		a.mulPortable(dst, x, lo)
	}
}

func (a *Matrix) mulPortable(dst, x []float64, lo int) {
	size := a.R
	if size == 1 {
		(&sparse.CSR{Start: a.Start, Index: a.Index, Value: a.Value}).MulRows(dst, x, lo)
		return
	}
	for i := range dst {
		node := (lo + i) / size
		values, stride := a.Values(node)
		row := values[(lo+i)%size*stride:]
		var sum float64
		for k, j := range a.Row(node) {
			switch at, from := k*size, int(j)*size; size {
			case 2:
				sum += row[at]*x[from] + row[at+1]*x[from+1]
			default:
				sum += row[at]*x[from] + row[at+1]*x[from+1] + row[at+2]*x[from+2]
			}
		}
		dst[i] = sum
	}
}

// Dense is a series of small dense matrices. Entry (r, c) of the kth is
// Data[k*Step + r*Stride + c].
type Dense struct {
	Data         []float64
	Step, Stride int
}

// Products is a series of products of m × depth by depth × n matrices.
type Products struct{ M, Depth, N int }

// Add adds to matrix to[k] of dst the product of matrix k of a with matrix from[k]
// of b, for each k. The matrices of b are stored by rows, with no gaps.
func (p Products) Add(dst Dense, to []int32, a Dense, b []float64, from []int32) {
	if len(to) > 0 && !p.addVectorised(&dst, to, &a, b, from[:len(to)]) {
		p.addPortable(dst, to, a, b, from)
	}
}

func (p Products) addPortable(dst Dense, to []int32, a Dense, b []float64, from []int32) {
	for k, at := range to {
		right := b[int(from[k])*p.Depth*p.N:]
		for r := range p.M {
			row := dst.Data[int(at)*dst.Step+r*dst.Stride:][:p.N]
			for d, v := range a.Data[k*a.Step+r*a.Stride:][:p.Depth] {
				for c, w := range right[d*p.N:][:len(row)] {
					row[c] += v * w
				}
			}
		}
	}
}
