package kernel

import "math"

// These kernels each serve one side of the box: the bound b is the lower one if
// sign is 1, and the upper if it is −1. The slack is s = sign·(x − b), and z is
// its multiplier, which is zero where the bound takes no part.

// multipliersGo sets z = μ/s, which puts every pair on the central path.
//
//kernel:space
func multipliersGo(z, x, b []float64, sign, mu float64) {
	for i := range z {
		v := mu / (sign * (x[i] - b[i]))
		if x[i] == b[i] {
			v = 0
		}
		z[i] = v
	}
}

// addBarrierGo adds z/s to the shift, and holds a variable that has no slack.
//
//kernel:space
func addBarrierGo(shift, z, x, b []float64, sign float64) {
	for i := range shift {
		v := shift[i] + z[i]/(sign*(x[i]-b[i]))
		if x[i] == b[i] {
			v = math.Inf(1)
		}
		shift[i] = v
	}
}

// targetProduct returns the product sz that a step should reach: the target, less a share
// of the second-order term of a predictor that changes the slack by ds.
func targetProduct(s, z, ds, target, share float64) float64 {
	return target + share*ds*z*(1+ds/s)
}

// addBarrierForceGo adds the barrier's force to r, given the predictor p.
//
//kernel:space
func addBarrierForceGo(r, z, x, b, p []float64, sign, target, share float64) {
	for i := range r {
		s, v := sign*(x[i]-b[i]), r[i]
		if z[i] > 0 {
			v += sign * targetProduct(s, z[i], sign*p[i], target, share) / s
		}
		r[i] = v
	}
}

// stepToBoundaryGo returns the reciprocals of the lengths at which the step d would take
// a slack to zero, and a multiplier.
//
//kernel:space
func stepToBoundaryGo(z, x, b, d, p []float64, sign, target, share float64) (primal, dual float64) {
	for i := range z {
		if z[i] > 0 {
			s := sign * (x[i] - b[i])
			growth := sign * d[i] / s
			primal = greater(-growth, primal)
			dual = greater(1+growth-targetProduct(s, z[i], sign*p[i], target, share)/(s*z[i]), dual)
		}
	}
	return primal, dual
}

// gapGo returns Σsz and the number of its terms, after x and z have gone these
// lengths along the predictor p.
//
//kernel:space
func gapGo(z, x, b, p []float64, sign, primal, dual float64) (sum, pairs float64) {
	for i := range z {
		if z[i] > 0 {
			s := sign * (x[i] - b[i])
			growth := sign * p[i] / s
			sum += s * z[i] * (1 + primal*growth) * (1 - dual*(1+growth))
			pairs++
		}
	}
	return sum, pairs
}

// stepMultipliersGo moves z by α times the change that goes with the step d, but leaves
// each at least the share keep of its value.
//
//kernel:space
func stepMultipliersGo(z, x, b, d, p []float64, sign, target, share, alpha, keep float64) {
	for i := range z {
		s, v := sign*(x[i]-b[i]), z[i]
		if v > 0 {
			change := (targetProduct(s, v, sign*p[i], target, share)-v*sign*d[i])/s - v
			v = greater(v+alpha*change, keep*v)
		}
		z[i] = v
	}
}
