package neon

import (
	"fmt"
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

// LoadIndex returns the int32 at base.
func (f *Function) LoadIndex(base *Register) *Register {
	r := General()
	f.Emit("MOVW (R%d), R%d", base, r)
	return r
}

// Integer returns a new general register with a value.
func (f *Function) Integer(value int) *Register {
	r := General()
	f.Emit("MOVD $%d, R%d", value, r)
	return r
}

// Times returns the product of two registers.
func (f *Function) Times(a, b *Register) *Register {
	out := General()
	f.Emit("MUL R%d, R%d, R%d", a, b, out)
	return out
}

// Advance adds a constant to each of the registers.
func (f *Function) Advance(by int, registers ...*Register) {
	for _, r := range registers {
		f.Emit("ADD $%d, R%d", by, r)
	}
}

// Step adds count·scale to r.
func (f *Function) Step(r, count *Register, scale int) { f.addScaled(r, r, count, scale) }

// Offset returns base + count·scale.
func (f *Function) Offset(base, count *Register, scale int) *Register {
	out := General()
	f.addScaled(out, base, count, scale)
	return out
}

func (f *Function) addScaled(out, base, count *Register, scale int) {
	if scale&(scale-1) == 0 {
		f.Emit("ADD R%d<<%d, R%d, R%d", count, bits.TrailingZeros(uint(scale)), base, out)
	} else {
		f.Emit("MADD R%d, R%d, R%d, R%d", count, base, f.Integer(scale), out)
	}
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

// IfEqual emits body, to run if r has the value.
func (f *Function) IfEqual(r *Register, value int, body func()) {
	other := f.newLabel("other")
	f.Emit("CMP $%d, R%d", value, r)
	f.jump("BNE", other)
	body()
	f.place(other)
}

// SetInteger stores r as a result.
func (f *Function) SetInteger(name string, r *Register) {
	f.Emit("MOVD R%d, %s", r, f.argument(name))
}

// SetBool stores a constant as a result.
func (f *Function) SetBool(name string, value bool) {
	f.Emit("MOVB R%d, %s", f.Integer(map[bool]int{true: 1}[value]), f.argument(name))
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
