package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	double = 8 // bytes in a float64
	lanes  = 4 // of those in a vector
)

// An accumulator emits the loop that adds products of r × depth by depth × c.
type accumulator struct {
	r, depth, c int
	name        string
}

const accumulateSignature = "(shape, n int, index *int32, values *float64, stride int, w, sum *float64, slot, listed *int32, count int) int"

func accumulate(shapes [][3]int) {
	build.TEXT("accumulateVectorised", build.NOSPLIT, "func"+accumulateSignature)
	build.Pragma("noescape")
	build.Doc("accumulateVectorised is addPortable for n > 0 blocks. It returns the new count, or -1",
		"if it does not know the shape, 100r + 10depth + c.")
	for _, shape := range shapes {
		a := accumulator{shape[0], shape[1], shape[2], fmt.Sprintf("%dx%dx%d", shape[0], shape[1], shape[2])}
		branch(100*a.r+10*a.depth+a.c, a.name, a.row)
	}
	unknown := build.GP64()
	build.MOVQ(operand.I32(-1), unknown)
	build.Store(unknown, build.ReturnIndex(0))
	build.RET()
}

// height returns the values in a padded column.
func (a accumulator) height() int {
	if a.r == 1 {
		return 1
	}
	return (a.r + lanes - 1) / lanes * lanes
}

// row emits the loop over the blocks of a row.
func (a accumulator) row() {
	from := operand.Mem{Base: param("w")}
	w := make([][]reg.VecVirtual, a.depth)
	for d := range w {
		w[d] = a.load(from.Offset(d * a.height() * double))
	}
	n, index, stride, slot, listed, count := param("n"), param("index"), param("stride"), param("slot"), param("listed"), param("count")
	build.SHLQ(operand.U8(3), stride)
	bases := []reg.Register{param("values")} // each serves three rows
	if a.depth > 3 {
		fourth := build.GP64()
		build.IMUL3Q(operand.U32(3), stride, fourth)
		build.ADDQ(bases[0], fourth)
		bases = append(bases, fourth)
	}

	build.Label("block" + a.name)
	for d := 0; d < a.depth && a.depth > 1; d++ { // the next row is often the next to be added
		build.PREFETCHT0(strided(bases[d/3], stride, d%3).Offset(ahead))
	}
	// Whether a column is new cannot be predicted, so nothing branches on it.
	j, at, next := build.GP64(), build.GP64(), build.GP64()
	own := operand.Mem{Base: slot, Index: j, Scale: 4}
	build.MOVLQSX(operand.Mem{Base: index}, j)
	build.MOVLQSX(own, at)
	build.LEAQ(operand.Mem{Base: count, Disp: 1}, next)
	build.MOVL(j.As32(), operand.Mem{Base: listed, Index: next, Scale: 4})
	build.TESTQ(at, at)
	build.CMOVQEQ(next, at)
	build.CMOVQEQ(next, count)
	build.MOVL(at.As32(), own)
	build.IMUL3Q(operand.U32(a.height()*a.c*double), at, at)
	build.ADDQ(inFrame("sum"), at)
	for c := range a.c {
		a.column(operand.Mem{Base: at, Disp: c * a.height() * double}, w, func(d int) operand.Mem {
			return strided(bases[d/3], stride, d%3).Offset(c * double)
		})
	}
	for _, base := range bases {
		build.ADDQ(operand.U8(a.c*double), base)
	}
	build.ADDQ(operand.U8(4), index)
	build.DECQ(n)
	build.JNZ(operand.LabelRef("block" + a.name))
	build.Store(count, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}

// load reads a padded column.
func (a accumulator) load(from operand.Mem) (column []reg.VecVirtual) {
	if a.r == 1 {
		v := build.XMM()
		build.VMOVSD(from, v)
		return []reg.VecVirtual{v}
	}
	for i := 0; i < a.r; i += lanes {
		v := build.YMM()
		build.VMOVUPD(from.Offset(i*double), v)
		column = append(column, v)
	}
	return column
}

// column emits sum += Σ w[d]·factor(d).
func (a accumulator) column(sum operand.Mem, w [][]reg.VecVirtual, factor func(d int) operand.Mem) {
	column := a.load(sum)
	if a.r == 1 {
		build.VFMADD231SD(factor(0), w[0][0], column[0])
		build.VMOVSD(column[0], sum)
		return
	}
	for d := range w {
		f := build.YMM()
		build.VBROADCASTSD(factor(d), f)
		for i, v := range column {
			build.VFMADD231PD(w[d][i], f, v)
		}
	}
	for i, v := range column {
		build.VMOVUPD(v, sum.Offset(i*lanes*double))
	}
}
