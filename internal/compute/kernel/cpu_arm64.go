//go:build !purego

package kernel

import "unsafe"

const neon = portable + 1

var instructionNames = [...]string{portable: "Go", neon: "NEON"}

// bestInstructions need not ask, since every arm64 processor has NEON.
func bestInstructions() instructionSet { return neon }

func (s *Sum[T]) eval(dst []T, at int) {
	n, out := len(dst), unsafe.Pointer(unsafe.SliceData(dst))
	scaled, products := unsafe.Pointer(unsafe.SliceData(s.scaled)), unsafe.Pointer(unsafe.SliceData(s.products))
	switch {
	case instructions == portable:
		sumGo(dst, at, s.scaled, s.products)
	case unsafe.Sizeof(T(0)) == 4:
		sumNEONF32(n, at, out, scaled, len(s.scaled), products, len(s.products))
	default:
		sumNEONF64(n, at, out, scaled, len(s.scaled), products, len(s.products))
	}
}

//go:noescape
func sumNEONF32(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)

//go:noescape
func sumNEONF64(count, at int, dst, scaled unsafe.Pointer, nScaled int, products unsafe.Pointer, nProducts int)
