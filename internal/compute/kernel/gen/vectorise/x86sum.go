package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.term, which is the same for both float types.
const (
	termX     = 0
	termA     = 24
	termScale = 48
	termSize  = 56
)

const sumSignature = "(count, at int, dst, scaled *byte, nScaled int, products *byte, nProducts int)"

// unroll is the number of vectors summed at once, which hides the latency of
// a fused multiply-add and spreads the cost of fetching a term.
const unroll = 4

// emitSum emits the loop of kernel.Sum.Eval, whose inner loops over terms are
// beyond the compiler.
func emitSum(m machine) {
	b := m.core()
	b.Function(b.symbol("sum"))
	b.SignatureExpr("func" + sumSignature)
	left, at, dst := b.GP64(), b.GP64(), b.GP64()
	b.Load(b.Param("count"), left)
	b.Load(b.Param("at"), at)
	b.Load(b.Param("dst"), dst)

	for _, stage := range []struct {
		name    string
		vectors int
	}{{"wide", unroll}, {"single", 1}} {
		step := operand.U32(stage.vectors * b.lanes())
		b.JMP(operand.LabelRef(stage.name + "_test"))
		b.Label(stage.name)
		sumVectors(m, stage.name, stage.vectors, dst, at, nil)
		b.ADDQ(step, at)
		b.ADDQ(operand.U32(stage.vectors*b.width), dst)
		b.SUBQ(step, left)
		b.Label(stage.name + "_test")
		b.CMPQ(left, step)
		b.JGE(operand.LabelRef(stage.name))
	}
	b.TESTQ(left, left)
	b.JZ(operand.LabelRef("done"))
	sumVectors(m, "tail", 1, dst, at, m.firstLanes(left))
	b.Label("done")
	b.VZEROUPPER()
	b.RET()
}

// sumVectors stores the sum of all terms over some vectors from index at.
func sumVectors(m machine, label string, vectors int, dst, at reg.GPVirtual, mask op) {
	b := m.core()
	totals := make([]op, vectors)
	for v := range totals {
		totals[v] = b.zero()
	}
	array := func(term mem) mem {
		pointer := b.GP64()
		b.MOVQ(term, pointer)
		return mem{Base: pointer, Index: at, Scale: uint8(b.size)}
	}
	addTerm := func(term mem, factor func(v int) op) {
		x := array(term.Offset(termX))
		for v, total := range totals {
			var from op = x.Offset(v * b.width)
			if mask != nil {
				from = m.load(x.Offset(v*b.width), mask)
			}
			b.typed(b.VFMADD231PS, b.VFMADD231PD, from, factor(v), total)
		}
	}
	eachItem(b, label+"_scaled", "scaled", "nScaled", termSize, func(term mem) {
		scale := b.broadcast(term.Offset(termScale))
		addTerm(term, func(int) op { return scale })
	})
	eachItem(b, label+"_products", "products", "nProducts", termSize, func(term mem) {
		a := array(term.Offset(termA))
		for offset := 0; offset < vectors*b.width; offset += cacheLine {
			b.PREFETCHT0(a.Offset(offset + ahead))
		}
		addTerm(term, func(v int) op { return m.load(a.Offset(v*b.width), mask) })
	})
	for v, total := range totals {
		m.store(total, mem{Base: dst}.Offset(v*b.width), mask)
	}
}

// eachItem loops over the items, of the given size, of a list among the parameters.
func eachItem(b *base, label, list, count string, size uint8, body func(item mem)) {
	term, left := b.GP64(), b.GP64()
	b.Load(b.Param(list), term)
	b.Load(b.Param(count), left)
	b.TESTQ(left, left)
	b.JZ(operand.LabelRef(label + "_done"))
	b.Label(label)
	body(mem{Base: term})
	b.ADDQ(operand.U8(size), term)
	b.DECQ(left)
	b.JNZ(operand.LabelRef(label))
	b.Label(label + "_done")
}
