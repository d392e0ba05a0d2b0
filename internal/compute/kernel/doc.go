// Package kernel holds the loops over vectors in which a solve spends its time.
//
// Each is written once, as a plain Go function with the suffix Go, and the
// program in gen/vectorise compiles it to AVX2, AVX-512 and NEON. Its manual
// gives the subset of Go that a kernel may use. The best version is chosen at
// run time; the build tag purego, like any other architecture, keeps the Go.
//
// The names are the same throughout: x is the point, g the gradient, l and u
// the bounds, s a step, and w the unit of each variable, such that w² is about
// the diagonal of H.
package kernel

//go:generate go run -C gen ./vectorise ..

// Float is a type that the generic kernels are compiled for.
type Float interface{ float32 | float64 }
