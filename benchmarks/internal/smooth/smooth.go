// Package smooth holds standard test functions for minimisers, written from their
// formulas, and a judge of points that shares nothing with any solver.
package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize/functions"
)

// A Problem is a function with its standard start. Nil bounds are infinite.
type Problem struct {
	Name                string
	Func                func(x []float64) float64
	Grad                func(g, x []float64)
	Start, Lower, Upper []float64
}

// All returns the problems, each of which has a minimiser.
func All() []Problem { return slices.Concat(fromGonum(), fits(), small(), large()) }

// Cut returns the problem with every other variable kept from its value at a
// minimiser x, by the bounds x + 0.1 and x + 1.1, as Conn, Gould and Toint (1988) do.
func (p Problem) Cut(x []float64) Problem {
	lower, upper := p.Box()
	for i := 0; i < len(x); i += 2 {
		if x[i]+1.1 < upper[i] {
			lower[i], upper[i] = x[i]+0.1, x[i]+1.1
		}
	}
	p.Name, p.Lower, p.Upper = p.Name+", cut", lower, upper
	return p
}

// Box returns a copy of the bounds, at full length.
func (p Problem) Box() (lower, upper []float64) {
	lower, upper = repeat(len(p.Start), math.Inf(-1)), repeat(len(p.Start), math.Inf(1))
	copy(lower, p.Lower)
	copy(upper, p.Upper)
	return lower, upper
}

func (p Problem) within(lower, upper []float64) Problem {
	p.Lower, p.Upper = lower, upper
	return p
}

// A formula is a function in complex arithmetic, so that a complex step gives its
// gradient exactly (Squire and Trapp, 1998).
type formula func(x []complex128) complex128

func problem(name string, start []float64, f formula) Problem {
	const step = 1e-100
	widen := func(x []float64) []complex128 {
		z := make([]complex128, len(x))
		for i, v := range x {
			z[i] = complex(v, 0)
		}
		return z
	}
	return Problem{
		Name: name, Start: start,
		Func: func(x []float64) float64 {
			if value := f(widen(x)); imag(value) == 0 {
				return real(value)
			}
			return math.NaN()
		},
		Grad: func(g, x []float64) {
			z := widen(x)
			for i, v := range x {
				z[i] = complex(v, step)
				g[i], z[i] = imag(f(z))/step, complex(v, 0)
			}
		},
	}
}

// sum adds the terms for i from lo to hi − 1.
func sum(lo, hi int, term func(i int) complex128) (total complex128) {
	for i := lo; i < hi; i++ {
		total += term(i)
	}
	return total
}

func sq(z complex128) complex128 { return z * z }
func num(i int) complex128       { return complex(float64(i), 0) }

// at returns element i, and zero beyond the ends.
func at(x []complex128, i int) complex128 {
	if i < 0 || i >= len(x) {
		return 0
	}
	return x[i]
}

func repeat(n int, pattern ...float64) []float64 { return slices.Repeat(pattern, n)[:n] }
func vector(v ...float64) []float64              { return v }

func tabulate(n int, f func(i float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i + 1))
	}
	return x
}

// fromGonum returns the functions of Moré, Garbow and Hillstrom (1981) that gonum has, and its others with a gradient.
func fromGonum() []Problem {
	of := func(name string, f interface {
		Func([]float64) float64
		Grad(g, x []float64)
	}, start ...float64) Problem {
		return Problem{Name: name, Func: f.Func, Grad: f.Grad, Start: start}
	}
	surface := functions.NewMinimalSurface(12, 12)
	return []Problem{
		of("Beale", functions.Beale{}, 1, 1),
		of("Biggs EXP2", functions.BiggsEXP2{}, 1, 2),
		of("Biggs EXP3", functions.BiggsEXP3{}, 1, 2, 1),
		of("Biggs EXP4", functions.BiggsEXP4{}, 1, 2, 1, 1),
		of("Biggs EXP5", functions.BiggsEXP5{}, 1, 2, 1, 1, 1).within(repeat(5, 0), repeat(5, 20)),
		of("Biggs EXP6", functions.BiggsEXP6{}, 1, 2, 1, 1, 1, 1).within(repeat(6, 0), repeat(6, 20)),
		of("Box 3-D", functions.Box3D{}, 0, 10, 20).within(repeat(3, -1), repeat(3, 25)),
		of("Brown and Dennis", functions.BrownAndDennis{}, 25, 5, -5, -1),
		of("Brown, badly scaled", functions.BrownBadlyScaled{}, 1, 1),
		of("Powell, singular", functions.ExtendedPowellSingular{}, 3, -1, 0, 1),
		of("Powell, singular, 100", functions.ExtendedPowellSingular{}, repeat(100, 3, -1, 0, 1)...),
		of("Rosenbrock", functions.ExtendedRosenbrock{}, -1.2, 1),
		of("Rosenbrock, chained", functions.ExtendedRosenbrock{}, repeat(50, -1.2, 1)...),
		of("Gaussian", functions.Gaussian{}, 0.4, 1, 0),
		of("Gulf", functions.GulfResearchAndDevelopment{}, 5, 2.5, 0.15).within(vector(0.1, 0, 0), vector(100, 25.6, 5)),
		of("Helical valley", functions.HelicalValley{}, -1, 0, 0),
		of("Penalty I", functions.PenaltyI{}, tabulate(10, func(i float64) float64 { return i })...),
		of("Penalty II", functions.PenaltyII{}, repeat(10, 0.5)...),
		of("Powell, badly scaled", functions.PowellBadlyScaled{}, 0, 1).within(nil, repeat(2, 12)),
		of("Trigonometric", functions.Trigonometric{}, repeat(10, 0.1)...),
		of("Variably dimensioned", functions.VariablyDimensioned{}, tabulate(10, func(i float64) float64 { return 1 - i/10 })...),
		of("Watson", functions.Watson{}, repeat(9, 0)...),
		of("Wood", functions.Wood{}, -3, -1, -3, -1),
		{Name: "Minimal surface", Func: surface.Func, Grad: func(g, x []float64) { surface.Grad(g, x) }, Start: surface.InitX()},
	}
}
