package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// manyResults is the count above which AVX2 accumulates on the stack.
const manyResults = 3

// A loop asks for each of its slices so many bytes ahead. The processor's own
// prefetcher starts too late on the short runs into which a pipeline cuts a vector.
const (
	ahead     = 2048
	cacheLine = 64
)

// An x86Loop is the target for AVX2 and AVX-512. Its last round is masked.
type x86Loop struct {
	machine
	b       *base
	k       *kernel
	index   reg.GPVirtual
	slices  map[string]mem
	results map[string]op

	// tail holds the lanes inside the slice in the last, partial, round, and
	// pairTail those of the two vectors that a paired slice spans.
	tail     op
	pairTail [2]op
}

func newX86Loop(m machine, k *kernel) target {
	return &x86Loop{machine: m, b: m.core(), k: k, slices: map[string]mem{}, results: map[string]op{}}
}

func (l *x86Loop) function(body func(scalars scope)) {
	l.b.Function(l.b.symbol(l.k.name))
	l.b.SignatureExpr("func" + l.k.assemblySignature(l.b.size, "*byte"))
	scalars := l.prologue()

	left := l.b.GP64()
	l.b.Load(l.b.Param("count"), left)
	l.b.JMP(operand.LabelRef("test"))
	l.b.Label("loop")
	for _, p := range l.k.params {
		if p.slice && !p.paired {
			l.b.PREFETCHT0(l.slices[p.name].Offset(ahead))
		}
	}
	body(scalars)
	l.b.ADDQ(operand.U8(l.b.lanes()), l.index)
	l.b.SUBQ(operand.U8(l.b.lanes()), left)
	l.b.Label("test")
	l.b.CMPQ(left, operand.U8(l.b.lanes()))
	l.b.JGE(operand.LabelRef("loop"))

	l.b.TESTQ(left, left)
	l.b.JZ(operand.LabelRef("done"))
	l.maskTail(left)
	body(scalars)
	l.b.Label("done")
	for _, r := range l.k.results {
		l.b.typed(l.b.VMOVSS, l.b.VMOVSD, l.b.fold(r.op, l.results[r.name]), must(l.b.Return(r.name).Resolve()).Addr)
	}
	l.b.VZEROUPPER()
	l.b.RET()
}

// prologue loads the pointers, zeroes the results and broadcasts the scalars.
func (l *x86Loop) prologue() scope {
	l.index = l.b.GP64()
	l.b.XORQ(l.index, l.index)
	scalars := scope{}
	for _, p := range l.k.params {
		if !p.slice {
			scalars[p.name] = l.spill(l.b.broadcast(must(l.b.Param("_" + p.name).Resolve()).Addr))
			continue
		}
		at := mem{Base: l.b.Load(l.b.Param("_"+p.name), l.b.GP64()), Index: l.index, Scale: uint8(l.b.size)}
		if p.elem == "float32" {
			at.Scale = 4
		}
		l.slices[p.name] = at
	}
	for _, r := range l.k.results {
		l.results[r.name] = l.zero()
		if l.b.isa == "AVX2" && len(l.k.results) > manyResults {
			l.results[r.name] = l.spill(l.results[r.name])
		}
	}
	return scalars
}

// spill moves v to the stack on AVX2, whose sixteen registers are too few.
func (l *x86Loop) spill(v op) op {
	if l.b.isa != "AVX2" {
		return v
	}
	slot := l.b.AllocLocal(l.b.width)
	l.b.VMOVUPS(v, slot)
	return slot
}

func (l *x86Loop) maskTail(left reg.GPVirtual) {
	l.tail = l.firstLanes(left)
	for _, p := range l.k.params {
		if p.paired && l.pairTail[0] == nil {
			l.b.ADDQ(left, left)
			l.pairTail[0] = l.firstLanes(left)
			l.b.SUBQ(operand.U8(l.b.lanes()), left)
			l.pairTail[1] = l.firstLanes(left)
		}
	}
}

// accumulate folds v into a result. Zero is neutral for both operators.
func (l *x86Loop) accumulate(name string, operator byte, v, mask op) {
	if mask == nil {
		mask = l.tail
	} else if l.tail != nil {
		mask = l.and(mask, l.tail)
	}
	if mask != nil {
		v = l.choose(mask, v, l.constant(0))
	}
	l.b.VMOVUPS(l.binary(operator, v, l.results[name]), l.results[name])
}

func (l *x86Loop) read(slice string) op {
	at := l.slices[slice]
	if int(at.Scale) != l.b.size {
		return l.widen(at, l.tail)
	}
	return l.load(at, l.tail)
}

func (l *x86Loop) write(slice string, v op) {
	if at := l.slices[slice]; int(at.Scale) != l.b.size {
		l.narrow(v, at, l.tail)
	} else {
		l.store(v, at, l.tail)
	}
}

// pairAt returns the address of v[2*i].
func (l *x86Loop) pairAt(slice string) mem {
	at, twice := l.slices[slice], l.b.GP64()
	l.b.LEAQ(mem{Base: l.index, Index: l.index, Scale: 1}, twice)
	at.Index = twice
	return at
}

func (l *x86Loop) readPair(slice string) (even, odd op) {
	at := l.pairAt(slice)
	return l.unzip(l.load(at, l.pairTail[0]), l.load(at.Offset(l.b.width), l.pairTail[1]))
}

func (l *x86Loop) writePair(slice string, even, odd op) {
	at := l.pairAt(slice)
	lo, hi := l.zip(even, odd)
	l.store(lo, at, l.pairTail[0])
	l.store(hi, at.Offset(l.b.width), l.pairTail[1])
}
