package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels of this file run down whole columns. AVX-512 uses them as they are, in AVX2.
const lanes = 4

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// stride loads a stride, in bytes.
func stride(name string) reg.Register {
	r := param(name)
	build.SHLQ(operand.U8(3), r)
	return r
}

// while emits a loop that runs as long as left is at least step, and takes step from it.
func while(label string, left reg.Register, step int, body func()) {
	build.CMPQ(left, operand.U8(step))
	build.JL(operand.LabelRef(label + "done"))
	build.Label(label)
	body()
	build.SUBQ(operand.U8(step), left)
	build.CMPQ(left, operand.U8(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "done")
}

func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// columns addresses up to four adjacent columns, at a row that advances.
type columns struct{ first, second, stride reg.Register }

func newColumns(first, stride reg.Register, count int) columns {
	c := columns{first: clone(first), stride: stride}
	if count > 3 {
		c.second = build.GP64()
		build.LEAQ(operand.Mem{Base: first, Index: stride, Scale: 1}, c.second)
	}
	return c
}

func (c columns) at(j int) operand.Mem {
	switch j {
	case 0:
		return operand.Mem{Base: c.first}
	case 3:
		return operand.Mem{Base: c.second, Index: c.stride, Scale: 2}
	}
	return operand.Mem{Base: c.first, Index: c.stride, Scale: uint8(j)}
}

func (c columns) advance(rows int) {
	build.ADDQ(operand.U8(rows*word), c.first)
	if c.second != nil {
		build.ADDQ(operand.U8(rows*word), c.second)
	}
}

// maskTable holds four selected lanes and then four that are not.
func maskTable() operand.Mem {
	table := build.GLOBL("masks", build.RODATA|build.NOPTR)
	for i := range lanes {
		build.DATA(i*word, operand.U64(1<<63))
	}
	for i := range lanes {
		build.DATA((lanes+i)*word, operand.U64(0))
	}
	return table
}

const innerSignature = "(m, k int, c *float64, ldc int, a *float64, lda int, b *float64, ldb int)"

// inner emits the product of Aᵀ with width columns of B.
func inner(width int, masks operand.Mem) {
	name := fmt.Sprintf("inner%dVectorised", width)
	build.TEXT(name, build.NOSPLIT, "func"+innerSignature)
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s sets C = AᵀB, where A is k × m and B is k × %d.", name, width))
	m, c, a, lda, ldb := param("m"), param("c"), param("a"), stride("lda"), stride("ldb")
	mask, rest := build.GP64(), param("k")
	build.ANDQ(operand.U8(lanes-1), rest)
	build.NEGQ(rest)
	build.LEAQ(masks, mask)
	build.LEAQ(operand.Mem{Base: mask, Index: rest, Scale: word, Disp: lanes * word}, mask)

	for height := 4; height > 0; height /= 2 {
		label := fmt.Sprintf("tile%d", height)
		while(label, m, height, func() {
			sums := innerTile(label, newColumns(a, lda, height), newColumns(param("b"), ldb, width), height, width, mask)
			to := columns{first: c, stride: stride("ldc")}
			for j, column := range sums {
				storeTotals(column, to.at(j))
			}
			build.ADDQ(operand.U8(height*word), c)
			build.LEAQ(operand.Mem{Base: a, Index: lda, Scale: uint8(height)}, a)
		})
	}
	build.VZEROUPPER()
	build.RET()
}

// innerTile emits the sums down the columns, each spread over the lanes of a vector.
func innerTile(label string, a, b columns, height, width int, mask reg.Register) [][]reg.VecVirtual {
	sums := make([][]reg.VecVirtual, width)
	for j := range sums {
		for range height {
			sum := build.YMM()
			build.VXORPD(sum, sum, sum)
			sums[j] = append(sums[j], sum)
		}
	}
	accumulate := func(load func(operand.Mem) reg.VecVirtual) {
		right := make([]reg.VecVirtual, width)
		for j := range right {
			right[j] = load(b.at(j))
		}
		for i := range height {
			left := load(a.at(i))
			for j := range right {
				build.VFMADD231PD(left, right[j], sums[j][i])
			}
		}
	}
	left := param("k")
	while(label+"sum", left, lanes, func() {
		accumulate(func(from operand.Mem) reg.VecVirtual {
			v := build.YMM()
			build.VMOVUPD(from, v)
			return v
		})
		a.advance(lanes)
		b.advance(lanes)
	})
	build.TESTQ(left, left)
	build.JZ(operand.LabelRef(label + "store"))
	accumulate(func(from operand.Mem) reg.VecVirtual {
		v := build.YMM()
		build.VMOVUPD(operand.Mem{Base: mask}, v)
		build.VMASKMOVPD(from, v, v)
		return v
	})
	build.Label(label + "store")
	return sums
}

// storeTotals stores the sum of each vector's lanes, always added in one order.
func storeTotals(sums []reg.VecVirtual, to operand.Mem) {
	for i := 0; i < len(sums); i += 2 {
		pair, upper := sums[i], build.XMM()
		build.VHADDPD(sums[min(i+1, len(sums)-1)], pair, pair)
		build.VEXTRACTF128(operand.U8(1), pair, upper)
		build.VADDPD(pair.AsX(), upper, upper)
		if len(sums) == 1 {
			build.VMOVSD(upper, to)
		} else {
			build.VMOVUPD(upper, to.Offset(i*word))
		}
	}
}

// An extent is the instructions for a whole vector, or for its first lane.
type extent struct {
	name                 string
	rows                 int
	view                 func(reg.VecVirtual) operand.Op
	move, mul, add, less func(...operand.Op)
}

// extents serve a column in turn. Masked stores are slow on some
// processors, so its last few rows are taken singly.
var extents = []extent{
	{"vector", lanes, func(v reg.VecVirtual) operand.Op { return v }, build.VMOVUPD, build.VMULPD, build.VFMADD231PD, build.VFNMADD231PD},
	{"scalar", 1, func(v reg.VecVirtual) operand.Op { return v.AsX() }, build.VMOVSD, build.VMULSD, build.VFMADD231SD, build.VFNMADD231SD},
}

const subVecSignature = "(m, n int, y, a *float64, lda int, x *float64)"

func subVec() {
	build.TEXT("subVecVectorised", build.NOSPLIT, "func"+subVecSignature)
	build.Pragma("noescape")
	build.Doc("subVecVectorised subtracts Ax from y, where A is m × n.")
	n, a, lda, x := param("n"), param("a"), stride("lda"), param("x")
	for width := 4; width > 0; width /= 2 {
		label := fmt.Sprintf("by%d", width)
		while(label, n, width, func() {
			factors := make([]reg.VecVirtual, width)
			for j := range factors {
				factors[j] = build.YMM()
				build.VBROADCASTSD(operand.Mem{Base: x, Disp: j * word}, factors[j])
			}
			left, y, from := param("m"), columns{first: param("y")}, newColumns(a, lda, width)
			for _, p := range extents {
				while(label+p.name, left, p.rows, func() {
					sum := p.view(build.YMM())
					p.move(y.at(0), sum)
					for j, factor := range factors {
						p.less(from.at(j), p.view(factor), sum)
					}
					p.move(sum, y.at(0))
					y.advance(p.rows)
					from.advance(p.rows)
				})
			}
			build.ADDQ(operand.U8(width*word), x)
			build.LEAQ(operand.Mem{Base: a, Index: lda, Scale: uint8(width)}, a)
		})
	}
	build.VZEROUPPER()
	build.RET()
}

const rotateSignature = "(m int, x, y *float64, cos, sin float64)"

func rotate() {
	build.TEXT("rotateVectorised", build.NOSPLIT, "func"+rotateSignature)
	build.Pragma("noescape")
	build.Doc("rotateVectorised is Rotate for vectors of length m.")
	left, x, y := param("m"), columns{first: param("x")}, columns{first: param("y")}
	broadcast := func(name string) reg.VecVirtual {
		from, err := build.Param(name).Resolve()
		if err != nil {
			panic(err)
		}
		v := build.YMM()
		build.VBROADCASTSD(from.Addr, v)
		return v
	}
	cos, sin := broadcast("cos"), broadcast("sin")
	for _, p := range extents {
		while(p.name, left, p.rows, func() {
			u, v, first, second := p.view(build.YMM()), p.view(build.YMM()), p.view(build.YMM()), p.view(build.YMM())
			p.move(x.at(0), u)
			p.move(y.at(0), v)
			p.mul(u, p.view(cos), first)
			p.mul(v, p.view(cos), second)
			p.add(v, p.view(sin), first)
			p.less(u, p.view(sin), second)
			p.move(first, x.at(0))
			p.move(second, y.at(0))
			x.advance(p.rows)
			y.advance(p.rows)
		})
	}
	build.VZEROUPPER()
	build.RET()
}
