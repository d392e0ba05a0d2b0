//go:build !(amd64 || arm64) || purego

package gemm

const best = portable

var stripRows = [...]int{portable: 4}

func (kernel) strip(m, n, k int, c, a, b Matrix) { stripPortable(m, n, k, c, a, b) }

func (kernel) inner3(c, a, b Matrix, m, k int)             { inner3Portable(c, a, b, m, k) }
func (kernel) innerVec(y []float64, a Matrix, x []float64) { innerVecPortable(y, a, x) }
func (kernel) subVec(y []float64, a Matrix, x []float64)   { subVecPortable(y, a, x) }
func (kernel) rotate(x, y []float64, cos, sin float64)     { rotatePortable(x, y, cos, sin) }
func (kernel) dot(x, y []float64) float64                  { return dotPortable(x, y) }
