package amg

import "github.com/carom/carom/internal/compute/block"

// A small is a dense matrix of the size of a block, stored by rows with no gaps.
type small [block.MaxSize * block.MaxSize]float64

// minPivot is the size below which a pivot of a block with a unit diagonal is
// lost to single precision.
const minPivot = 1e-6

// multiply sets the m × n matrix dst to AB, where A has k columns.
func multiply(dst, a, b *small, m, k, n int) {
	clear(dst[:m*n])
	addProduct(dst, a[:], b[:], m, k, n)
}

// addProduct is multiply, but adds to dst.
func addProduct(dst *small, a, b []float64, m, k, n int) {
	only := []int32{0}
	block.Products{M: m, Depth: k, N: n}.Add(block.Dense{Data: dst[:], Stride: n}, only, block.Dense{Data: a, Stride: k}, b, only)
}

// invert replaces the symmetric n × n matrix a by its inverse, by Gauss and
// Jordan's method. It fails, and spoils a, unless a is safely positive definite.
func (a *small) invert(n int) bool {
	for p := range n {
		row := a[p*n:][:n]
		if !(row[p] > minPivot) {
			return false
		}
		inverse := 1 / row[p]
		row[p] = 1
		for c := range row {
			row[c] *= inverse
		}
		for r := range n {
			if other := a[r*n:][:n]; r != p {
				factor := other[p]
				other[p] = 0
				for c, v := range row {
					other[c] -= factor * v
				}
			}
		}
	}
	return true
}

// invertSum sets a to the inverse of D + S, as for invert.
func (a *small) invertSum(d, s *small, n int) bool {
	for k := range n * n {
		a[k] = d[k] + s[k]
	}
	return a.invert(n)
}

// setIdentity makes a the identity of order n.
func (a *small) setIdentity(n int) {
	clear(a[:n*n])
	for i := range n {
		a[i*n+i] = 1
	}
}

// store rounds the first values of a into dst. As a block is stored by columns,
// dst is then the transpose.
func (a *small) store(dst []float32) {
	for k := range dst {
		dst[k] = float32(a[k])
	}
}

// load is the inverse of store.
func (a *small) load(src []float32) {
	for k, v := range src {
		a[k] = float64(v)
	}
}
