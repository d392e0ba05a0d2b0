package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// ahead is how many bytes before their use a matrix's values are fetched. The
// hardware does not foresee the short parallel streams of a row of blocks.
const (
	ahead     = 2048
	cacheLine = 64
)

// A multiplier emits the product with square blocks of one size.
type multiplier struct {
	size int
	name string
}

const multiplySignature = "(shape, rows int, start *int, index *int32, value, x, dst *float64) bool"

func multiply(sizes ...int) {
	build.TEXT("multiplyVectorised", build.NOSPLIT, "func"+multiplySignature)
	build.Pragma("noescape")
	build.Doc("multiplyVectorised is MulRows for rows > 0 rows of blocks, the first of which begins",
		"at *start. It reports whether it knows the shape, which is the size of a block.")
	for _, size := range sizes {
		m := multiplier{size, fmt.Sprint(size)}
		branch(size, m.name, func() {
			m.rows()
			finish(true)
		})
	}
	finish(false)
}

// rows emits the loop over rows.
func (m multiplier) rows() {
	rows, start, index, x, dst := param("rows"), param("start"), param("index"), param("x"), param("dst")
	k, end, stride, value, coming := build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.GP64()
	build.MOVQ(operand.Mem{Base: start}, k)
	build.Label("row" + m.name)
	build.ADDQ(operand.U8(8), start)
	build.MOVQ(operand.Mem{Base: start}, end)
	build.IMUL3Q(operand.U32(m.size*m.size*double), k, value)
	build.ADDQ(inFrame("value"), value)
	if m.size > 1 {
		build.MOVQ(end, stride)
		build.SUBQ(k, stride)
		build.IMUL3Q(operand.U32(m.size*double), stride, stride)
	}
	build.LEAQ(operand.Mem{Base: value, Disp: ahead}, coming)
	build.PREFETCHT0(operand.Mem{Base: index, Index: k, Scale: 4, Disp: ahead / 2})
	sums := [2][]reg.VecVirtual{zeros(m.size), zeros(m.size)}
	if m.size == 1 {
		m.scalars(sums, k, end, index, value, x)
	} else {
		m.blocks(sums, k, end, index, value, stride, coming, x)
	}
	for r, sum := range sums[0] {
		if m.size > 1 {
			build.VHADDPD(sum, sum, sum)
		}
		build.VADDSD(sums[1][r], sum, sum)
		build.VMOVSD(sum, operand.Mem{Base: dst, Disp: r * double})
	}
	build.ADDQ(operand.U8(m.size*double), dst)
	build.DECQ(rows)
	build.JNZ(operand.LabelRef("row" + m.name))
}

func zeros(n int) (v []reg.VecVirtual) {
	for i := range n {
		v = append(v, build.XMM())
		build.VXORPD(v[i], v[i], v[i])
	}
	return v
}

// scalars emits the loop over a row's entries, two at a time.
func (m multiplier) scalars(sums [2][]reg.VecVirtual, k, end, index, value, x reg.Register) {
	entry := func(e int) {
		j, factor := build.GP64(), build.XMM()
		build.MOVLQSX(operand.Mem{Base: index, Index: k, Scale: 4, Disp: 4 * e}, j)
		build.VMOVSD(operand.Mem{Base: x, Index: j, Scale: double}, factor)
		build.VFMADD231SD(operand.Mem{Base: value, Disp: e * double}, factor, sums[e][0])
	}
	build.DECQ(end)
	build.JMP(operand.LabelRef("more"))
	build.Label("pair")
	build.PREFETCHT0(operand.Mem{Base: value, Disp: ahead})
	entry(0)
	entry(1)
	build.ADDQ(operand.U8(2*double), value)
	build.ADDQ(operand.U8(2), k)
	build.Label("more")
	build.CMPQ(k, end)
	build.JL(operand.LabelRef("pair"))
	build.JG(operand.LabelRef("even"))
	entry(0)
	build.INCQ(k)
	build.Label("even")
}

// blocks emits the loop over a row's blocks. Each scalar row has one sum for the
// first two columns of the blocks, and one for the third.
func (m multiplier) blocks(sums [2][]reg.VecVirtual, k, end, index, value, stride, coming, x reg.Register) {
	build.JMP(operand.LabelRef("more" + m.name))
	build.Label("block" + m.name)
	for at := 0; at < m.size*m.size*double; at += cacheLine {
		build.PREFETCHT0(operand.Mem{Base: coming, Disp: at})
	}
	j, pair, third := build.GP64(), build.XMM(), build.XMM()
	build.MOVLQSX(operand.Mem{Base: index, Index: k, Scale: 4}, j)
	build.IMUL3Q(operand.U32(m.size), j, j)
	from := operand.Mem{Base: x, Index: j, Scale: double}
	build.VMOVUPD(from, pair)
	if m.size == 3 {
		build.VMOVSD(from.Offset(2*double), third)
	}
	for r := range m.size {
		row := strided(value, stride, r)
		build.VFMADD231PD(row, pair, sums[0][r])
		if m.size == 3 {
			build.VFMADD231SD(row.Offset(2*double), third, sums[1][r])
		}
	}
	build.ADDQ(operand.U8(m.size*double), value)
	build.ADDQ(operand.U8(m.size*m.size*double), coming)
	build.INCQ(k)
	build.Label("more" + m.name)
	build.CMPQ(k, end)
	build.JL(operand.LabelRef("block" + m.name))
}

// strided returns the place that lies up to two strides after base.
func strided(base, stride reg.Register, strides int) operand.Mem {
	if strides == 0 {
		return operand.Mem{Base: base}
	}
	return operand.Mem{Base: base, Index: stride, Scale: uint8(strides)}
}
