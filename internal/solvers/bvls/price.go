package bvls

import "math"

// A pricer ranks the variables that are not free by the slope of the objective
// into the box, for a column of unit length.
type pricer struct {
	descent []float64 // −∇q
	// up and down turn descent into that slope. They are NaN where the variable
	// cannot move that way, so that it loses every comparison.
	up, down []float64
}

func newPricer(n int) pricer {
	all := make([]float64, 3*n)
	return pricer{all[:n], all[n : 2*n], all[2*n:]}
}

func (p *pricer) exclude(j int) { p.up[j], p.down[j] = math.NaN(), math.NaN() }

// include enters variable j, whose column has the given length.
func (p *pricer) include(j int, length float64, mayRise, mayFall bool) {
	p.exclude(j)
	if mayRise && length > 0 {
		p.up[j] = 1 / length
	}
	if mayFall && length > 0 {
		p.down[j] = -1 / length
	}
}

// includes reports whether variable j may be chosen.
func (p *pricer) includes(j int) bool { return p.up[j] > 0 || p.down[j] < 0 }

// pass leaves variable j out until the next descent.
func (p *pricer) pass(j int) { p.descent[j] = math.NaN() }

// best returns the one of variables lo to hi−1 with the steepest slope, and that
// slope, which is −Inf if none may be chosen.
func (p *pricer) best(lo, hi int) (best int, slope float64) {
	best, slope = -1, math.Inf(-1)
	up, down := p.up[lo:hi], p.down[lo:hi]
	for j, w := range p.descent[lo:hi] {
		if v := w * up[j]; v > slope {
			best, slope = lo+j, v
		}
		if v := w * down[j]; v > slope {
			best, slope = lo+j, v
		}
	}
	return best, slope
}
