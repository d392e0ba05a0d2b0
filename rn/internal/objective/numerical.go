package objective

import (
	"cmp"
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
)

// numerical is the gradient by differences of the function, for two values a variable.
// They are central, or beside a bound one-sided, and of the second order either way.
type numerical struct {
	lower, upper []float64
	scale        float64 // the least length of a variable: one, or less if the whole start is
	y            []float64
}

func newNumerical(space *kernel.Space, start, lower, upper []float64) *numerical {
	largest, _, _ := space.Summarise(start, 0)
	return &numerical{lower: lower, upper: upper, scale: min(cmp.Or(largest, 1), 1), y: space.Borrow()}
}

// step returns the distance between the points at which variable i is sampled.
func (n *numerical) step(i int, x float64) float64 {
	return min(centralStep*max(math.Abs(x), n.scale), (kernel.At(n.upper, i)-kernel.At(n.lower, i))/4)
}

// gradient sets g. A fixed variable cannot be moved, and gets zero.
func (n *numerical) gradient(g, x []float64, s *sampler) {
	f := s.value(x)
	copy(n.y, x)
	for i, v := range x {
		// secant returns the slope to the point about d away, and the true distance.
		secant := func(d float64) (slope, distance float64) {
			if n.y[i] = v + d; n.y[i] < kernel.At(n.lower, i) || n.y[i] > kernel.At(n.upper, i) || s.cancelled() {
				return math.NaN(), d
			}
			return (s.remember(0, s.fn.Value(n.y)) - f) / (n.y[i] - v), n.y[i] - v
		}
		h := n.step(i, v)
		if g[i] = 0; v+h/2 == v {
			continue
		}
		a, da := secant(h)
		b, db := secant(-h)
		if !finite.Is(a) {
			a, da = secant(-2 * h)
		} else if !finite.Is(b) {
			b, db = secant(2 * h)
		}
		g[i], n.y[i] = (a*db-b*da)/(db-da), v // the slope of the parabola through the three
	}
}

// errors raises noise to the errors of the gradient at x, given that of a value.
func (n *numerical) errors(noise, x []float64, valueError float64) {
	for i, v := range x {
		if h := n.step(i, v); h > 0 {
			noise[i] = max(noise[i], valueError/h)
		}
	}
}
