//go:build (amd64 || arm64) && !purego

package block

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// vectorised selects the assembly kernels. Only tests change it.
var vectorised = runtime.GOARCH == "arm64" || cpu.X86.HasAVX2 && cpu.X86.HasFMA

// zeros and identities[size] stand for the parts of a Sweep that are left out.
var (
	zeros      [MaxSize]float32
	identities = func() (all [MaxSize + 1][MaxSize*MaxSize + MaxSize]float32) {
		for size := range all {
			for i := range size {
				all[size][i*size+i] = 1
			}
		}
		return all
	}()
)

// runVectorised is Run, and reports false if it has no kernel for the blocks.
func (s *Sweep) runVectorised(lo, hi int) bool {
	a := s.A
	if !vectorised || len(a.Index) == 0 {
		return false
	}
	_ = s.X[a.Cols*a.C-1] // the assembly checks no bounds
	row, bound, entry, step := lo, lo+1, a.Start[lo], 1
	if s.Backward {
		row, bound, entry, step = hi-1, hi-1, a.Start[hi]-1, -1
	}
	// part returns the first row's share of v, and the bytes to the next row's.
	part := func(v []float32, size int, absent *float32) (*float32, int) {
		if v == nil {
			return absent, 0
		}
		return &v[:hi*size][row*size], 4 * size * step
	}
	dst, _ := part(s.Dst, a.R, nil)
	add, addStep := part(s.Add, a.R, &zeros[0])
	b, bStep := part(s.B, a.R, &zeros[0])
	d, dStep := part(s.D.value, a.R*a.R, &identities[a.R][0])
	return sweepVectorised(10*a.R+a.C, hi-lo, step, entry, &a.Start[:hi+1][bound], &a.Index[0], &a.value[0], &s.X[0],
		dst, add, addStep, b, bStep, d, dStep)
}

// addVectorised is addPortable, and reports false if it has no kernel for the blocks.
func (s *accumulator) addVectorised(w []float64, depth int, index []int32, values []float64, stride int) bool {
	if !vectorised {
		return false
	}
	count := accumulateVectorised(100*s.r+10*depth+s.c, len(index), unsafe.SliceData(index), unsafe.SliceData(values), stride,
		unsafe.SliceData(w), unsafe.SliceData(s.sum), unsafe.SliceData(s.slot), unsafe.SliceData(s.listed), s.count)
	s.count = max(s.count, count)
	return count >= 0
}

// mulVectorised is MulRows, and reports false if it has no kernel for the blocks.
func (a *Matrix) mulVectorised(dst, x []float64, lo int) bool {
	first, rows := lo/a.R, len(dst)/a.R
	return vectorised && rows > 0 && len(a.Index) > 0 &&
		multiplyVectorised(a.R, rows, &a.Start[:first+rows+1][first], &a.Index[0], &a.Value[0], &x[:a.Cols*a.C][0], &dst[0])
}

// addVectorised is Add, and reports false if it has no kernel for the matrices.
func (p Products) addVectorised(dst *Dense, to []int32, a *Dense, b []float64, from []int32) bool {
	return vectorised && productsVectorised(100*p.M+10*p.Depth+p.N, len(to),
		&dst.Data[0], 8*dst.Step, 8*dst.Stride, &to[0], &a.Data[0], 8*a.Step, 8*a.Stride, &b[0], &from[0])
}
