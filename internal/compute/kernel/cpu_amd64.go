//go:build !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

const (
	avx2 = portable + 1 + iota
	avx512
)

var instructionNames = [...]string{portable: "Go", avx2: "AVX2", avx512: "AVX-512"}

func bestInstructions() instructionSet {
	switch x := &cpu.X86; {
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return avx512
	case x.HasAVX2 && x.HasFMA:
		return avx2
	}
	return portable
}

func (s *Sum[T]) eval(dst []T, at int) {
	n, out := len(dst), unsafe.Pointer(unsafe.SliceData(dst))
	scaled, products := unsafe.Pointer(unsafe.SliceData(s.scaled)), unsafe.Pointer(unsafe.SliceData(s.products))
	switch single := unsafe.Sizeof(T(0)) == 4; {
	case instructions == avx512 && single:
		sumAVX512F32(n, at, out, scaled, len(s.scaled), products, len(s.products))
	case instructions == avx512:
		sumAVX512F64(n, at, out, scaled, len(s.scaled), products, len(s.products))
	case instructions == avx2 && single:
		sumAVX2F32(n, at, out, scaled, len(s.scaled), products, len(s.products))
	case instructions == avx2:
		sumAVX2F64(n, at, out, scaled, len(s.scaled), products, len(s.products))
	default:
		sumGo(dst, at, s.scaled, s.products)
	}
}

//go:noescape
func sumAVX512F32(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)

//go:noescape
func sumAVX512F64(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)

//go:noescape
func sumAVX2F32(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)

//go:noescape
func sumAVX2F64(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)
