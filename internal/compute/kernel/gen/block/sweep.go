package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	single = 4 // bytes in a float32

	// flushToZero is the bits of MXCSR that treat subnormal numbers as zero. A
	// sweep from a local load decays into them, and they can cost a hundredfold.
	flushToZero = 0x8040
)

// A sweeper emits the loop for blocks of r × c.
type sweeper struct {
	r, c  int
	name  string
	spill operand.Mem
}

const sweepSignature = "(shape, rows, step, entry int, bound *int, index *int32, value, x, dst, add *float32, addStep int, b *float32, bStep int, d *float32, dStep int) bool"

func sweep(shapes [][2]int) {
	build.TEXT("sweepVectorised", build.NOSPLIT, "func"+sweepSignature)
	build.Pragma("noescape")
	build.Doc("sweepVectorised runs a Sweep over rows > 0 rows, from the given entry in steps of ±1. The",
		"first row ends at *bound. It reports whether it knows the shape, 10R + C.")
	spill, saved, changed := build.AllocLocal(32), build.AllocLocal(8), build.AllocLocal(8)
	build.VSTMXCSR(saved)
	build.VSTMXCSR(changed)
	build.ORL(operand.U32(flushToZero), changed)
	build.VLDMXCSR(changed)
	for _, shape := range shapes {
		s := sweeper{shape[0], shape[1], fmt.Sprintf("%dx%d", shape[0], shape[1]), spill}
		branch(10*s.r+s.c, s.name, func() {
			s.rows()
			build.VLDMXCSR(saved)
			finish(true)
		})
	}
	build.VLDMXCSR(saved)
	finish(false)
}

func (s sweeper) vector() reg.VecVirtual {
	if s.r > 4 {
		return build.YMM()
	}
	return build.XMM()
}

// rows emits the loop over rows.
func (s sweeper) rows() {
	step, k, bound, index := param("step"), param("entry"), param("bound"), param("index")
	x, dst, add, b, d := param("x"), param("dst"), param("add"), param("b"), param("d")
	value, valueStep, end := build.GP64(), build.GP64(), build.GP64()
	build.IMUL3Q(operand.U32(s.r*s.c*single), k, value)
	build.ADDQ(inFrame("value"), value)
	build.IMUL3Q(operand.U32(s.r*s.c*single), step, valueStep)
	lead := build.GP64()
	build.IMUL3Q(operand.U32(ahead), step, lead)

	build.Label("row" + s.name)
	build.MOVQ(step, end) // going back, a row ends one before its start
	build.SARQ(operand.U8(1), end)
	build.ADDQ(operand.Mem{Base: bound}, end)
	if s.r*s.c == 1 { // short rows, so once for each is enough
		coming := build.GP64()
		build.LEAQ(operand.Mem{Base: index, Index: k, Scale: 4}, coming)
		build.PREFETCHT0(operand.Mem{Base: coming, Index: lead, Scale: 1})
		build.PREFETCHT0(operand.Mem{Base: value, Index: lead, Scale: 1})
	}
	sums := []reg.VecVirtual{s.load(b)}
	for len(sums) < min(s.c, 3) {
		sum := s.vector()
		build.VXORPS(sum, sum, sum)
		sums = append(sums, sum)
	}
	build.CMPQ(k, end)
	build.JE(operand.LabelRef("summed" + s.name))
	build.Label("block" + s.name)
	for at := 0; at < s.r*s.c*single && s.r*s.c > 1; at += cacheLine {
		build.PREFETCHT0(operand.Mem{Base: value, Index: lead, Scale: 1, Disp: at})
	}
	s.subtractBlock(sums, operand.Mem{Base: index, Index: k, Scale: 4}, value, x)
	build.ADDQ(valueStep, value)
	build.ADDQ(step, k)
	build.CMPQ(k, end)
	build.JNE(operand.LabelRef("block" + s.name))
	build.Label("summed" + s.name)
	for _, sum := range sums[1:] {
		build.VADDPS(sum, sums[0], sums[0])
	}
	s.store(s.multiplyAdd(s.load(add), d, sums[0]), dst)

	build.IMUL3Q(operand.U32(s.r*single), step, end)
	build.ADDQ(end, dst)
	build.ADDQ(inFrame("addStep"), add)
	build.ADDQ(inFrame("bStep"), b)
	build.ADDQ(inFrame("dStep"), d)
	build.LEAQ(operand.Mem{Base: bound, Index: step, Scale: 8}, bound)
	build.DECQ(inFrame("rows"))
	build.JNZ(operand.LabelRef("row" + s.name))
}

// subtractBlock emits the product of one block. It reads past the end of each
// column, into lanes that are never stored.
func (s sweeper) subtractBlock(sums []reg.VecVirtual, column operand.Mem, value, x reg.Register) {
	j := build.GP64()
	build.MOVLQSX(column, j)
	if s.c > 1 {
		build.IMUL3Q(operand.U32(s.c), j, j)
	}
	for c := range s.c {
		factor, from := s.vector(), operand.Mem{Base: x, Index: j, Scale: single, Disp: c * single}
		broadcast, subtract := build.VBROADCASTSS, build.VFNMADD231PS
		if s.r == 1 {
			broadcast, subtract = build.VMOVSS, build.VFNMADD231SS
		}
		broadcast(from, factor)
		subtract(operand.Mem{Base: value, Disp: c * s.r * single}, factor, sums[c%len(sums)])
	}
}

// multiplyAdd emits result += Dv, and returns result.
func (s sweeper) multiplyAdd(result reg.VecVirtual, d reg.Register, v reg.VecVirtual) reg.VecVirtual {
	if s.r == 1 {
		build.VFMADD231SS(operand.Mem{Base: d}, v, result)
		return result
	}
	if s.r > 4 {
		build.VMOVUPS(v, s.spill)
	}
	for c := range s.r {
		factor := s.vector()
		if s.r > 4 {
			build.VBROADCASTSS(s.spill.Offset(c*single), factor)
		} else {
			build.VPERMILPS(operand.U8(c*0b01010101), v, factor)
		}
		build.VFMADD231PS(operand.Mem{Base: d, Disp: c * s.r * single}, factor, result)
	}
	return result
}

// load reads exactly r values.
func (s sweeper) load(from reg.Register) reg.VecVirtual {
	v, at := s.vector(), operand.Mem{Base: from}
	switch s.r {
	case 1:
		build.VMOVSS(at, v)
	case 2:
		build.VMOVSD(at, v)
	case 3:
		build.VMOVSD(at, v)
		build.VINSERTPS(operand.U8(2<<4), at.Offset(2*single), v, v)
	case 6:
		upper := build.XMM()
		build.VMOVUPS(at, v.AsX())
		build.VMOVSD(at.Offset(4*single), upper)
		build.VINSERTF128(operand.U8(1), upper, v, v)
	}
	return v
}

// store writes exactly r values.
func (s sweeper) store(v reg.VecVirtual, to reg.Register) {
	at := operand.Mem{Base: to}
	switch s.r {
	case 1:
		build.VMOVSS(v, at)
	case 2:
		build.VMOVSD(v, at)
	case 3:
		build.VMOVSD(v, at)
		build.VEXTRACTPS(operand.U8(2), v, at.Offset(2*single))
	case 6:
		upper := build.XMM()
		build.VMOVUPS(v.AsX(), at)
		build.VEXTRACTF128(operand.U8(1), v, upper)
		build.VMOVSD(upper, at.Offset(4*single))
	}
}
