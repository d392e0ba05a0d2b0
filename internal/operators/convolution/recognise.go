package convolution

import (
	"math"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/operators/linop"
)

// agreement is how closely two columns must match, relative to their largest
// entry. It lets pass the noise of single precision.
const agreement = 1e-5

// Recognise returns the convolution that b's operator seems to be, or nil. Its
// first column would be the kernel, and a second shows on which grid, if any, the
// kernel has moved with it. Without periodicity the kernel must be even along
// each axis, since a corner sees only one quadrant.
func Recognise(b *linop.Bound) (*Operator, error) {
	space, n := b.Space, b.Dim()
	if _, _, others := space.Survey(b.Units, b.Units[0]); others > 0 { // its rows would be alike
		return nil, nil
	}
	unit, first, second := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(unit, first, second)
	other := int(float64(n) / math.Phi) // which is in step with no grid
	space.Fill(unit, 0)
	unit[0] = 1
	b.Apply(first, unit)
	unit[0], unit[other] = 0, 1
	if b.Apply(second, unit); b.Err != nil {
		return nil, b.Err
	}
	largest, _, _ := space.Survey(first, 0)
	for _, periodic := range [...]bool{true, false} {
		for _, shape := range shapesOf(n) {
			k := func(d Offset) float64 {
				if !periodic {
					d = Offset{max(d[0], -d[0]), max(d[1], -d[1]), max(d[2], -d[2])}
				}
				return first[index(d, shape)]
			}
			if isColumn(second, other, shape, k, agreement*largest) {
				h, err := New(space.Team, shape, periodic, shape, k)
				if err == nil {
					h.declared = b.Semidefinite()
				}
				return h, err
			}
		}
	}
	return nil, nil
}

// isColumn reports whether column j of the convolution is the given one. It starts
// at the diagonal, where a wrong grid shows soonest.
func isColumn(column []float64, j int, shape fft.Shape, k func(Offset) float64, tol float64) bool {
	from := place(j, shape)
	for step := range column {
		i := (j + step) % len(column)
		to := place(i, shape)
		if !(math.Abs(column[i]-k(Offset{to[0] - from[0], to[1] - from[1], to[2] - from[2]})) <= tol) {
			return false
		}
	}
	return true
}

// shapesOf lists the grids of n nodes.
func shapesOf(n int) []fft.Shape {
	var divisors []int // other than 1 and n
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			if divisors = append(divisors, d); d*d < n {
				divisors = append(divisors, n/d)
			}
		}
	}
	shapes := []fft.Shape{{n, 1, 1}}
	for _, d := range divisors {
		shapes = append(shapes, fft.Shape{d, n / d, 1})
	}
	for _, d := range divisors {
		for _, e := range divisors {
			if rest := n / d; e < rest && rest%e == 0 {
				shapes = append(shapes, fft.Shape{d, e, rest / e})
			}
		}
	}
	return shapes
}
