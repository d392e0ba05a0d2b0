package main

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An eigensystem is the factorisation UΛUᴴ of a Hermitian spectrum.
type eigensystem struct {
	vectors spectrum
	values  [][]float64 // eigenvalue i on each line, in no order
}

// decompose uses Jacobi's method, which suits matrices of a few channels.
func decompose(a spectrum) eigensystem {
	const maxSweeps = 30 // convergence is quadratic, so only a NaN gets this far
	a.data = slices.Clone(a.data)
	e := eigensystem{newSpectrum(a.rows, a.cols, a.lines).shifted(1), make([][]float64, a.rows)}
	for sweep, done := 0, false; sweep < maxSweeps && !done; sweep++ {
		done = true
		for q := range a.rows {
			for p := range q {
				done = !rotate(a, e.vectors, p, q) && done
			}
		}
	}
	for i := range e.values {
		e.values[i] = make([]float64, a.lines)
		for line, v := range a.entry(i, i) {
			e.values[i][line] = real(v)
		}
	}
	return e
}

// rotate zeroes element (p, q) of A by A ← JᴴAJ and U ← UJ, for a plane
// rotation J. It reports whether any line needed that.
func rotate(a, u spectrum, p, q int) (rotated bool) {
	for line, off := range a.entry(p, q) {
		at := func(m spectrum, i, j int) *complex128 { return &m.entry(i, j)[line] }
		app, aqq, size := real(*at(a, p, p)), real(*at(a, q, q)), cmplx.Abs(off)
		if size <= 0x1p-53*(math.Abs(app)+math.Abs(aqq)) {
			continue
		}
		rotated = true
		cot := (aqq - app) / (2 * size) // of twice the angle
		tan := math.Copysign(1, cot) / (math.Abs(cot) + math.Hypot(1, cot))
		cos := 1 / math.Sqrt(1+tan*tan)
		c, s := complex(cos, 0), complex(tan*cos/size, 0)*off
		turn := func(x, y *complex128) { *x, *y = c**x-cmplx.Conj(s)**y, s**x+c**y }
		for i := range a.rows {
			turn(at(u, i, p), at(u, i, q))
			if i != p && i != q {
				turn(at(a, i, p), at(a, i, q))
				*at(a, p, i), *at(a, q, i) = cmplx.Conj(*at(a, i, p)), cmplx.Conj(*at(a, i, q))
			}
		}
		*at(a, p, p), *at(a, q, q) = complex(app-tan*size, 0), complex(aqq+tan*size, 0)
		*at(a, p, q), *at(a, q, p) = 0, 0
	}
	return rotated
}

// largest returns the largest eigenvalue of any line.
func (e eigensystem) largest() float64 { return slices.Max(slices.Concat(e.values...)) }

// apply returns U f(Λ) Uᴴ.
func (e eigensystem) apply(f func(float64) float64) spectrum {
	u := e.vectors
	mapped := newSpectrum(u.rows, u.cols, u.lines)
	for i, values := range e.values {
		for line, v := range values {
			mapped.entry(i, i)[line] = complex(f(v), 0)
		}
	}
	return u.times(mapped).times(u.adjoint())
}

// shift makes this the eigensystem of A + cI.
func (e eigensystem) shift(c float64) {
	for _, values := range e.values {
		floats.AddConst(c, values)
	}
}
