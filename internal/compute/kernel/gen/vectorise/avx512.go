package main

import (
	"go/token"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// avx512 keeps masks in the opmask registers.
type avx512 struct{ base }

func newAVX512(c *build.Context, d *data, size int) machine {
	return &avx512{base{c, d, "AVX512", size, 64, c.ZMM}}
}

func (m *avx512) firstLanes(n reg.GPVirtual) op {
	count, mask := m.ZMM(), m.K()
	if m.size == 4 {
		m.VPBROADCASTD(n.As32(), count)
	} else {
		m.VPBROADCASTQ(n, count)
	}
	m.typed(m.VPCMPGTD, m.VPCMPGTQ, m.table("lane", func(k int) uint64 { return uint64(k) }), count, mask)
	return mask
}

func (m *avx512) load(from mem, mask op) op {
	if mask == nil {
		return m.register(from)
	}
	out := m.ZMM()
	if m.size == 4 {
		m.VMOVUPS_Z(from, mask, out)
	} else {
		m.VMOVUPD_Z(from, mask, out)
	}
	return out
}

func (m *avx512) store(v op, to mem, mask op) {
	m.typed(m.VMOVUPS, m.VMOVUPD, masked(m.register(v), mask, to)...)
}

func masked(from, mask, to op) []op {
	if mask == nil {
		return []op{from, to}
	}
	return []op{from, mask, to}
}

func (m *avx512) widen(from mem, mask op) op {
	out := m.ZMM()
	if mask == nil {
		m.VCVTPS2PD(from, out)
	} else {
		m.VCVTPS2PD_Z(from, mask, out)
	}
	return out
}

func (m *avx512) narrow(v op, to mem, mask op) {
	half := m.YMM()
	m.VCVTPD2PS(m.register(v), half)
	m.VMOVUPS(masked(half, mask, to)...)
}

func (m *avx512) compare(relation token.Token, a, b op) op {
	mask := m.K()
	m.typed(m.VCMPPS, m.VCMPPD, operand.U8(predicates[relation]), b, m.register(a), mask)
	return mask
}

func (m *avx512) logic(instruction func(a, b, out op), a, b op) op {
	out := m.K()
	instruction(b, a, out)
	return out
}

func (m *avx512) and(a, b op) op    { return m.logic(m.KANDW, a, b) }
func (m *avx512) or(a, b op) op     { return m.logic(m.KORW, a, b) }
func (m *avx512) andNot(a, b op) op { return m.logic(m.KANDNW, b, a) }

func (m *avx512) choose(mask, yes, no op) op {
	return m.apply(m.VBLENDMPS, m.VBLENDMPD, yes, m.register(no), mask)
}

func (m *avx512) floor(a op) op { return m.apply(m.VRNDSCALEPS, m.VRNDSCALEPD, roundDown, a) }

// pick returns the elements lane(0), lane(1), … of a and b laid end to end.
func (m *avx512) pick(name string, a, b op, lane func(k int) int) op {
	out := m.register(m.table(name, func(k int) uint64 { return uint64(lane(k)) }))
	m.typed(m.VPERMI2PS, m.VPERMI2PD, b, m.register(a), out)
	return out
}

func (m *avx512) unzip(lo, hi op) (even, odd op) {
	return m.pick("even", lo, hi, func(k int) int { return 2 * k }),
		m.pick("odd", lo, hi, func(k int) int { return 2*k + 1 })
}

func (m *avx512) zip(even, odd op) (lo, hi op) {
	n := m.lanes()
	return m.pick("low", even, odd, func(k int) int { return k/2 + k%2*n }),
		m.pick("high", even, odd, func(k int) int { return (n+k)/2 + k%2*n })
}
