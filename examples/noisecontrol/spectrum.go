package main

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
)

// A spectrum is a complex matrix at each of several frequencies, its lines.
// Its methods are matrix algebra, line by line.
type spectrum struct {
	rows, cols, lines int
	data              []complex128
}

func newSpectrum(rows, cols, lines int) spectrum {
	return spectrum{rows, cols, lines, make([]complex128, rows*cols*lines)}
}

// entry returns element (i, j) on every line.
func (a spectrum) entry(i, j int) []complex128 { return a.data[(i*a.cols+j)*a.lines:][:a.lines] }

func (a spectrum) times(b spectrum) spectrum {
	product := newSpectrum(a.rows, b.cols, a.lines)
	for i := range a.rows {
		for j := range b.cols {
			sum := product.entry(i, j)
			for k := range a.cols {
				left, right := a.entry(i, k), b.entry(k, j)
				for line := range sum {
					sum[line] += left[line] * right[line]
				}
			}
		}
	}
	return product
}

// adjoint returns the conjugate transpose, Aᴴ.
func (a spectrum) adjoint() spectrum {
	h := newSpectrum(a.cols, a.rows, a.lines)
	for i := range a.rows {
		for j := range a.cols {
			dst := h.entry(j, i)
			for line, v := range a.entry(i, j) {
				dst[line] = cmplx.Conj(v)
			}
		}
	}
	return h
}

// plus returns A + cB.
func (a spectrum) plus(c float64, b spectrum) spectrum {
	sum := newSpectrum(a.rows, a.cols, a.lines)
	cmplxs.AddScaledTo(sum.data, a.data, complex(c, 0), b.data)
	return sum
}

// dot returns the sum over the lines of Re tr(AᴴB).
func (a spectrum) dot(b spectrum) float64 { return real(cmplxs.Dot(a.data, b.data)) }

// scaled returns cA.
func (a spectrum) scaled(c float64) spectrum {
	a.data = cmplxs.ScaleRealTo(make([]complex128, len(a.data)), c, a.data)
	return a
}

// shifted returns A + cI.
func (a spectrum) shifted(c float64) spectrum {
	a.data = slices.Clone(a.data)
	for i := range a.rows {
		cmplxs.AddConst(complex(c, 0), a.entry(i, i))
	}
	return a
}

// trace returns the sum of the traces of the lines.
func (a spectrum) trace() (sum float64) {
	for i := range a.rows {
		sum += real(cmplxs.Sum(a.entry(i, i)))
	}
	return sum
}
