package grid

import (
	"math"
	"testing"
)

func TestSplinesPassThroughAParabola(t *testing.T) {
	const n = 12
	parabola := func(f int) float64 { return 3 + float64(f*(7-2*f)) }
	coefficient := func(c int) float64 {
		f := splineSites(c, n)
		return splineCoefficient(parabola(f[0]), parabola(f[1]), parabola(f[2]), parabola(f[3]))
	}
	for c := 2; c < n/2-1; c++ {
		if got := 0.75*coefficient(c-1) + 0.25*coefficient(c); got != parabola(2*c-1) {
			t.Errorf("at node %d the spline is %v, want %v", 2*c-1, got, parabola(2*c-1))
		}
	}
}

func TestSplinesDoNotOvershootAJump(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range [][5]float64{
		{0, 1, 1, 1, 1}, {0, 0, 1, 1, 0.5}, {-inf, 1, 3, -inf, 2}, {1, inf, 1, 1, inf}, {inf, inf, inf, inf, inf},
		{1e308, -1e308, -1e308, 1e308, -1e308},
	} {
		if got := splineCoefficient(c[0], c[1], c[2], c[3]); got != c[4] {
			t.Errorf("%v gives %v, want %v", c[:4], got, c[4])
		}
	}
}
