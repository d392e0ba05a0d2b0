package main

import "github.com/carom/carom/internal/compute/kernel/gen/neon"

const indexSize = 4 // bytes in an int32

// writeNEON writes the kernels for arm64.
func writeNEON(path string) {
	var file neon.File
	f := file.Function("sweepVectorised", sweepSignature, single)
	for _, s := range sweepShapes {
		neonShape(f, 10*s[0]+s[1], func() { neonSweep(f, s[0], s[1]) })
	}
	neonFinish(f, false)

	f = file.Function("accumulateVectorised", accumulateSignature, double)
	for _, s := range accumulateShapes {
		f.IfEqual(f.Param("shape"), 100*s[0]+10*s[1]+s[2], func() { neonAccumulate(f, accumulator{r: s[0], depth: s[1], c: s[2]}) })
	}
	f.SetInteger("ret", f.Integer(-1))
	f.Return()

	f = file.Function("productsVectorised", productsSignature, double)
	for _, s := range productShapes {
		neonShape(f, 100*s[0]+10*s[1]+s[2], func() { neonProducts(f, s[0], s[1], s[2]) })
	}
	neonFinish(f, false)

	f = file.Function("multiplyVectorised", multiplySignature, double)
	for _, size := range multiplySizes {
		neonShape(f, size, func() { neonMultiply(f, size) })
	}
	neonFinish(f, false)
	file.Write(path, "block")
}

// neonShape emits a loop that runs, and returns true, if the parameter shape equals code.
func neonShape(f *neon.Function, code int, loop func()) {
	f.IfEqual(f.Param("shape"), code, func() {
		loop()
		neonFinish(f, true)
	})
}

func neonFinish(f *neon.Function, known bool) {
	f.SetBool("ret", known)
	f.Return()
}

// neonSweep emits a sweep over blocks of r × c. It reads a column of three as
// four, whose last lane is never stored.
func neonSweep(f *neon.Function, r, c int) {
	height := r
	if r == 3 {
		height = 4
	}
	step, k, bound, x, dst := f.Param("step"), f.Param("entry"), f.Param("bound"), f.Param("x"), f.Param("dst")
	add, b, d := f.Param("add"), f.Param("b"), f.Param("d")
	index, value := f.Offset(f.Param("index"), k, indexSize), f.Offset(f.Param("value"), k, r*c*single)
	valueStep := f.Times(step, f.Integer(r*c*single))
	f.While(f.Param("rows"), 1, func() {
		sums := []neon.Run{f.LoadRun(r, b, 0)}
		for len(sums) < min(c, 3) {
			sums = append(sums, f.ZeroRun(r))
		}
		distance := f.LoadWord(bound, 0)
		f.Emit("ADD R%d->1, R%d", step, distance) // going back, a row ends one before its start
		f.Emit("SUB R%d, R%d", k, distance)
		f.Step(k, distance, 1)
		f.While(f.Times(distance, step), 1, func() {
			factors := f.LoadRun(c, f.Offset(x, f.LoadIndex(index), c*single), 0)
			for j := range c {
				f.Scaled(sums[j%len(sums)], neon.MulSub, f.LoadRun(height, value, j*r), factors, j)
			}
			f.Step(value, valueStep, 1)
			f.Step(index, step, indexSize)
		})
		for _, sum := range sums[1:] {
			f.Each(sums[0], neon.Add, sums[0], sum)
		}
		result := f.LoadRun(r, add, 0)
		for j := range r {
			f.Scaled(result, neon.MulAdd, f.LoadRun(height, d, j*r), sums[0], j)
		}
		f.StoreRun(result, r, dst, 0)

		f.Step(dst, step, r*single)
		f.Step(add, f.Param("addStep"), 1)
		f.Step(b, f.Param("bStep"), 1)
		f.Step(d, f.Param("dStep"), 1)
		f.Step(bound, step, 8)
	})
}

// neonAccumulate emits the loop over the blocks of a row, and returns the new count.
func neonAccumulate(f *neon.Function, a accumulator) {
	from, stride := f.Param("w"), f.Param("stride")
	w, rows := []neon.Run{f.LoadRun(a.r, from, 0)}, []*neon.Register{f.Param("values")}
	for d := 1; d < a.depth; d++ {
		w, rows = append(w, f.LoadRun(a.r, from, d*a.height())), append(rows, f.Offset(rows[d-1], stride, double))
	}
	index, sum, slot, listed, count := f.Param("index"), f.Param("sum"), f.Param("slot"), f.Param("listed"), f.Param("count")
	f.While(f.Param("n"), 1, func() {
		// Whether a column is new cannot be predicted, so nothing branches on it.
		j, next := f.LoadIndex(index), f.Copy(count)
		own := f.Offset(slot, j, indexSize)
		at := f.LoadIndex(own)
		f.Advance(1, next)
		f.Emit("MOVW R%d, (R%d)", j, f.Offset(listed, next, indexSize))
		f.Emit("CMP $0, R%d", at)
		f.Emit("CSEL EQ, R%d, R%d, R%[2]d", next, at)
		f.Emit("CSEL EQ, R%d, R%d, R%[2]d", next, count)
		f.Emit("MOVW R%d, (R%d)", at, own)
		block := f.Offset(sum, at, a.height()*a.c*double)
		for c := range a.c {
			column := f.LoadRun(a.r, block, c*a.height())
			for d, row := range rows {
				f.Scaled(column, neon.MulAdd, w[d], f.LoadRun(1, row, c), 0)
			}
			f.StoreRun(column, a.r, block, c*a.height())
		}
		f.Advance(a.c*double, rows...)
		f.Advance(indexSize, index)
	})
	f.SetInteger("ret", count)
	f.Return()
}

// neonProducts emits the loop that adds products of m × depth by depth × n.
func neonProducts(f *neon.Function, m, depth, n int) {
	to, from, a, aStride, dstStride := f.Param("to"), f.Param("from"), f.Param("a"), f.Param("aStride"), f.Param("dstStride")
	f.While(f.Param("count"), 1, func() {
		b, right := f.Offset(f.Param("b"), f.LoadIndex(from), depth*n*double), make([]neon.Run, depth)
		for d := range right {
			right[d] = f.LoadRun(n, b, d*n)
		}
		dst, left := f.Offset(f.Param("dst"), f.Times(f.LoadIndex(to), f.Param("dstStep")), 1), f.Copy(a)
		for range m {
			sum, factors := f.LoadRun(n, dst, 0), f.LoadRun(depth, left, 0)
			for d, row := range right {
				f.Scaled(sum, neon.MulAdd, row, factors, d)
			}
			f.StoreRun(sum, n, dst, 0)
			f.Step(dst, dstStride, 1)
			f.Step(left, aStride, 1)
		}
		f.Step(a, f.Param("aStep"), 1)
		f.Advance(indexSize, to, from)
	})
}

// neonMultiply emits the product with square blocks of one size.
func neonMultiply(f *neon.Function, size int) {
	start, x, dst := f.Param("start"), f.Param("x"), f.Param("dst")
	first := f.LoadWord(start, 0)
	index, value := f.Offset(f.Param("index"), first, indexSize), f.Offset(f.Param("value"), first, size*size*double)
	f.While(f.Param("rows"), 1, func() {
		blocks := f.LoadWord(start, 8)
		f.Emit("SUB R%d, R%d", f.LoadWord(start, 0), blocks)
		rows, sums := make([]*neon.Register, size), make([]neon.Run, size)
		for r := range rows {
			rows[r], sums[r] = f.Copy(value), f.ZeroRun(size)
			f.Step(value, blocks, size*double)
		}
		f.While(blocks, 1, func() {
			factors := f.LoadRun(size, f.Offset(x, f.LoadIndex(index), size*double), 0)
			for r, row := range rows {
				f.Each(sums[r], neon.MulAdd, f.LoadRun(size, row, 0), factors)
			}
			f.Advance(size*double, rows...)
			f.Advance(indexSize, index)
		})
		for r, sum := range sums {
			f.Store(f.Total(sum), double, dst, r*double)
		}
		f.Advance(size*double, dst)
		f.Advance(8, start)
	})
}
