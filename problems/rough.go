package problems

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// Rough is the pressure x ≥ 0 between a rigid rough surface and an elastic
// half-space, on m nodes a side of a periodic unit square.
//
// H is dense: it takes pressures to displacements, and has the Fourier symbol
// 2/|q|, with the mean treated as the longest wave is. The heights −c are
// self-affine with Hurst exponent 0.8, from 4 to m/8 waves a side, and have unit
// mean-square slope. They are lowered by depth times their standard deviation:
// at m = 256, 5% of the nodes touch at depth 1, and 27% at depth −1.5.
func Rough(m int, depth float64) (rn.Problem, error) {
	const bytes = 200 // for each node, in a solve
	switch {
	case m < 1:
		return rn.Problem{}, fmt.Errorf("problems: m = %d, want at least 1", m)
	case !finite.Is(depth):
		return rn.Problem{}, fmt.Errorf("problems: the depth %v is not finite", depth)
	}
	if err := mem.Check(fmt.Sprintf("a grid of %d × %d", m, m), bytes*float64(m)*float64(m)); err != nil {
		return rn.Problem{}, fmt.Errorf("problems: %w", err)
	}
	heights, err := roughHeights(m)
	if err != nil {
		return rn.Problem{}, err
	}
	deviation := floats.Norm(heights, 2) / float64(m)
	floats.Scale(-1, heights)
	floats.AddConst(depth*deviation, heights)
	h, err := byWaves(m, func(waves float64) float64 { return 1 / (math.Pi * max(waves, 1)) })
	return rn.Problem{H: h, C: heights, Lower: mem.Make[float64](m * m)}, err
}

// byWaves returns the operator whose symbol depends on the number of waves a side.
func byWaves(m int, symbol func(waves float64) float64) (operator.Operator, error) {
	return operator.NewFourierMultiplier(func(q []float64) float64 {
		return symbol(math.Sqrt(q[0]*q[0]+q[1]*q[1]) * float64(m) / (2 * math.Pi))
	}, []int{m, m}, operator.BoundaryPeriodic)
}

// roughHeights filters white noise.
func roughHeights(m int) ([]float64, error) {
	const hurst, rollOff = 0.8, 4
	shortest := max(float64(m)/8, 1) * (1 + 1e-12) // so that rounding loses no wave
	filter, err := byWaves(m, func(waves float64) float64 {
		if waves == 0 || waves > shortest {
			return 0
		}
		return math.Pow(max(waves, rollOff), -1-hurst)
	})
	if err != nil {
		return nil, err
	}
	laplacian, err := byWaves(m, func(waves float64) float64 { return 4 * math.Pi * math.Pi * waves * waves })
	if err != nil {
		return nil, err
	}
	heights, work, random := mem.Make[float64](m*m), mem.Make[float64](m*m), rand.New(rand.NewPCG(1, 1))
	for i := range work {
		work[i] = random.NormFloat64()
	}
	filter.Apply(heights, work)
	laplacian.Apply(work, heights)
	if slope := math.Sqrt(floats.Dot(heights, work)) / float64(m); slope > 0 {
		floats.Scale(1/slope, heights)
	}
	return heights, nil
}
