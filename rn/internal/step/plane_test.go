package step

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPlaneMatchesDenseSearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 2000 {
		draw := rng.NormFloat64
		if trial%2 == 0 { // whole numbers give the hard case, and singular and zero matrices
			draw = func() float64 { return float64(rng.IntN(5) - 2) }
		}
		p, delta := plane{draw(), draw(), draw(), draw(), draw()}, math.Exp(2*rng.NormFloat64())
		if trial%10 == 0 { // and this, the nearly hard case
			p.ga += 1e-14
		}
		value := func(a, b float64) float64 { return p.ga*a + p.gb*b + (p.aa*a*a+p.bb*b*b)/2 + p.ab*a*b }
		best := 0.0
		for k := range 720 {
			sin, cos := math.Sincos(float64(k) * math.Pi / 360)
			best = min(best, value(delta*cos, delta*sin))
			if curvature := 2 * (value(cos, sin) - p.ga*cos - p.gb*sin); curvature > 0 {
				t := max(0, min(-(p.ga*cos+p.gb*sin)/curvature, delta))
				best = min(best, value(t*cos, t*sin))
			}
		}
		if a, b := p.minimise(delta); !(math.Hypot(a, b) <= delta*(1+1e-12) && value(a, b) <= best+1e-12*(1+delta*delta)) {
			t.Errorf("%+v, Δ = %v: (%v, %v) gives %v, and the search %v", p, delta, a, b, value(a, b), best)
		}
	}
}
