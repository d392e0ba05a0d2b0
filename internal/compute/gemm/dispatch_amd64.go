//go:build !purego

package gemm

import "golang.org/x/sys/cpu"

const (
	avx2 = portable + 1 + iota
	avx512
)

var stripRows = [...]int{portable: 4, avx2: 12, avx512: 24}

// best is the fastest kernel that this processor runs. It runs all below too.
var best = func() kernel {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ:
		return avx2
	}
	return avx512
}()

func (kn kernel) strip(m, n, k int, c, a, b Matrix) {
	switch kn {
	case avx512:
		stripAVX512(m, n, k, &c.Data[0], c.Stride, &a.Data[0], a.Stride, &b.Data[0], b.Stride)
	case avx2:
		stripAVX2(m, n, k, &c.Data[0], c.Stride, &a.Data[0], a.Stride, &b.Data[0], b.Stride)
	default:
		stripPortable(m, n, k, c, a, b)
	}
}
