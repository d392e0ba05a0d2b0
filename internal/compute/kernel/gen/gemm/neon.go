package main

import (
	"fmt"

	"github.com/carom/carom/internal/compute/kernel/gen/neon"
)

// writeNEON writes the kernels for arm64. NEON cannot mask a load or a store, so
// each kernel crosses its rows and columns with tiles of decreasing size.
func writeNEON(path string) {
	var file neon.File
	neonStrip(file.Function("stripNEON", stripSignature, word))
	for _, width := range []int{1, 3} {
		neonInner(file.Function(fmt.Sprintf("inner%dVectorised", width), innerSignature, word), width)
	}
	neonSubVec(file.Function("subVecVectorised", subVecSignature, word))
	neonRotate(file.Function("rotateVectorised", rotateSignature, word))
	file.Write(path, "gemm")
}

// halving covers left items by tiles of the widest size, then half that, and so on.
func halving(f *neon.Function, left *neon.Register, widest int, tile func(size int)) {
	for size := widest; size > 0; size /= 2 {
		f.While(left, size, func() { tile(size) })
	}
}

// columnStarts returns the addresses of count adjacent columns.
func columnStarts(f *neon.Function, first, stride *neon.Register, count int) []*neon.Register {
	starts := []*neon.Register{f.Copy(first)}
	for j := 1; j < count; j++ {
		starts = append(starts, f.Offset(starts[j-1], stride, word))
	}
	return starts
}

func zeroRuns(f *neon.Function, count, length int) []neon.Run {
	runs := make([]neon.Run, count)
	for j := range runs {
		runs[j] = f.ZeroRun(length)
	}
	return runs
}

// neonStrip's largest tile, 8 × 4, has sixteen sums: enough for four pipelines
// of multiply-adds that take four cycles.
func neonStrip(f *neon.Function) {
	a, c, lda, ldb, ldc := f.Param("a"), f.Param("c"), f.Param("lda"), f.Param("ldb"), f.Param("ldc")
	halving(f, f.Param("m"), 8, func(rows int) {
		b, to := f.Param("b"), f.Copy(c)
		halving(f, f.Param("n"), 4, func(columns int) {
			sums, left, right := zeroRuns(f, columns, rows), f.Copy(a), f.Copy(b)
			f.While(f.Param("k"), 1, func() {
				column, factors := f.LoadRun(rows, left, 0), f.LoadRun(columns, right, 0)
				for j, sum := range sums {
					f.Scaled(sum, neon.MulAdd, column, factors, j)
				}
				f.Step(left, lda, word)
				f.Step(right, ldb, word)
			})
			for _, sum := range sums {
				f.Each(sum, neon.Sub, f.LoadRun(rows, to, 0), sum)
				f.StoreRun(sum, rows, to, 0)
				f.Step(to, ldc, word)
			}
			f.Advance(columns*word, b)
		})
		f.Advance(rows*word, a, c)
	})
	f.Return()
}

// neonInner emits the product of Aᵀ with width columns of B.
func neonInner(f *neon.Function, width int) {
	a, c, lda, ldb, ldc := f.Param("a"), f.Param("c"), f.Param("lda"), f.Param("ldb"), f.Param("ldc")
	halving(f, f.Param("m"), 4, func(height int) {
		sums := neonInnerTile(f, columnStarts(f, a, lda, height), columnStarts(f, f.Param("b"), ldb, width))
		for j, to := range columnStarts(f, c, ldc, width) {
			for i := range height {
				f.Store(f.Total(sums[i*width+j]), word, to, i*word)
			}
		}
		f.Advance(height*word, c)
		f.Step(a, lda, height*word)
	})
	f.Return()
}

// neonInnerTile emits the sums down each pair of columns, spread over two vectors.
func neonInnerTile(f *neon.Function, a, b []*neon.Register) []neon.Run {
	const spread = 4
	sums, left := zeroRuns(f, len(a)*len(b), spread), f.Param("k")
	accumulate := func(vector, bytes int) {
		right := make([]*neon.Register, len(b))
		for j := range b {
			right[j] = f.Load(bytes, b[j], vector*neon.Width)
		}
		for i := range a {
			v := f.Load(bytes, a[i], vector*neon.Width)
			for j := range b {
				f.Into(sums[i*len(b)+j][vector], neon.MulAdd, v, right[j])
			}
		}
	}
	for _, rows := range []int{spread, 1} {
		f.While(left, rows, func() {
			for at := 0; at < rows*word; at += neon.Width {
				accumulate(at/neon.Width, min(rows*word, neon.Width))
			}
			f.Advance(rows*word, a...)
			f.Advance(rows*word, b...)
		})
	}
	return sums
}

func neonSubVec(f *neon.Function) {
	a, lda, x := f.Param("a"), f.Param("lda"), f.Param("x")
	halving(f, f.Param("n"), 4, func(width int) {
		factors, y, from := f.LoadRun(width, x, 0), f.Param("y"), columnStarts(f, a, lda, width)
		halving(f, f.Param("m"), 4, func(rows int) {
			sum := f.LoadRun(rows, y, 0)
			for j, column := range from {
				f.Scaled(sum, neon.MulSub, f.LoadRun(rows, column, 0), factors, j)
			}
			f.StoreRun(sum, rows, y, 0)
			f.Advance(rows*word, y)
			f.Advance(rows*word, from...)
		})
		f.Advance(width*word, x)
		f.Step(a, lda, width*word)
	})
	f.Return()
}

func neonRotate(f *neon.Function) {
	x, y, cos, sin := f.Param("x"), f.Param("y"), f.Broadcast("cos"), f.Broadcast("sin")
	halving(f, f.Param("m"), f.Lanes(), func(rows int) {
		u, v := f.Load(rows*word, x, 0), f.Load(rows*word, y, 0)
		first, second := f.Apply(neon.Mul, u, cos), f.Apply(neon.Mul, v, cos)
		f.Into(first, neon.MulAdd, v, sin)
		f.Into(second, neon.MulSub, u, sin)
		f.Store(first, rows*word, x, 0)
		f.Store(second, rows*word, y, 0)
		f.Advance(rows*word, x, y)
	})
	f.Return()
}
