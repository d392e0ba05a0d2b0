package gemm

// Inner sets C = AᵀB, where C is m × n, A is k × m and B is k × n. C must share
// no entry with A or B.
func Inner(c, a, b Matrix, m, n, k int) { best.inner(c, a, b, m, n, k) }

// InnerVec sets y = Aᵀx, where A is len(x) × len(y).
func InnerVec(y []float64, a Matrix, x []float64) { best.innerVec(y, a, x) }

// SubVec sets y ← y − Ax, where A is len(y) × len(x).
func SubVec(y []float64, a Matrix, x []float64) { best.subVec(y, a, x) }

// Rotate sets (x, y) ← (cos·x + sin·y, cos·y − sin·x).
func Rotate(x, y []float64, cos, sin float64) { best.rotate(x, y[:len(x)], cos, sin) }

// Dot returns xᵀy.
func Dot(x, y []float64) float64 { return best.dot(x, y[:len(x)]) }

// Transpose sets C = Aᵀ, where C is m × n.
func Transpose(c, a Matrix, m, n int) {
	i := 0
	for ; i+4 <= m; i += 4 { // several rows at a time, to write to fewer cache lines
		r0, r1, r2, r3 := a.Column(i, n), a.Column(i+1, n), a.Column(i+2, n), a.Column(i+3, n)
		for j, v := range r0 {
			to := c.Data[i+j*c.Stride:][:4]
			to[0], to[1], to[2], to[3] = v, r1[j], r2[j], r3[j]
		}
	}
	for ; i < m; i++ {
		for j, v := range a.Column(i, n) {
			c.Data[i+j*c.Stride] = v
		}
	}
}

// Column returns the first m entries of column j.
func (a Matrix) Column(j, m int) []float64 { return a.Data[j*a.Stride:][:m] }

// innerEntries is the size of a block of A that stays in the second-level cache
// while the columns of B pass.
const innerEntries = 1 << 14

func (kn kernel) inner(c, a, b Matrix, m, n, k int) {
	const tile = 4
	height := max(1, innerEntries/(tile*max(k, 1))) * tile
	for i := 0; i < m; i += height {
		rows, block, j := min(height, m-i), a.From(0, i), 0
		for ; j+3 <= n && k > 0; j += 3 {
			kn.inner3(c.From(i, j), block, b.From(0, j), rows, k)
		}
		for ; j < n; j++ {
			kn.innerVec(c.From(i, j).Data[:rows], block, b.Column(j, k))
		}
	}
}
