// Command gemm writes the assembly kernels of package gemm.
package main

import (
	"flag"
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	word      = 8  // bytes in a float64
	cacheLine = 64 // bytes

	// maxVectors is the height of a strip. Three vectors by the widest tile
	// fill three quarters of the registers, and leave the rest for operands.
	maxVectors = 3
)

// An isa is what differs between instruction sets.
type isa struct {
	name    string
	lanes   int // values in a vector
	columns int // in the widest tile
	vector  func() reg.VecVirtual

	// mask returns moves that touch only the first rows lanes of memory.
	mask func(rows reg.Register) (load, store move)
}

type move func(from, to operand.Op)

func main() {
	arm := flag.String("neon", "", "the file for arm64")
	build.ConstraintExpr("!purego")
	for _, set := range []isa{
		{"AVX2", 4, 4, build.YMM, maskAVX2},
		{"AVX512", 8, 8, build.ZMM, maskAVX512},
	} {
		strip(set)
	}
	masks := maskTable()
	inner(1, masks)
	inner(3, masks)
	subVec()
	rotate()
	build.Generate()
	writeNEON(*arm)
}

func maskAVX512(rows reg.Register) (load, store move) {
	bits, mask := build.GP64(), build.K()
	build.XORQ(bits, bits)
	build.BTSQ(rows, bits)
	build.DECQ(bits)
	build.KMOVW(bits.As32(), mask)
	return func(from, to operand.Op) { build.VMOVUPD_Z(from, mask, to) },
		func(from, to operand.Op) { build.VMOVUPD(from, mask, to) }
}

// maskAVX2 keeps its mask on the stack, as a full tile leaves no register free.
func maskAVX2(rows reg.Register) (load, store move) {
	saved, lane := build.AllocLocal(lanes*word), build.GP64()
	for i := range lanes {
		build.MOVQ(operand.U32(i), lane)
		build.SUBQ(rows, lane) // negative, so selected, if i < rows
		build.MOVQ(lane, saved.Offset(i*word))
	}
	masked := func(from, to operand.Op) {
		mask := build.YMM()
		build.VMOVUPD(saved, mask)
		build.VMASKMOVPD(from, mask, to)
	}
	return masked, masked
}

// A kernel holds the registers of one function. Strides are in bytes.
type kernel struct {
	isa
	n, k, a, lda, b, ldb, c, ldc reg.Register
	loadLast, storeLast          move
}

const stripSignature = "(m, n, k int, c *float64, ldc int, a *float64, lda int, b *float64, ldb int)"

// strip emits a function that branches on the number of vectors in a column,
// and then crosses the columns with tiles of decreasing width.
func strip(set isa) {
	build.TEXT("strip"+set.name, build.NOSPLIT, "func"+stripSignature)
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("strip%s subtracts ABᵀ from C, for 0 < m ≤ %d and k > 0.", set.name, maxVectors*set.lanes))
	m := param("m")
	g := kernel{
		isa: set, n: param("n"), k: param("k"),
		a: param("a"), lda: stride("lda"), b: param("b"), ldb: stride("ldb"), c: param("c"), ldc: stride("ldc"),
	}
	last := build.GP64() // rows in the last vector
	build.LEAQ(operand.Mem{Base: m, Disp: -1}, last)
	build.ANDQ(operand.U8(set.lanes-1), last)
	build.INCQ(last)
	g.loadLast, g.storeLast = set.mask(last)

	for vectors := 1; vectors <= maxVectors; vectors++ {
		taller := fmt.Sprintf("above%d", vectors*set.lanes)
		if vectors < maxVectors {
			build.CMPQ(m, operand.U8(vectors*set.lanes))
			build.JG(operand.LabelRef(taller))
		}
		for columns := set.columns; columns > 0; columns /= 2 {
			g.tiles(vectors, columns)
		}
		build.VZEROUPPER()
		build.RET()
		if vectors < maxVectors {
			build.Label(taller)
		}
	}
}

// tiles emits a loop over tiles of one shape, for as long as one fits.
func (g kernel) tiles(vectors, columns int) {
	name := fmt.Sprintf("tile%dx%d", vectors*g.lanes, columns)
	build.Label(name)
	build.CMPQ(g.n, operand.U8(columns))
	build.JL(operand.LabelRef(name + "done"))
	for _, column := range g.product(name+"sum", vectors, columns) {
		for i, sum := range column {
			at, c := operand.Mem{Base: g.c, Disp: i * g.lanes * word}, g.vector()
			load, store := g.moves(i == vectors-1)
			load(at, c)
			build.VSUBPD(sum, c, c)
			store(c, at)
		}
		build.ADDQ(g.ldc, g.c)
	}
	build.ADDQ(operand.U8(columns*word), g.b)
	build.SUBQ(operand.U8(columns), g.n)
	build.JMP(operand.LabelRef(name))
	build.Label(name + "done")
}

// product emits the sum over k for one tile, and returns it by columns.
func (g kernel) product(loop string, vectors, columns int) [][]reg.VecVirtual {
	sums := make([][]reg.VecVirtual, columns)
	for j := range sums {
		for range vectors {
			sum := g.vector()
			build.VXORPD(sum, sum, sum)
			sums[j] = append(sums[j], sum)
		}
	}
	a, b, left := build.GP64(), build.GP64(), build.GP64()
	build.MOVQ(g.a, a)
	build.MOVQ(g.b, b)
	build.MOVQ(g.k, left)
	build.Label(loop)
	column := make([]reg.VecVirtual, vectors)
	for i := range column {
		column[i] = g.vector()
		load, _ := g.moves(i == vectors-1)
		load(operand.Mem{Base: a, Disp: i * g.lanes * word}, column[i])
	}
	if height := vectors * g.lanes * word; vectors == maxVectors {
		// The hardware does not foresee the strip below.
		for ahead := 0; ahead < height; ahead += cacheLine {
			build.PREFETCHT1(operand.Mem{Base: a, Disp: 2*height - word - ahead})
		}
	}
	for j := range sums {
		factor := g.vector()
		build.VBROADCASTSD(operand.Mem{Base: b, Disp: j * word}, factor)
		for i, sum := range sums[j] {
			build.VFMADD231PD(column[i], factor, sum)
		}
	}
	build.ADDQ(g.lda, a)
	build.ADDQ(g.ldb, b)
	build.DECQ(left)
	build.JNZ(operand.LabelRef(loop))
	return sums
}

// moves returns the load and store for a vector of a column. Only the last
// can be incomplete.
func (g kernel) moves(last bool) (load, store move) {
	if last {
		return g.loadLast, g.storeLast
	}
	whole := func(from, to operand.Op) { build.VMOVUPD(from, to) }
	return whole, whole
}
