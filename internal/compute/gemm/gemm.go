// Package gemm multiplies dense blocks, on the calling goroutine and without
// allocating.
//
// Each entry of a result is rounded in the same way wherever it lies in the
// block. Callers can therefore share rows or columns among threads as they
// like, and get the same bits.
package gemm

//go:generate go run -C ../kernel/gen ./gemm -pkg gemm -out ../../gemm/strip_amd64.s -stubs ../../gemm/strip_amd64.go -neon ../../gemm/strip_arm64.s

// B is taken in blocks of at most maxColumns × Depth, which stay in the
// second-level cache while strips of A pass through the first.
const (
	// Depth is the most terms that are summed before C is updated.
	Depth = 128

	maxColumns = 256
)

// A Matrix is stored by columns: entry (i, j) is Data[i+j*Stride]. A matrix
// stored by rows is thus the Matrix of its transpose.
type Matrix struct {
	Data   []float64
	Stride int
}

// From returns the part of a whose first entry is (i, j).
func (a Matrix) From(i, j int) Matrix { return Matrix{a.Data[i+j*a.Stride:], a.Stride} }

// Sub sets C ← C − ABᵀ, where C is m × n, A is m × k and B is n × k. C must
// share no entry with A or B.
func Sub(c, a, b Matrix, m, n, k int) { best.sub(&c, &a, &b, m, n, k, n) }

// SubLower is Sub for the entries on and below the diagonal of C. Each entry
// above it is either updated or left alone.
func SubLower(c, a, b Matrix, m, n, k int) { best.sub(&c, &a, &b, m, n, k, 0) }

// A kernel is an implementation of the product for a strip of a few rows. Each
// processor numbers its own after portable, and gives their heights in stripRows.
type kernel int

const portable kernel = 0

// sub updates at least the entries (i, j) of C with j ≤ i+band.
func (kn kernel) sub(c, a, b *Matrix, m, n, k, band int) {
	if m <= 0 || n <= 0 || k <= 0 {
		return
	}
	// The assembly checks no bounds.
	_, _, _ = c.Data[m-1+(n-1)*c.Stride], a.Data[m-1+(k-1)*a.Stride], b.Data[n-1+(k-1)*b.Stride]
	height := stripRows[kn]
	for j := 0; j < n; j += maxColumns {
		for p := 0; p < k; p += Depth {
			for i := max(0, j-band); i < m; i += height {
				rows := min(height, m-i)
				kn.strip(rows, min(maxColumns, n-j, i+rows+band-j), min(Depth, k-p),
					c.From(i, j), a.From(i, p), b.From(j, p))
			}
		}
	}
}
