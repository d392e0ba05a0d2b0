package step

import "math"

// A plane is the quadratic gᵀy + ½yᵀAy of two variables, a and b.
type plane struct {
	aa, ab, bb float64
	ga, gb     float64
}

// minimise solves the trust-region problem (7.1) with ‖y‖ ≤ delta, by the
// appendix's method: diagonalise A, and find the root of the secular equation.
func (p plane) minimise(delta float64) (ya, yb float64) {
	mean, half := p.aa/2+p.bb/2, math.Hypot(p.aa/2-p.bb/2, p.ab)
	sin, cos := math.Sincos(math.Atan2(-p.ab, p.bb/2-p.aa/2) / 2) // the first eigenvector is (cos, sin)
	lambda, gap := mean-half, 2*half
	alpha1, alpha2 := -(cos*p.ga + sin*p.gb), sin*p.ga-cos*p.gb

	// With μ = λ₁ + λ, (7.4) is y = (α₁/μ, α₂/(μ + gap)), whose norm falls as μ grows.
	at := func(mu float64) (y1, y2 float64) {
		if alpha1 != 0 {
			y1 = alpha1 / mu
		}
		if alpha2 != 0 {
			y2 = alpha2 / (mu + gap)
		}
		return y1, y2
	}
	// No root lies below this μ, where one component alone has length Δ. From
	// there, Newton's method on (7.6) climbs to the root without overshooting.
	mu := max(lambda, 0, math.Abs(alpha1)/delta, math.Abs(alpha2)/delta-gap)
	y1, y2 := at(mu)
	const maxSteps = 100
	for range maxSteps {
		norm := math.Hypot(y1, y2)
		if norm <= delta*(1+1e-14) {
			break
		}
		slope := (y2 / norm) * (y2 / norm) / (mu + gap)
		if y1 != 0 {
			slope += (y1 / norm) * (y1 / norm) / mu
		}
		mu += (norm/delta - 1) / slope
		y1, y2 = at(mu)
	}
	if lambda < 0 && mu == 0 { // the hard case (7.9): the eigenvector fills the radius
		y1 = delta * math.Sqrt(max(0, 1-(y2/delta)*(y2/delta)))
	}
	return cos*y1 - sin*y2, sin*y1 + cos*y2
}
