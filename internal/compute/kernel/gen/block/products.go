package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A series emits the loop that adds products of m × depth by depth × n.
type series struct {
	m, depth, n int
	name        string
}

const productsSignature = "(shape, count int, dst *float64, dstStep, dstStride int, to *int32, a *float64, aStep, aStride int, b *float64, from *int32) bool"

func products(shapes [][3]int) {
	build.TEXT("productsVectorised", build.NOSPLIT, "func"+productsSignature)
	build.Pragma("noescape")
	build.Doc("productsVectorised is Products.Add for count > 0 products, with steps and strides in",
		"bytes. It reports whether it knows the shape, 100M + 10Depth + N.")
	for _, shape := range shapes {
		s := series{shape[0], shape[1], shape[2], fmt.Sprintf("%dx%dx%d", shape[0], shape[1], shape[2])}
		branch(100*s.m+10*s.depth+s.n, s.name, func() {
			s.loop()
			finish(true)
		})
	}
	finish(false)
}

// A span is one, two or four adjacent values of a row, which fill a register exactly.
type span struct{ first, width int }

func (s series) spans() (spans []span) {
	for first, width := 0, lanes; first < s.n; width /= 2 {
		if first+width <= s.n {
			spans, first = append(spans, span{first, width}), first+width
		}
	}
	return spans
}

func (p span) move(from, to operand.Op) {
	if p.width == 1 {
		build.VMOVSD(from, to)
	} else {
		build.VMOVUPD(from, to)
	}
}

// part returns as much of v as the span needs.
func (p span) part(v reg.VecVirtual) reg.Register {
	if p.width == lanes {
		return v
	}
	return v.AsX()
}

func (p span) load(row operand.Mem) reg.Register {
	v := p.part(build.YMM())
	p.move(row.Offset(p.first*double), v)
	return v
}

func (s series) loop() {
	count, to, from, a := param("count"), param("to"), param("from"), param("a")
	build.Label("product" + s.name)
	dst, left, b := build.GP64(), build.GP64(), build.GP64()
	build.MOVLQSX(operand.Mem{Base: from}, b)
	build.IMUL3Q(operand.U32(s.depth*s.n*double), b, b)
	build.ADDQ(inFrame("b"), b)
	right := make([][]reg.Register, s.depth)
	for d := range right {
		for _, p := range s.spans() {
			right[d] = append(right[d], p.load(operand.Mem{Base: b, Disp: d * s.n * double}))
		}
	}
	build.MOVLQSX(operand.Mem{Base: to}, dst)
	build.IMULQ(inFrame("dstStep"), dst)
	build.ADDQ(inFrame("dst"), dst)
	build.MOVQ(a, left)
	for range s.m {
		s.row(operand.Mem{Base: dst}, operand.Mem{Base: left}, right)
		build.ADDQ(inFrame("dstStride"), dst)
		build.ADDQ(inFrame("aStride"), left)
	}
	build.ADDQ(inFrame("aStep"), a)
	build.ADDQ(operand.U8(4), to)
	build.ADDQ(operand.U8(4), from)
	build.DECQ(count)
	build.JNZ(operand.LabelRef("product" + s.name))
}

// row emits dst += left·right, for one row of each.
func (s series) row(dst, left operand.Mem, right [][]reg.Register) {
	spans := s.spans()
	var sums []reg.Register
	for _, p := range spans {
		sums = append(sums, p.load(dst))
	}
	for d, row := range right {
		factor := build.YMM()
		build.VBROADCASTSD(left.Offset(d*double), factor)
		for i, p := range spans {
			build.VFMADD231PD(row[i], p.part(factor), sums[i])
		}
	}
	for i, p := range spans {
		p.move(sums[i], dst.Offset(p.first*double))
	}
}
