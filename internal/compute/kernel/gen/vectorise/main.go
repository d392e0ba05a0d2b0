// Vectorise compiles the plain Go loops of package kernel to AVX2, AVX-512
// and NEON.
//
// A function nameGo whose comment ends in a //kernel:slice directive gains the
// three assembly versions and a function Name that picks one at run time. With
// //kernel:space, Name is instead a method of Space that also shares the loop
// among threads. The Go function stays as the portable twin and the definition.
//
// A kernel's body is one loop, "for i := range v", and a return of its named
// results. Inside the loop it may use:
//
//   - v[i], for slice parameters; v[2*i] and v[2*i+1] too, together;
//   - scalar parameters, local variables and numeric constants;
//   - + - * /, comparisons, && and ||, and if statements without stores;
//   - abs, sqrt, floor, greater and lesser, and conversions between floats;
//   - functions of the package that keep to these rules and end in a return.
//
// A result r starts at zero and changes only by "r += e", "r++" or "r = greater(e, r)".
// Arithmetic is in float64 unless every parameter is float32. A kernel with a
// type parameter is compiled for both. The assembly rounds after every operation,
// whereas Go fuses a product with a sum on some processors.
package main

import (
	"log"
	"os"
	"path/filepath"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"

	"github.com/carom/carom/internal/compute/kernel/gen/neon"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: vectorise DIR")
	}
	dir := os.Args[1]
	src := parse(dir)

	c := build.NewContext()
	c.ConstraintExpr("!purego")
	shared := newData(c)
	var arm neon.File
	for _, k := range src.kernels {
		for _, size := range k.sizes() {
			compile(src, k, newX86Loop(newAVX2(c, shared, size), k))
			compile(src, k, newX86Loop(newAVX512(c, shared, size), k))
			compile(src, k, newNEONLoop(&arm, k, size))
		}
	}
	for _, size := range []int{4, 8} {
		emitSum(newAVX2(c, shared, size))
		emitSum(newAVX512(c, shared, size))
		emitNEONSum(&arm, size)
	}

	write(filepath.Join(dir, "generated_amd64.s"), assemble(c))
	write(filepath.Join(dir, "generated_amd64.go"), dispatchers(src, "AVX512", "AVX2"))
	arm.Write(filepath.Join(dir, "generated_arm64.s"), "vectorise")
	write(filepath.Join(dir, "generated_arm64.go"), dispatchers(src, "NEON"))
	write(filepath.Join(dir, "generated_other.go"), dispatchers(src))
	write(filepath.Join(dir, "generated.go"), spaceMethods(src))
	write(filepath.Join(dir, "generated_test.go"), testTable(src))
}

func assemble(c *build.Context) []byte {
	file := must(c.Result())
	check(pass.Compile.Execute(file))
	return must(printer.NewGoAsm(printer.Config{Name: "vectorise"}).Print(file))
}

func write(path string, text []byte) { check(os.WriteFile(path, text, 0o644)) }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
