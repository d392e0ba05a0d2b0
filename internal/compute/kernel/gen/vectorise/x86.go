package main

import (
	"fmt"
	"go/token"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type mem = operand.Mem

// A machine emits an x86 instruction set's vector operations on one float type.
// A mask selects lanes; a nil mask selects all.
type machine interface {
	arithmetic
	core() *base
	// firstLanes returns the mask of the first n lanes, none if n is negative.
	firstLanes(n reg.GPVirtual) op
	load(from mem, mask op) op
	store(v op, to mem, mask op)
	// widen and narrow are load and store of float32 under float64 arithmetic.
	widen(from mem, mask op) op
	narrow(v op, to mem, mask op)
	// unzip parts two vectors into their even and odd elements; zip undoes it.
	unzip(lo, hi op) (even, odd op)
	zip(even, odd op) (lo, hi op)
}

// predicates are VCMPPD's quiet comparisons that treat NaN as Go does.
var predicates = map[token.Token]uint8{
	token.EQL: 0x00, token.NEQ: 0x04, token.LSS: 0x11, token.LEQ: 0x12, token.GEQ: 0x1d, token.GTR: 0x1e,
}

// base holds what the instruction sets share.
type base struct {
	*build.Context
	data  *data
	isa   string
	size  int // bytes in a float
	width int // bytes in a vector
	fresh func() reg.VecVirtual
}

func (b *base) core() *base { return b }
func (b *base) lanes() int  { return b.width / b.size }

// symbol names the version of a kernel that b emits.
func (b *base) symbol(name string) string { return symbol(name, b.isa, b.size) }

// typed emits the float32 or the float64 form of an instruction.
func (b *base) typed(single, double func(...op), ops ...op) {
	if b.size == 4 {
		single(ops...)
	} else {
		double(ops...)
	}
}

// apply is typed with a new destination, which it returns.
func (b *base) apply(single, double func(...op), ops ...op) op {
	out := b.fresh()
	b.typed(single, double, append(ops, out)...)
	return out
}

// register returns v in a register, loading it if it is in memory.
func (b *base) register(v op) op {
	if operand.IsMem(v) {
		return b.apply(b.VMOVUPS, b.VMOVUPD, v)
	}
	return v
}

func (b *base) zero() op {
	z := b.fresh()
	b.VXORPS(z, z, z)
	return z
}

func (b *base) broadcast(from mem) op { return b.apply(b.VBROADCASTSS, b.VBROADCASTSD, from) }

func (b *base) binary(operator byte, x, y op) op {
	forms := map[byte][2]func(...op){
		'+': {b.VADDPS, b.VADDPD}, '-': {b.VSUBPS, b.VSUBPD}, '*': {b.VMULPS, b.VMULPD}, '/': {b.VDIVPS, b.VDIVPD},
		'>': {b.VMAXPS, b.VMAXPD}, '<': {b.VMINPS, b.VMINPD}, '&': {b.VANDPS, b.VANDPD}, '^': {b.VXORPS, b.VXORPD},
	}[operator]
	return b.apply(forms[0], forms[1], y, b.register(x))
}

func (b *base) signBit() uint64 { return 1 << (8*b.size - 1) }
func (b *base) abs(x op) op     { return b.binary('&', x, b.splat(b.signBit()-1)) }
func (b *base) negate(x op) op  { return b.binary('^', x, b.splat(b.signBit())) }
func (b *base) sqrt(x op) op    { return b.apply(b.VSQRTPS, b.VSQRTPD, x) }

func (b *base) constant(v float64) op { return b.splat(floatBits(v, b.size)) }

func (b *base) splat(bits uint64) mem {
	return b.table(fmt.Sprintf("bits%x", bits), func(int) uint64 { return bits })
}

// table returns 64 read-only bytes holding lane(0), lane(1), and so on.
func (b *base) table(name string, lane func(int) uint64) mem {
	return b.data.table(name, b.size, lane)
}

// fold reduces the lanes of v, in order, into the low lane of a register.
func (b *base) fold(operator byte, v op) reg.VecVirtual {
	lanes := b.AllocLocal(b.width)
	b.VMOVUPS(b.register(v), lanes)
	total := b.XMM()
	b.typed(b.VMOVSS, b.VMOVSD, lanes, total)
	for k := 1; k < b.lanes(); k++ {
		if next := lanes.Offset(k * b.size); operator == '+' {
			b.typed(b.VADDSS, b.VADDSD, next, total, total)
		} else {
			b.typed(b.VMAXSS, b.VMAXSD, next, total, total)
		}
	}
	return total
}

// data holds the constants of the assembly file, each once.
type data struct {
	c      *build.Context
	tables map[string]mem
}

func newData(c *build.Context) *data { return &data{c, map[string]mem{}} }

func (d *data) table(name string, size int, lane func(int) uint64) mem {
	name = fmt.Sprintf("%s_%d", name, 8*size)
	if m, ok := d.tables[name]; ok {
		return m
	}
	d.tables[name] = d.c.StaticGlobal(name)
	d.c.DataAttributes(attr.RODATA | attr.NOPTR)
	for k := range 64 / size {
		if size == 4 {
			d.c.AddDatum(4*k, operand.U32(lane(k)))
		} else {
			d.c.AddDatum(8*k, operand.U64(lane(k)))
		}
	}
	return d.tables[name]
}
