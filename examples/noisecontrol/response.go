package main

import "math"

// A response is a loop on a grid of frequencies.
//
// Either norm is at most √t if and only if some Hermitian blocks B are at most
// tI. For H∞ they are XᴴX on each line. For H₂ there is one, of order one: the
// mean of tr(XᴴX). Nothing else in the method tells the two norms apart.
type response struct {
	loop    loop
	grid    grid
	d, a, s spectrum
	mean    spectrum // its dot product with XᴴX is the mean of the trace
}

func newResponse(l loop, g grid) response {
	r := response{loop: l, grid: g, d: l.d.on(g), a: l.a.on(g), s: l.s.on(g)}
	r.mean = newSpectrum(r.d.cols, r.d.cols, r.d.lines)
	var total float64
	for _, bin := range g.bins {
		total += g.copies(bin)
	}
	for i := range r.mean.rows {
		for line, bin := range g.bins {
			r.mean.entry(i, i)[line] = complex(g.copies(bin)/total, 0)
		}
	}
	return r
}

// closed returns X = D + AWS.
func (r response) closed(w filter) spectrum { return r.d.plus(1, r.a.times(w.on(r.grid).times(r.s))) }

// blocks returns B, given XᴴX. It is linear.
func (r response) blocks(gram spectrum) spectrum {
	if r.loop.norm == hInf {
		return gram
	}
	return spectrum{1, 1, 1, []complex128{complex(r.mean.dot(gram), 0)}}
}

// weights is the transpose of blocks: Z·B = weights(Z)·XᴴX.
func (r response) weights(z spectrum) spectrum {
	if r.loop.norm == hInf {
		return z
	}
	return r.mean.scaled(real(z.data[0]))
}

// measure returns the norm of X on the grid.
func (r response) measure(w filter) float64 {
	x := r.closed(w)
	return math.Sqrt(decompose(r.blocks(x.adjoint().times(x))).largest())
}

// newMeter returns a function that bounds a loop's true norm from above, to
// within a factor of 1 + tol.
//
// Tones need no allowance, nor does H₂ on a grid as long as X (Parseval). But
// H∞ may peak between the lines. At a distance δ from its peak, the gain of a
// filter of L taps is at least cos(δ(L − 1)/2) of it (M. Riesz's lemma), and on
// a grid of N points some line has δ ≤ π/N.
func newMeter(p problem, l loop, tol float64) func(w filter) float64 {
	if p.tones != nil || l.norm == h2 {
		return newResponse(l, p.firstGrid(l)).measure
	}
	length := l.length(p.taps)
	angle := math.Pi * float64(length-1) / 2
	r := newResponse(l, fullGrid(length+int(angle/math.Acos(1/(1+tol)))))
	return func(w filter) float64 { return r.measure(w) / math.Cos(angle/float64(r.grid.fft.Len())) }
}

// firstGrid returns the coarsest grid that determines a loop.
func (p problem) firstGrid(l loop) grid {
	if p.tones != nil {
		return *p.tones
	}
	return fullGrid(l.length(p.taps))
}
