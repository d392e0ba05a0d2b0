package convolution

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

const (
	// agreement is how closely two columns must match, relative to their largest
	// entry. It lets pass the noise of single precision.
	agreement = 1e-5
	// exactness is how closely a product must match to be that of the same operator.
	exactness = 1e-12
)

// Recognise returns the convolution, plus a diagonal, that b's operator seems to
// be, or nil. It reports whether that is exact, as far as a product with a random
// vector shows. It takes two to four products.
func Recognise(b *linop.Bound) (h *Operator, exact bool, err error) {
	h, centre, err := offDiagonal(b)
	if h == nil {
		return nil, false, err
	}
	d, exact := diagonalBeside(h, b, centre)
	if d == nil || b.Err != nil {
		return nil, false, b.Err
	}
	h.declared = b.Semidefinite()
	h, err = h.finishWith(d)
	return h, exact, err
}

// offDiagonal returns the convolution that b's operator is without its diagonal,
// or nil, and an entry of that diagonal. The first column would be the kernel, and a
// second shows on which grid, if any, the kernel has moved with it. Without
// periodicity the kernel must be even along each axis, since a corner sees only one quadrant.
func offDiagonal(b *linop.Bound) (h *Operator, centre float64, err error) {
	space, n := b.Space, b.Dim()
	unit, first, second := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(unit, first, second)
	other := int(float64(n) / math.Phi) // which is in step with no grid
	space.Fill(unit, 0)
	unit[0] = 1
	b.Apply(first, unit)
	unit[0], unit[other] = 0, 1
	if b.Apply(second, unit); b.Err != nil {
		return nil, 0, b.Err
	}
	centre, first[0], second[other] = min(first[0], second[other]), 0, 0
	largest, _, _ := space.Summarise(first, 0)
	if largest == 0 { // any grid would fit
		return nil, 0, nil
	}
	for _, periodic := range [...]bool{true, false} {
		for _, shape := range shapesOf(n) {
			k := func(d Offset) float64 {
				if !periodic {
					d = Offset{max(d[0], -d[0]), max(d[1], -d[1]), max(d[2], -d[2])}
				}
				return first[index(d, shape)]
			}
			if isColumn(second, other, shape, k, agreement*largest) {
				h, err = New(space.Team, shape, periodic, shape, k)
				return h, centre, err
			}
		}
	}
	return nil, 0, nil
}

// diagonalBeside returns the diagonal of b's operator, or nil unless that is h elsewhere.
// It is the centre alone if all that varies is noise.
func diagonalBeside(h *Operator, b *linop.Bound, centre float64) (d []float64, exact bool) {
	space, product := b.Space, h.Stream(b.Space.Team)
	x, first, second := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(x, first, second)
	read := func(d []float64, seed int) {
		space.Noise(x, seed)
		b.Apply(d, x)
		product(x, func(at int, hx []float64, _ *team.Values) { floats.Sub(d[at:][:len(hx)], hx) })
		space.Divide(d, d, x)
	}
	read(first, 0)
	size := max(math.Abs(h.most+centre), math.Abs(h.least+centre))
	variation := max(slices.Max(first)-centre, centre-slices.Min(first))
	if variation <= exactness*size {
		return []float64{centre}, true
	}
	read(second, 1)
	agree := func(p, q float64) bool { return math.Abs(p-q) <= agreement*(size+math.Abs(p)) }
	switch {
	case !floats.EqualFunc(first, second, agree):
		return nil, false
	case floats.Distance(first, second, math.Inf(1)) < variation/10:
		return slices.Clone(first), false
	}
	return []float64{centre}, false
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
