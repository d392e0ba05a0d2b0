package neon

import (
	"fmt"
	"strings"
)

// Width is the number of bytes in a vector.
const Width = 16

// An Op is an instruction on whole vectors.
type Op struct {
	name string
	code uint32 // for float32, with all registers zero
}

// These work on lanes of floats. A comparison sets every bit of a lane or none.
var (
	Add        = Op{"fadd", 0x4e20d400}
	Sub        = Op{"fsub", 0x4ea0d400}
	Mul        = Op{"fmul", 0x6e20dc00}
	Div        = Op{"fdiv", 0x6e20fc00}
	MulAdd     = Op{"fmla", 0x4e20cc00} // adds to the destination, with one rounding
	MulSub     = Op{"fmls", 0x4ea0cc00}
	Abs        = Op{"fabs", 0x4ea0f800}
	Negate     = Op{"fneg", 0x6ea0f800}
	Sqrt       = Op{"fsqrt", 0x6ea1f800}
	Floor      = Op{"frintm", 0x4e219800}
	Equal      = Op{"fcmeq", 0x4e20e400}
	AtLeast    = Op{"fcmge", 0x6e20e400}
	Greater    = Op{"fcmgt", 0x6ea0e400}
	AddPairs   = Op{"faddp", 0x6e20d400} // of adjacent lanes, in two vectors laid end to end
	MaxOfPairs = Op{"fmaxp", 0x6e20f400}
	Evens      = Op{"uzp1", 0x4e801800}
	Odds       = Op{"uzp2", 0x4e805800}
	ZipLow     = Op{"zip1", 0x4e803800}
	ZipHigh    = Op{"zip2", 0x4e807800}
)

// These work on bits.
var (
	And    = Op{"and", 0x4e201c00}
	AndNot = Op{"bic", 0x4e601c00}
	Or     = Op{"orr", 0x4ea01c00}
	Not    = Op{"mvn", 0x6e205800}
	Select = Op{"bsl", 0x6e601c00} // the first source where the destination is set, else the second
	Insert = Op{"bit", 0x6ea01c00} // the first source where the second is set
)

func (o Op) bitwise() bool { return o.code&0xfc00 == 0x1c00 || o == Not }

// Lanes returns the number of floats in a vector.
func (f *Function) Lanes() int { return Width / f.Size }

// doubles is the bit that turns an instruction for float32 into that for float64.
const doubles = 1 << 22

// shape returns the suffix of a vector of floats, and the bits that ask for it.
func (f *Function) shape() (suffix string, code uint32) {
	if f.Size == 8 {
		return "2d", doubles
	}
	return "4s", 0
}

// word emits an instruction, given a GNU suffix for each of its registers.
func (f *Function) word(o Op, suffixes []string, registers ...*Register) {
	f.body = append(f.body, instruction{registers: registers, text: func() string {
		code, operands := o.code, make([]string, len(registers))
		for i, r := range registers {
			code |= uint32(r.number) << [...]int{0, 5, 16}[i]
			operands[i] = fmt.Sprintf("v%d.%s", r.number, suffixes[i])
		}
		return fmt.Sprintf("\tWORD $0x%08x // %s %s", code, o.name, strings.Join(operands, ", "))
	}})
}

// Into emits an instruction with one or two sources.
func (f *Function) Into(dst *Register, o Op, sources ...*Register) {
	suffix, code := f.shape()
	if o.bitwise() {
		suffix, code = "16b", 0
	}
	f.word(Op{o.name, o.code | code}, []string{suffix, suffix, suffix}, append([]*Register{dst}, sources...)...)
}

// Apply is Into with a new destination, which it returns.
func (f *Function) Apply(o Op, sources ...*Register) *Register {
	out := Vector()
	f.Into(out, o, sources...)
	return out
}

// ByLane emits MulAdd or MulSub with one lane of y for every lane of x.
func (f *Function) ByLane(dst *Register, o Op, x, y *Register, lane int) {
	suffix, code := f.shape()
	word := uint32(lane * f.Size / 4)
	code |= map[Op]uint32{MulAdd: 0x4f801000, MulSub: 0x4f805000}[o] | word>>1<<11 | word&1<<21
	f.word(Op{o.name, code}, []string{suffix, suffix, fmt.Sprintf("%s[%d]", suffix[1:], lane)}, dst, x, y)
}

// Widen converts the low two float32 of v to float64.
func (f *Function) Widen(v *Register) *Register {
	out := Vector()
	f.word(Op{"fcvtl", 0x0e617800}, []string{"2d", "2s"}, out, v)
	return out
}

// Narrow is the inverse of Widen, rounded to nearest.
func (f *Function) Narrow(v *Register) *Register {
	out := Vector()
	f.word(Op{"fcvtn", 0x0e616800}, []string{"2s", "2d"}, out, v)
	return out
}

// Fold combines all lanes of v, by AddPairs or MaxOfPairs, into the first.
func (f *Function) Fold(o Op, v *Register) *Register {
	for lanes := f.Lanes(); lanes > 1; lanes /= 2 {
		v = f.Apply(o, v, v)
	}
	return v
}

// Zero returns a new vector of zeros.
func (f *Function) Zero() *Register {
	v := Vector()
	f.Emit("VMOVI $0, V%d.B16", v)
	return v
}

// Broadcast returns a parameter in every lane.
func (f *Function) Broadcast(name string) *Register {
	v := Vector()
	f.Emit("%s %s, F%d", move(f.Size), f.argument(name), v)
	f.Emit("VDUP V%d.%c[0], V%[1]d.%[2]c%d", v, f.letter(), f.Lanes())
	return v
}

// SetFloat stores the first lane of v as a result.
func (f *Function) SetFloat(name string, v *Register) {
	f.Emit("%s F%d, %s", move(f.Size), v, f.argument(name))
}

func (f *Function) letter() rune { return map[int]rune{4: 'S', 8: 'D'}[f.Size] }

// Constant returns a vector with these bits in every lane. It is set once, as the
// function begins, and must not be changed.
func (f *Function) Constant(bits uint64) *Register {
	if f.constants[bits] == nil {
		r, v, body := General(), Vector(), f.body
		f.body = f.prologue
		f.Emit("MOVD $%#x, R%d", bits, r)
		f.Emit("VDUP R%d, V%d.%c%d", r, v, f.letter(), f.Lanes())
		f.prologue, f.body, f.constants[bits] = f.body, body, v
	}
	return f.constants[bits]
}

// FirstLane returns v with zeros in all its other lanes.
func (f *Function) FirstLane(v *Register) *Register {
	out := Vector()
	f.Emit("%s F%d, F%d", move(f.Size), v, out)
	return out
}
