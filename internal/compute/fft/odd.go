package fft

import "github.com/carom/carom/internal/compute/kernel"

const (
	// maxRadix is the largest prime with a butterfly, whose work grows as its square.
	maxRadix = 31
	// oddChunk is how many numbers of each vector oddButterfly takes at a time.
	oddChunk = 128
)

// spare returns the length of the scratch space that oddButterfly needs.
func (l *line) spare() int {
	if len(l.radices) == 0 || l.radices[0] <= 5 {
		return 0
	}
	return 2 * l.radices[0] * oddChunk
}

// twiddle multiplies part p of r by root p·k.
func (l *line) twiddle(a, b []float64, r, k int) {
	m := len(a) / r
	for p := 1; p < r && k > 0; p++ {
		kernel.Rotate(a[p*m:][:m], b[p*m:], real(l.roots[p*k]), imag(l.roots[p*k]))
	}
}

// oddButterfly sets z_q ← Σₚ zₚ exp(−2πipq/r), where zₚ is part p of a + ib.
// The sums of opposite inputs meet only cosines, and their differences only sines.
func (l *line) oddButterfly(a, b, spare []float64, r int) {
	m := len(a) / r
	for at := 0; at < m; at += oddChunk {
		n := min(oddChunk, m-at)
		z := func(p int) (re, im []float64) { return a[p*m+at:][:n], b[p*m+at:][:n] }
		saved := func(p int) (re, im []float64) { return spare[2*p*n:][:n], spare[(2*p+1)*n:][:n] }
		for p := range r {
			x, y := saved(p)
			re, im := z(p)
			copy(x, re)
			copy(y, im)
		}
		x0, y0 := saved(0)
		for p := 1; 2*p < r; p++ {
			x, y := saved(p)
			u, v := saved(r - p)
			kernel.Radix2(x, y, u, v, 1, 0)
		}
		for q := 0; 2*q < r; q++ {
			a0, b0 := z(q)
			a1, b1 := z((r - q) % r)
			if q == 0 { // its sines are zero
				a1, b1 = x0, y0
			} else {
				copy(a0, x0)
				copy(b0, y0)
				clear(a1)
				clear(b1)
			}
			for p := 1; 2*p < r; p++ {
				x, y := saved(p)
				u, v := saved(r - p)
				w := l.roots[p*q%r*(l.n/r)]
				kernel.AddPair(a0, b0, a1, b1, x, y, u, v, real(w), imag(w))
			}
			if q > 0 {
				kernel.Radix2(a0, b0, a1, b1, 0, 1)
			}
		}
	}
}
