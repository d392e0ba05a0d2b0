// Command block writes the assembly kernels of package block, in AVX2 and NEON. Each
// branches on the shape of its blocks, and has a loop for those of diffusion,
// plates, and plane and solid elasticity.
package main

import (
	"flag"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var (
	sweepShapes      = [][2]int{{1, 1}, {2, 2}, {3, 3}, {6, 6}, {1, 3}, {3, 1}, {2, 3}, {3, 2}, {3, 6}, {6, 3}}
	accumulateShapes = [][3]int{{1, 1, 1}, {2, 2, 2}, {3, 2, 2}, {3, 2, 3}, {3, 3, 3}, {6, 3, 3}, {6, 3, 6}, {6, 6, 6}}
	productShapes    = [][3]int{{1, 1, 1}, {2, 2, 2}, {2, 2, 3}, {2, 3, 3}, {3, 2, 3}, {3, 3, 3}, {3, 3, 6}, {3, 6, 6}, {6, 3, 6}, {6, 6, 6}}
	multiplySizes    = []int{1, 2, 3}
)

func main() {
	arm := flag.String("neon", "", "the file for arm64, whose functions share the stubs")
	build.ConstraintExpr("amd64,!purego arm64,!purego")
	sweep(sweepShapes)
	accumulate(accumulateShapes)
	products(productShapes)
	multiply(multiplySizes...)
	build.Generate()
	writeNEON(*arm)
}

// param loads a parameter into a register.
func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// inFrame returns a parameter where it lies in memory.
func inFrame(name string) operand.Mem {
	basic, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// branch emits body, to run if the parameter shape equals code. Body must return.
func branch(code int, name string, body func()) {
	build.CMPQ(inFrame("shape"), operand.U32(code))
	build.JNE(operand.LabelRef("not" + name))
	body()
	build.Label("not" + name)
}

// finish emits the return of a kernel that reports whether it knew the shape.
func finish(known bool) {
	result, value := build.GP8(), operand.U8(0)
	if known {
		value = 1
	}
	build.MOVB(value, result)
	build.Store(result, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}
