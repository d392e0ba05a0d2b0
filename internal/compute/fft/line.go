package fft

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
)

// A strip holds several complex sequences, one in each lane: element j of the
// sequence in lane l has the index j·lanes + l. Every operation on it is then a
// loop over contiguous numbers.
type strip struct {
	re, im []float64
	lanes  int
	spare  []float64 // for oddButterfly
}

// part returns count elements of each sequence, from element first.
func (s strip) part(first, count int) (re, im []float64) {
	lo, hi := first*s.lanes, (first+count)*s.lanes
	return s.re[lo:hi], s.im[lo:hi]
}

// zero clears the elements from lo up to hi.
func (s strip) zero(lo, hi int) {
	re, im := s.part(lo, hi-lo)
	clear(re)
	clear(im)
}

// A line is the discrete Fourier transform of one length, Xₖ = Σ xⱼ exp(−2πijk/n).
// It leaves the coefficients in an order of its own, which a convolution does not mind.
type line struct {
	n        int
	position []int // of each frequency

	radices []int
	roots   []complex128 // exp(−2πik/n)

	// A length with a larger factor is a convolution of a longer one (Bluestein, 1970).
	longer        *line
	chirp, filter []complex128
}

// radicesOf returns the radices of n, with those of 4 last, where blocks are
// short and calls are many. It reports false if n has a prime factor above maxRadix.
func radicesOf(n int) (radices []int, ok bool) {
	fours := 0
	for ; n%4 == 0; n /= 4 {
		fours++
	}
	for _, r := range [...]int{maxRadix, 29, 23, 19, 17, 13, 11, 7, 2, 3, 5} {
		for ; n%r == 0; n /= r {
			radices = append(radices, r)
		}
	}
	for range fours {
		radices = append(radices, 4)
	}
	return radices, n == 1
}

// FastLength returns the least length, from n up, that has no prime factor above 5.
func FastLength(n int) int {
	best := math.MaxInt
	for five := 1; ; five *= 5 {
		for odd := five; ; odd *= 3 {
			length := odd
			for length < n {
				length *= 2
			}
			if best = min(best, length); odd >= n {
				break
			}
		}
		if five >= n {
			return best
		}
	}
}

// root returns exp(−2πik/n).
func root(k, n int) complex128 {
	// Whole quarter turns are exact, and leave an angle of at most an eighth.
	quarters := (8*k + n) / (2 * n)
	sin, cos := math.Sincos(math.Pi / 2 * float64(4*k-quarters*n) / float64(n))
	return complex(cos, -sin) * [...]complex128{1, -1i, -1, 1i}[quarters%4]
}

func newLine(n int) *line {
	l := &line{n: n, position: make([]int, n)}
	var fast bool
	if l.radices, fast = radicesOf(n); !fast {
		l.planChirp()
		return l
	}
	l.roots = make([]complex128, n)
	for k := range n {
		l.roots[k] = root(k, n)
		rest, block := k, n
		for _, r := range l.radices {
			block /= r
			l.position[k] += rest % r * block
			rest /= r
		}
	}
	return l
}

// planChirp uses 2jk = j² + k² − (k − j)².
func (l *line) planChirp() {
	l.longer, l.chirp = newLine(FastLength(2*l.n-1)), make([]complex128, l.n)
	m := l.longer.n
	s := strip{re: make([]float64, m), im: make([]float64, m), lanes: 1}
	for j, square := 0, 0; j < l.n; j, square = j+1, (square+2*j+1)%(2*l.n) {
		l.position[j], l.chirp[j] = j, root(square, 2*l.n)
		s.re[j], s.im[j] = real(l.chirp[j])/float64(m), -imag(l.chirp[j])/float64(m)
		s.re[(m-j)%m], s.im[(m-j)%m] = s.re[j], s.im[j]
	}
	l.longer.forward(s)
	l.filter = make([]complex128, m)
	for k := range m {
		l.filter[k] = complex(s.re[k], s.im[k])
	}
}

// room returns the elements that a strip needs in each lane.
func (l *line) room() int {
	if l.longer != nil {
		return l.longer.n
	}
	return l.n
}

// forward transforms each lane.
func (l *line) forward(s strip) {
	if l.longer == nil {
		l.split(s.re[:l.n*s.lanes], s.im[:l.n*s.lanes], s.spare, l.radices, l.n, 0, 1)
		return
	}
	rotate(s, l.chirp)
	s.zero(l.n, l.longer.n)
	l.longer.forward(s)
	rotate(s, l.filter)
	l.longer.backward(s)
	rotate(s, l.chirp)
}

// backward is the adjoint of forward, and so n times its inverse.
func (l *line) backward(s strip) {
	if l.longer == nil {
		l.join(s.re[:l.n*s.lanes], s.im[:l.n*s.lanes], s.spare, l.radices, l.n, 0, 1)
		return
	}
	l.forward(strip{s.im, s.re, s.lanes, s.spare}) // the exchange conjugates, but for a factor of i
}

func rotate(s strip, by []complex128) {
	for j, w := range by {
		re, im := s.part(j, 1)
		kernel.Rotate(re, im, real(w), imag(w))
	}
}

// split transforms a block of n elements, which stands for the frequencies
// first + stride·k. Seen as a polynomial, the block is the sequence modulo zⁿ − ρ,
// and a butterfly of radix r reduces it modulo the r factors of that. So one
// twiddle factor serves a whole block, and the recursion stays in cache.
func (l *line) split(a, b, spare []float64, radices []int, n, first, stride int) {
	if len(radices) == 0 {
		return
	}
	r := radices[0]
	n /= r
	m, w, k := len(a)/r, l.roots, first*n
	switch r {
	case 2:
		kernel.Radix2(a[:m], b, a[m:], b[m:], real(w[k]), imag(w[k]))
	case 3:
		kernel.Radix3(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]))
	case 4:
		kernel.Radix4(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], a[3*m:], b[3*m:],
			real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]), real(w[3*k]), imag(w[3*k]))
	case 5:
		kernel.Radix5(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], a[3*m:], b[3*m:], a[4*m:], b[4*m:],
			real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]), real(w[3*k]), imag(w[3*k]), real(w[4*k]), imag(w[4*k]))
	default:
		l.twiddle(a, b, r, k)
		l.oddButterfly(a, b, spare, r)
	}
	for q := 0; q < r && n > 1; q++ {
		l.split(a[q*m:][:m], b[q*m:][:m], spare, radices[1:], n, first+q*stride, r*stride)
	}
}

// join is the adjoint of split.
func (l *line) join(a, b, spare []float64, radices []int, n, first, stride int) {
	if len(radices) == 0 {
		return
	}
	r := radices[0]
	n /= r
	m, w, k := len(a)/r, l.roots, first*n
	for q := 0; q < r && n > 1; q++ {
		l.join(a[q*m:][:m], b[q*m:][:m], spare, radices[1:], n, first+q*stride, r*stride)
	}
	switch r {
	case 2:
		kernel.Radix2Adjoint(a[:m], b, a[m:], b[m:], real(w[k]), imag(w[k]))
	case 3:
		kernel.Radix3Adjoint(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]))
	case 4:
		kernel.Radix4Adjoint(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], a[3*m:], b[3*m:],
			real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]), real(w[3*k]), imag(w[3*k]))
	case 5:
		kernel.Radix5Adjoint(a[:m], b, a[m:], b[m:], a[2*m:], b[2*m:], a[3*m:], b[3*m:], a[4*m:], b[4*m:],
			real(w[k]), imag(w[k]), real(w[2*k]), imag(w[2*k]), real(w[3*k]), imag(w[3*k]), real(w[4*k]), imag(w[4*k]))
	default: // the exchange conjugates
		l.oddButterfly(b, a, spare, r)
		l.twiddle(b, a, r, k)
	}
}
