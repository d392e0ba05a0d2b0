package main

import (
	"go/token"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// roundDown is the immediate that rounds towards −∞ and raises no exception.
const roundDown = operand.U8(9)

// avx2 keeps masks as vectors of all-ones and all-zeros lanes.
type avx2 struct{ base }

func newAVX2(c *build.Context, d *data, size int) machine {
	return &avx2{base{c, d, "AVX2", size, 32, c.YMM}}
}

// firstLanes leaves its mask on the stack, since registers are few.
func (m *avx2) firstLanes(n reg.GPVirtual) op {
	low := m.XMM()
	m.VMOVQ(n, low)
	count := m.apply(m.VPBROADCASTD, m.VPBROADCASTQ, low)
	mask := m.AllocLocal(m.width)
	m.VMOVUPS(m.apply(m.VPCMPGTD, m.VPCMPGTQ, m.table("lane", func(k int) uint64 { return uint64(k) }), count), mask)
	return mask
}

// three adapts an instruction that has one form to typed and apply.
func three(instruction func(a, b, c op)) func(...op) {
	return func(o ...op) { instruction(o[0], o[1], o[2]) }
}

func four(instruction func(a, b, c, d op)) func(...op) {
	return func(o ...op) { instruction(o[0], o[1], o[2], o[3]) }
}

func (m *avx2) load(from mem, mask op) op {
	if mask == nil {
		return m.register(from)
	}
	return m.apply(three(m.VMASKMOVPS), three(m.VMASKMOVPD), from, m.register(mask))
}

func (m *avx2) store(v op, to mem, mask op) {
	if mask == nil {
		m.VMOVUPS(m.register(v), to)
		return
	}
	m.typed(three(m.VMASKMOVPS), three(m.VMASKMOVPD), m.register(v), m.register(mask), to)
}

// halve turns a mask of four 64-bit lanes into one of four 32-bit lanes.
func (m *avx2) halve(mask op) op {
	wide, high, out := m.register(mask).(reg.VecVirtual), m.XMM(), m.XMM()
	m.VEXTRACTF128(operand.U8(1), wide, high)
	m.VSHUFPS(operand.U8(0x88), high, wide.AsX(), out)
	return out
}

func (m *avx2) widen(from mem, mask op) op {
	half, out := op(from), m.YMM()
	if mask != nil {
		half = m.XMM()
		m.VMASKMOVPS(from, m.halve(mask), half)
	}
	m.VCVTPS2PD(half, out)
	return out
}

func (m *avx2) narrow(v op, to mem, mask op) {
	half := m.XMM()
	m.VCVTPD2PSY(m.register(v), half)
	if mask == nil {
		m.VMOVUPS(half, to)
	} else {
		m.VMASKMOVPS(half, m.halve(mask), to)
	}
}

func (m *avx2) compare(relation token.Token, a, b op) op {
	return m.apply(m.VCMPPS, m.VCMPPD, operand.U8(predicates[relation]), b, m.register(a))
}

func (m *avx2) and(a, b op) op    { return m.binary('&', a, b) }
func (m *avx2) or(a, b op) op     { return m.apply(m.VORPS, m.VORPD, b, m.register(a)) }
func (m *avx2) andNot(a, b op) op { return m.apply(m.VANDNPS, m.VANDNPD, a, m.register(b)) }

func (m *avx2) choose(mask, yes, no op) op {
	return m.apply(four(m.VBLENDVPS), four(m.VBLENDVPD), m.register(mask), yes, m.register(no))
}

func (m *avx2) floor(a op) op { return m.apply(three(m.VROUNDPS), three(m.VROUNDPD), roundDown, a) }

// swapMiddle exchanges the second and third quarters of v, which mends the
// order after an instruction that works within 128-bit halves.
func (m *avx2) swapMiddle(v op) op { return m.apply(m.VPERMPD, m.VPERMPD, operand.U8(0xd8), v) }

func (m *avx2) unzip(lo, hi op) (even, odd op) {
	evens, odds := operand.U8(0x88), operand.U8(0xdd)
	if m.size == 8 {
		evens, odds = 0x0, 0xf
	}
	return m.swapMiddle(m.apply(m.VSHUFPS, m.VSHUFPD, evens, hi, lo)),
		m.swapMiddle(m.apply(m.VSHUFPS, m.VSHUFPD, odds, hi, lo))
}

func (m *avx2) zip(even, odd op) (lo, hi op) {
	even, odd = m.swapMiddle(even), m.swapMiddle(odd)
	return m.apply(m.VUNPCKLPS, m.VUNPCKLPD, odd, even), m.apply(m.VUNPCKHPS, m.VUNPCKHPD, odd, even)
}
