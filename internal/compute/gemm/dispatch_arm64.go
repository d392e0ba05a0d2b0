//go:build !purego

package gemm

const (
	neon = portable + 1
	best = neon // every arm64 processor has it
)

var stripRows = [...]int{portable: 4, neon: 8}

func (kn kernel) strip(m, n, k int, c, a, b Matrix) {
	if kn == portable {
		stripPortable(m, n, k, c, a, b)
		return
	}
	stripNEON(m, n, k, &c.Data[0], c.Stride, &a.Data[0], a.Stride, &b.Data[0], b.Stride)
}

// These are in strip_arm64.s, and do what their twins in strip_amd64.go do.

//go:noescape
func stripNEON(m, n, k int, c *float64, ldc int, a *float64, lda int, b *float64, ldb int)

//go:noescape
func inner1Vectorised(m, k int, c *float64, ldc int, a *float64, lda int, b *float64, ldb int)

//go:noescape
func inner3Vectorised(m, k int, c *float64, ldc int, a *float64, lda int, b *float64, ldb int)

//go:noescape
func subVecVectorised(m, n int, y, a *float64, lda int, x *float64)

//go:noescape
func rotateVectorised(m int, x, y *float64, cos, sin float64)
