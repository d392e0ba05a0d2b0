// Package fft convolves real arrays of one to three axes by fast Fourier
// transforms, of any lengths. Its results are the same bits on any number of threads.
//
// Sixteen lines are transformed at a time, in a strip that stays in cache and
// in which the lanes of a vector register hold different lines. A convolution
// passes over memory three times, or five with three axes: the slowest axis is
// transformed first, two real lines as one complex one, and the fastest is
// transformed, multiplied by the spectrum and transformed back in one visit.
package fft

import (
	"math"

	"github.com/carom/carom/internal/compute/mem"
)

// maxLanes is the most lines in a strip: enough to repay the call of a kernel.
const maxLanes = 16

// A Shape counts the elements along each axis. The first varies fastest, and an
// axis that is not used has one.
type Shape [3]int

// Size returns the number of elements.
func (s Shape) Size() int { return s[0] * s[1] * s[2] }

// A Plan holds the tables for cyclic convolutions with some periods. It does not change.
type Plan struct {
	periods Shape
	// axis gives, for the fast, the middle and the slow line, the axis that it
	// transforms. Axes of one element go in the middle.
	axis               [3]int
	fast, middle, slow *line

	// The transform of the slow axis leaves planes of rows along the fast one.
	planes, rows, lanes int

	// A single axis is folded into a fast and a slow one (Bailey, 1990). Between
	// their transforms, element j of row k is multiplied by exp(−2πijk/n).
	folded   bool
	twiddles Spectrum
}

// A Spectrum holds a factor for each frequency, in the order of its Plan, up to
// the symmetry of a real array's transform. Im is nil if they are all real.
// Frequencies may come more than once.
type Spectrum struct{ Re, Im []float64 }

// Bytes returns about how much memory a plan, a spectrum and a convolver take.
func Bytes(periods Shape) float64 {
	const perElement, perLine = 32, 128 // a length with a large prime factor takes the most
	size := float64(periods[0]) * float64(periods[1]) * float64(periods[2])
	return perElement*size + perLine*(float64(periods[0])+float64(periods[1])+float64(periods[2]))
}

// NewPlan returns the plan for these periods. Those with no prime factor above 5
// are the fastest, and those with one above 31 take several times as long.
func NewPlan(periods Shape) *Plan {
	p := &Plan{periods: periods, axis: [3]int{0, 1, 2}}
	switch {
	case periods[0] == 1 && periods[1] == 1:
		p.axis = [3]int{2, 0, 1}
	case periods[0] == 1:
		p.axis = [3]int{1, 0, 2}
	case periods[2] == 1:
		p.axis = [3]int{0, 2, 1}
	}
	n := p.arrange(periods)
	if p.folded = n[1] == 1 && n[2] == 1; p.folded {
		for n[2] = int(math.Sqrt(float64(n[0]))); n[0]%n[2] != 0; {
			n[2]--
		}
		n[0] /= n[2]
	}
	p.fast, p.middle, p.slow = newLine(n[0]), newLine(n[1]), newLine(n[2])
	p.planes = n[2]/2 + 1
	p.rows = p.planes * n[1]
	p.lanes = min(p.rows, maxLanes)
	if p.folded {
		p.twiddles = Spectrum{mem.Make[float64](p.size()), mem.Make[float64](p.size())}
		p.each(func(at, row, j int) {
			w := root(row*j, periods.Size())
			p.twiddles.Re[at], p.twiddles.Im[at] = real(w), imag(w)
		})
	}
	return p
}

// arrange returns a shape in the order of the lines.
func (p *Plan) arrange(s Shape) Shape { return Shape{s[p.axis[0]], s[p.axis[1]], s[p.axis[2]]} }

// Periods returns the periods.
func (p *Plan) Periods() Shape { return p.periods }

// groups returns the number of strips that the rows fill.
func (p *Plan) groups() int { return (p.rows + p.lanes - 1) / p.lanes }

// size returns the length of a spectrum.
func (p *Plan) size() int { return p.groups() * p.fast.n * p.lanes }

// row returns the row in a lane of a group. Spare lanes repeat the last row.
func (p *Plan) row(group, lane int) int { return min(group*p.lanes+lane, p.rows-1) }

// each visits the places of a spectrum, with the row and the position along it.
func (p *Plan) each(visit func(at, row, position int)) {
	at := 0
	for group := range p.groups() {
		for position := range p.fast.n {
			for lane := range p.lanes {
				visit(at, p.row(group, lane), position)
				at++
			}
		}
	}
}

// Tabulate returns the real spectrum whose factor at the frequency k is symbol(k),
// where 0 ≤ k[a] < periods[a]. It must be the same at k and at −k.
func (p *Plan) Tabulate(symbol func(k [3]int) float64) Spectrum {
	frequencies := func(l *line) []int {
		at := make([]int, l.n)
		for k, position := range l.position {
			at[position] = k
		}
		return at
	}
	fast, middle, s := frequencies(p.fast), frequencies(p.middle), Spectrum{Re: mem.Make[float64](p.size())}
	p.each(func(at, row, position int) {
		var k [3]int
		if p.folded {
			k[p.axis[0]] = row + p.slow.n*fast[position]
		} else {
			k[p.axis[0]], k[p.axis[1]], k[p.axis[2]] = fast[position], middle[row%p.middle.n], row/p.middle.n
		}
		s.Re[at] = symbol(k)
	})
	return s
}
