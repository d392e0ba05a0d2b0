package main

import (
	"math"
	"testing"
)

// binomial prices the put on Cox, Ross and Rubinstein's tree.
func binomial(p put, steps int) float64 {
	dt := p.years / float64(steps)
	up, growth := math.Exp(p.volatility*math.Sqrt(dt)), math.Exp(p.rate*dt)
	rise := (growth - 1/up) / (up - 1/up)
	value := make([]float64, steps+2)
	for step := steps; step >= 0; step-- {
		spot := p.spot * math.Pow(up, -float64(step))
		for k := range step + 1 {
			value[k] = max(p.strike-spot, (rise*value[k+1]+(1-rise)*value[k])/growth)
			spot *= up * up
		}
	}
	return value[0]
}

// Both methods are of first order in time, with errors of a few tenths of a
// cent at these sizes. Early exercise is worth fifty cents on the first put.
func TestPriceMatchesBinomialTreeToACent(t *testing.T) {
	puts := []put{
		{spot: 100, strike: 100, rate: 0.05, volatility: 0.2, years: 1},
		{spot: 70, strike: 100, rate: 0.05, volatility: 0.2, years: 1},
		{spot: 36, strike: 40, rate: 0.06, volatility: 0.4, years: 2},
		{spot: 110, strike: 100, rate: 0.1, volatility: 0.15, years: 0.5},
	}
	if testing.Short() {
		puts = puts[:1]
	}
	for _, p := range puts {
		got, err := p.price(t.Context(), 601, 500)
		if want := binomial(p, 2000); err != nil || !(math.Abs(got-want) < 0.01) {
			t.Errorf("%+v: price = %v, %v; want %v", p, got, err, want)
		}
	}
}
