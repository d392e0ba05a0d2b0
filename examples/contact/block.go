package main

import (
	"math"

	"github.com/carom/carom/operator"
)

// A block is a cube of bricks, which are smallest at the origin.
type block struct {
	ticks  []float64 // the places of the nodes along each axis
	coords []float64 // x, y and z of each node
}

func newBlock(cells int) (b block) {
	const grading = 4.5
	for i := range cells + 1 {
		b.ticks = append(b.ticks, side*(math.Sinh(grading*float64(i)/float64(cells))/math.Sinh(grading)))
	}
	b.ticks[cells] = side
	for _, z := range b.ticks {
		for _, y := range b.ticks {
			for _, x := range b.ticks {
				b.coords = append(b.coords, x, y, z)
			}
		}
	}
	return b
}

// stiffness assembles the bricks. Repeated entries add up.
func (b block) stiffness() (operator.Operator, error) {
	var rows, cols []int
	var values []float64
	m := len(b.ticks)
	for cell := range (m - 1) * (m - 1) * (m - 1) {
		var size [3]float64
		var first [3]int
		for axis := range 3 {
			first[axis], cell = cell%(m-1), cell/(m-1)
			size[axis] = b.ticks[first[axis]+1] - b.ticks[first[axis]]
		}
		unknown := func(k int) int {
			corner := k / 3
			return 3*(first[0]+corner&1+m*(first[1]+corner>>1&1+m*(first[2]+corner>>2))) + k%3
		}
		for r, row := range brick(size) {
			for c, v := range row {
				rows, cols, values = append(rows, unknown(r)), append(cols, unknown(c)), append(values, v)
			}
		}
	}
	return operator.NewSparse(len(b.coords), rows, cols, values)
}

// brick returns the stiffness of a trilinear brick, by Gauss's rule of eight points.
func brick(size [3]float64) (k [24][24]float64) {
	const lambda, mu = young * poisson / ((1 + poisson) * (1 - 2*poisson)), young / (2 * (1 + poisson))
	weight := size[0] * size[1] * size[2] / 8
	for point := range 8 {
		g := gradients(size, point)
		for i := range 8 {
			for j := range 8 {
				for a := range 3 {
					for b := range 3 {
						k[3*i+a][3*j+b] += weight * (lambda*g[i][a]*g[j][b] + mu*g[i][b]*g[j][a])
						k[3*i+a][3*j+a] += weight * mu * g[i][b] * g[j][b]
					}
				}
			}
		}
	}
	return k
}

// gradients returns those of the corners' shape functions at a Gauss point. Bit a
// of a corner or a point says on which side it lies along axis a.
func gradients(size [3]float64, point int) (g [8][3]float64) {
	sign := func(k, axis int) float64 { return float64(2*(k>>axis&1) - 1) }
	for corner := range 8 {
		for a := range 3 {
			g[corner][a] = sign(corner, a) / size[a]
			for _, other := range []int{(a + 1) % 3, (a + 2) % 3} {
				g[corner][a] *= (1 + sign(corner, other)*sign(point, other)/math.Sqrt(3)) / 2
			}
		}
	}
	return g
}
