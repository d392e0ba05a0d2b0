package grid

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
)

// minSplines is the fewest nodes on an axis that splines coarsen.
const minSplines = 6

// splineEnds has the weights, on the two nearest coarse nodes, of the fine nodes
// whose outer parent would lie off the grid: the first, and the last one or two.
type splineEnds struct {
	first [2]float64
	last  [2][2]float64 // from the end inwards
}

// weights returns those of the two parents of node f of n, and where the left one
// is from coarse node f/2.
func (e *splineEnds) weights(f, n int, periodic bool) (move int, w [2]float64) {
	switch last := n - 1 - f; {
	case periodic && last == 0 && n%2 == 1: // left over, between two pairs
		return -1, [2]float64{0.5, 0.5}
	case periodic:
	case f == 0:
		return 0, e.first
	case last <= n%2:
		return n/2 - 2 - f/2, [2]float64{e.last[last][1], e.last[last][0]}
	}
	if f%2 == 0 {
		return -1, [2]float64{0.25, 0.75}
	}
	return 0, [2]float64{0.75, 0.25}
}

// balance returns the weights, of the outermost coarse node and the next, that put
// the one or two end nodes in equilibrium with the splines further in. Their rows
// are given from the end inwards. So a free edge extrapolates, a hinge turns, and
// a clamp holds, without being told apart.
func balance(rows []collapsed) (w [2][2]float64) {
	// a·w = b, where a second equation that is not needed says w[1] = 0.
	a, b := [2][2]float64{{1, 0}, {0, 1}}, [2][2]float64{}
	inner := [2][2]float64{{0.75, 0.25}, {0.25, 0.75}}
	for i, row := range rows {
		for j := max(0, i-MaxRadius); j <= i+MaxRadius; j++ {
			if v := row[MaxRadius+j-i]; j < len(rows) {
				a[i][j] = v
			} else {
				b[i][0] -= v * inner[j-len(rows)][0]
				b[i][1] -= v * inner[j-len(rows)][1]
			}
		}
	}
	const limit = 4 // extrapolation needs 7/4; more means rows that are nearly singular
	det := a[0][0]*a[1][1] - a[0][1]*a[1][0]
	for c := range 2 {
		w[0][c] = (b[0][c]*a[1][1] - b[1][c]*a[0][1]) / det
		w[1][c] = (b[1][c]*a[0][0] - b[0][c]*a[1][0]) / det
		if !(max(w[0][c], -w[0][c], w[1][c], -w[1][c]) <= limit) {
			return [2][2]float64{}
		}
	}
	return w
}

// restrictSplines sets dst to the restriction of a line.
func restrictSplines[T kernel.Float](h *halving[T], dst, line []T) {
	var ties [maxChildren]tie
	for c := range dst {
		if 2 <= c && c < len(dst)-2 {
			x := line[2*c-1:][:4]
			dst[c] = 0.25*(x[0]+x[3]) + 0.75*(x[1]+x[2])
			continue
		}
		dst[c] = 0
		for _, t := range h.children(ties[:0], c) {
			f, _ := h.fine.wrap(0, t.fine)
			dst[c] += T(t.weight) * line[f]
		}
	}
}

// liftSplines sets a line to the interpolation of source.
func liftSplines[T kernel.Float](h *halving[T], line, source []T) {
	for c := 1; c < len(source); c++ {
		left, right := source[c-1], source[c]
		line[2*c-1], line[2*c] = 0.75*left+0.25*right, 0.25*left+0.75*right
	}
	var ties [2]tie
	for _, f := range [...]int{0, len(line) - 2, len(line) - 1} {
		line[f] = 0
		for _, t := range h.parents(ties[:0], f) {
			c, _ := h.coarse.wrap(0, t.coarse)
			line[f] += T(t.weight) * source[c]
		}
	}
}

// splineSites returns the four of n fine nodes around coarse node c. At an end, the
// outer two mirror the inner, so that they show no curvature.
func splineSites(c, n int) [4]int {
	if c == 0 || 2*c+2 >= n {
		return [4]int{2*c + 1, 2 * c, 2*c + 1, 2 * c}
	}
	return [4]int{2*c - 1, 2 * c, 2*c + 1, 2*c + 2}
}

// splineCoefficient returns the coefficient with which splines pass through a bound,
// given its values at the four sites. That is their mean less half the second
// difference, which is exact for a parabola. With the mean alone, each coarser obstacle
// would be flatter, and put a plate's edge of contact ever more cells astray.
//
// It takes the lesser of two second differences, and none at a jump or an infinite bound.
func splineCoefficient(x0, x1, x2, x3 float64) float64 {
	mean, left, right := x1/2+x2/2, x0-2*x1+x2, x1-2*x2+x3
	if both := left + right; !(left > 0 && right > 0 || left < 0 && right < 0) || math.IsInf(both, 0) {
		return mean
	}
	return mean - math.Copysign(min(math.Abs(left), math.Abs(right)), left)/2
}
