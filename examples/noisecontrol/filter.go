package main

import (
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// A filter is a matrix of impulse responses, each of taps samples, stored by rows.
type filter struct {
	rows, cols, taps int
	samples          []float64
}

func newFilter(rows, cols, taps int) filter {
	return filter{rows, cols, taps, make([]float64, rows*cols*taps)}
}

// diagonal returns the filter that gives each of n channels this impulse response.
func diagonal(n int, response ...float64) filter {
	f := newFilter(n, n, len(response))
	for i := range n {
		copy(f.response(i, i), response)
	}
	return f
}

func (f filter) response(i, j int) []float64 { return f.samples[(i*f.cols+j)*f.taps:][:f.taps] }

func (f filter) shape() (rows, cols, taps int) { return f.rows, f.cols, f.taps }

// on returns the frequency response, in which convolution is a product.
func (f filter) on(g grid) spectrum {
	s := newSpectrum(f.rows, f.cols, len(g.bins))
	padded, all := make([]float64, g.fft.Len()), make([]complex128, g.fft.Len()/2+1)
	for i := range f.rows {
		for j := range f.cols {
			clear(padded)
			for t, v := range f.response(i, j) {
				padded[t%len(padded)] += v // a filter may outlast the period of some tones
			}
			g.fft.Coefficients(all, padded)
			for line, bin := range g.bins {
				s.entry(i, j)[line] = all[bin]
			}
		}
	}
	return s
}

// addTransposed applies the transpose of on: it adds Σ Re(s(ω)e^{iωt}) to tap t.
func (f filter) addTransposed(g grid, s spectrum) {
	sequence, all := make([]float64, g.fft.Len()), make([]complex128, g.fft.Len()/2+1)
	for i := range f.rows {
		for j := range f.cols {
			for line, bin := range g.bins {
				all[bin] = s.entry(i, j)[line] * complex(1/g.copies(bin), 0)
			}
			g.fft.Sequence(sequence, all)
			floats.Add(f.response(i, j), sequence[:f.taps])
		}
	}
}

// A grid is a set of frequencies: some or all of the bins of a real FFT.
type grid struct {
	fft  *fourier.FFT
	bins []int
}

// fullGrid returns every bin of an FFT whose length is a power of two, at least n.
func fullGrid(n int) grid {
	g := grid{fft: fourier.NewFFT(1 << bits.Len(uint(max(n, 2)-1)))}
	for bin := range g.fft.Len()/2 + 1 {
		g.bins = append(g.bins, bin)
	}
	return g
}

// copies is the number of frequencies that a bin stands for: ω and −ω, unless
// they are the same.
func (g grid) copies(bin int) float64 {
	if bin == 0 || 2*bin == g.fft.Len() {
		return 1
	}
	return 2
}
