package neon

import (
	"fmt"
	"log"
	"math/bits"
)

// Param loads an integer or a pointer from the parameters.
func (f *Function) Param(name string) *Register {
	r := General()
	f.Emit("MOVD %s, R%d", f.argument(name), r)
	return r
}

// Copy returns a new general register with the value of r.
func (f *Function) Copy(r *Register) *Register {
	out := General()
	f.Emit("MOVD R%d, R%d", r, out)
	return out
}

// LoadWord returns the integer or the pointer at an offset from base.
func (f *Function) LoadWord(base *Register, offset int) *Register {
	r := General()
	f.Emit("MOVD %d(R%d), R%d", offset, base, r)
	return r
}

// Advance adds a constant to each of the registers.
func (f *Function) Advance(by int, registers ...*Register) {
	for _, r := range registers {
		f.Emit("ADD $%d, R%d", by, r)
	}
}

// Step adds to r the product of count with a power of two.
func (f *Function) Step(r, count *Register, scale int) {
	f.Emit("ADD R%d<<%d, R%d", count, log2(scale), r)
}

// Offset is Step into a new register.
func (f *Function) Offset(base, count *Register, scale int) *Register {
	out := General()
	f.Emit("ADD R%d<<%d, R%d, R%d", count, log2(scale), base, out)
	return out
}

func log2(n int) int {
	if n&(n-1) != 0 {
		log.Fatalf("%d is not a power of two", n)
	}
	return bits.TrailingZeros(uint(n))
}

// Prefetch asks for the line at an offset from base to be brought near.
func (f *Function) Prefetch(base *Register, offset int) {
	f.Emit("PRFM %d(R%d), PLDL2KEEP", offset, base)
}

// While emits a loop that runs as long as left is at least step, and takes step
// from it. The body must not use left.
func (f *Function) While(left *Register, step int, body func()) {
	loop, done := f.newLabel("loop"), f.newLabel("done")
	f.Emit("SUBS $%d, R%d", step, left)
	f.jump("BLT", done)
	f.place(loop)
	body()
	f.Emit("SUBS $%d, R%d", step, left)
	f.jump("BGE", loop)
	f.place(done)
	f.Advance(step, left)
}

// Return emits a return.
func (f *Function) Return() { f.Emit("RET") }

func (f *Function) newLabel(kind string) string {
	f.labels++
	return fmt.Sprint(kind, f.labels)
}

func (f *Function) place(label string) {
	f.body = append(f.body, instruction{label: label, text: func() string { return label + ":" }})
}

func (f *Function) jump(mnemonic, label string) {
	f.Emit("%s %s", mnemonic, label)
	f.body[len(f.body)-1].target = label
}
