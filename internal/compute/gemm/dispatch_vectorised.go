//go:build (amd64 || arm64) && !purego

package gemm

// The assembly checks no bounds, so each of these touches the last entries first.

func (kn kernel) inner3(c, a, b Matrix, m, k int) {
	if kn == portable {
		inner3Portable(c, a, b, m, k)
		return
	}
	_, _, _ = c.Data[m-1+2*c.Stride], a.Data[k-1+(m-1)*a.Stride], b.Data[k-1+2*b.Stride]
	inner3Vectorised(m, k, &c.Data[0], c.Stride, &a.Data[0], a.Stride, &b.Data[0], b.Stride)
}

func (kn kernel) innerVec(y []float64, a Matrix, x []float64) {
	switch {
	case len(y) == 0 || len(x) == 0:
		clear(y)
	case kn == portable:
		innerVecPortable(y, a, x)
	default:
		_ = a.Data[len(x)-1+(len(y)-1)*a.Stride]
		inner1Vectorised(len(y), len(x), &y[0], 0, &a.Data[0], a.Stride, &x[0], 0)
	}
}

func (kn kernel) subVec(y []float64, a Matrix, x []float64) {
	switch {
	case len(y) == 0 || len(x) == 0:
	case kn == portable:
		subVecPortable(y, a, x)
	default:
		_ = a.Data[len(y)-1+(len(x)-1)*a.Stride]
		subVecVectorised(len(y), len(x), &y[0], &a.Data[0], a.Stride, &x[0])
	}
}

func (kn kernel) rotate(x, y []float64, cos, sin float64) {
	if kn == portable || len(x) == 0 {
		rotatePortable(x, y, cos, sin)
		return
	}
	rotateVectorised(len(x), &x[0], &y[0], cos, sin)
}

func (kn kernel) dot(x, y []float64) (sum float64) {
	if kn == portable || len(x) == 0 {
		return dotPortable(x, y)
	}
	inner1Vectorised(1, len(x), &sum, 0, &y[0], 0, &x[0], 0)
	return sum
}
