package kernel

import "math"

// These kernels measure how far a point is from optimal. The terms of a
// component of the gradient are the magnitudes summed in it: |cᵢ| + (|H||x|)ᵢ.

// magnitude returns a lower bound on the terms, if w² is the diagonal of H.
func magnitude(x, g, c, w float64) float64 {
	own := w * w * x
	return abs(c) + abs(own) + abs(g-c-own)
}

// isFree reports whether x is outside the binding set: no bound stops it from following −g.
func isFree(x, g, l, u float64) bool { return (x > l || g <= 0) && (x < u || g >= 0) && l < u }

// measureGo returns the largest |p|/w and |p| of the projected gradient p, in
// which a Jacobi step that would pass a bound counts only as far as the bound.
// Over the variables that no bound holds, it also returns the largest c, terms
// and g in their units.
//
//kernel:space
func measureGo(x, g, c, l, u, w []float64) (scaled, plain, cMax, termsMax, gMax float64) {
	for i := range x {
		p := abs(clamp(g[i], w[i]*w[i]*(x[i]-u[i]), w[i]*w[i]*(x[i]-l[i])))
		inverse := 1 / w[i]
		scaled = greater(p*inverse, scaled)
		plain = greater(p, plain)
		if projected(x[i], g[i], l[i], u[i]) == g[i] && l[i] < u[i] {
			cMax = greater(abs(c[i])*inverse, cMax)
			termsMax = greater(magnitude(x[i], g[i], c[i], w[i])*inverse, termsMax)
			gMax = greater(abs(g[i])*inverse, gMax)
		}
	}
	return scaled, plain, cMax, termsMax, gMax
}

// bindGo is Measure for the working-set method, where only a variable exactly on
// its bound is excused. In place of g in its units it returns the largest ratio
// of g to its own terms. In the same pass it forms the next system: the shift is
// +Inf on the binding set and zero elsewhere, where r = −g. It counts the
// variables whose shift changed.
//
//kernel:space
func bindGo(shift, r, x, g, c, l, u, w []float64) (scaled, plain, cMax, termsMax, relative, changed float64) {
	for i := range x {
		slope, at, low, high, unit := g[i], x[i], l[i], u[i], w[i]
		hold, v := math.Inf(1), 0.0
		if isFree(at, slope, low, high) {
			hold, v = 0, -slope
			terms, inverse := magnitude(at, slope, c[i], unit), 1/unit
			scaled = greater(abs(slope)*inverse, scaled)
			plain = greater(abs(slope), plain)
			cMax = greater(abs(c[i])*inverse, cMax)
			termsMax = greater(terms*inverse, termsMax)
			relative = greater(abs(slope)/terms, relative)
		}
		if hold != shift[i] {
			changed++
		}
		shift[i], r[i] = hold, v
	}
	return scaled, plain, cMax, termsMax, relative, changed
}

// sumRootsGo returns Σ√|c/w|.
//
//kernel:space
func sumRootsGo(c, w []float64) (sum float64) {
	for i := range c {
		sum += sqrt(abs(c[i]) / w[i])
	}
	return sum
}

// raiseToAbsGo raises known to |v| wherever that is larger.
//
//kernel:space
func raiseToAbsGo(known, v []float64) {
	for i := range known {
		known[i] = greater(abs(v[i]), known[i])
	}
}

// termsGo turns an estimate of |H||x| in a into one of the terms. It returns the
// largest a/w among the variables that the shift leaves free.
//
// The magnitude makes up for an estimate that has cancelled by chance, but only so far:
// where the diagonal is zero, w²x is no term at all.
//
//kernel:space
func termsGo(a, x, g, c, w, shift []float64) (largest float64) {
	for i := range a {
		seen := abs(c[i]) + a[i]
		v := greater(seen, lesser(magnitude(x[i], g[i], c[i], w[i]), 1024*(seen+abs(g[i]))))
		if shift[i] == 0 {
			largest = greater(v/w[i], largest)
		}
		a[i] = v
	}
	return largest
}

// floorTermsGo raises the terms a to those of a variable of size min(scaled/w, plain)
// where c is zero, and to this share of them elsewhere.
//
//kernel:space
func floorTermsGo(a, c, w []float64, scaled, plain, share float64) {
	for i := range a {
		least := w[i] * lesser(scaled, w[i]*plain)
		if c[i] != 0 {
			least *= share
		}
		a[i] = greater(a[i], least)
	}
}

// denoiseGo takes from Bind's system each component of r that is within its
// error, rounding·a + noise, and gives those on a bound the shift hold. Of the
// rest it returns the largest |r|/(tol·a + error), and the largest a/w.
//
//kernel:space
func denoiseGo(shift, r, x, l, u, w, a, noise []float64, rounding, tol, hold float64) (ratio, size float64) {
	for i := range r {
		next, v, err := shift[i], r[i], rounding*a[i]+noise[i]
		if abs(v) > err {
			ratio = greater(abs(v)/(tol*a[i]+err), ratio)
			size = greater(a[i]/w[i], size)
		} else {
			v = 0
			if x[i] == l[i] || x[i] == u[i] {
				next = greater(hold, next)
			}
		}
		shift[i], r[i] = next, v
	}
	return ratio, size
}

// perturbGo adds to r the random numbers z times the error, rounding·a + noise,
// where the shift is finite. It returns Σ(r/a)² and Σ(error/a)² there.
//
//kernel:space
func perturbGo(r, z, shift, a, noise []float64, rounding, share float64) (squares, errors float64) {
	for i := range r {
		v, err := 0.0, rounding*a[i]+noise[i]
		if shift[i] < math.Inf(1) {
			v = r[i] + share*z[i]*err
			squares += (v / a[i]) * (v / a[i])
			errors += (err / a[i]) * (err / a[i])
		}
		r[i] = v
	}
	return squares, errors
}

// dampGo sets dst to the shift plus w²·(rounding + noise/a)·factor.
//
//kernel:space
func dampGo(dst, shift, w, a, noise []float64, rounding, factor float64) {
	for i := range dst {
		dst[i] = shift[i] + w[i]*w[i]*(rounding+noise[i]/a[i])*factor
	}
}

// relativeStepGo returns the largest w²|s|/a.
//
//kernel:space
func relativeStepGo(s, w, a []float64) (largest float64) {
	for i := range s {
		largest = greater(w[i]*abs(s[i])*(w[i]/a[i]), largest)
	}
	return largest
}

// releaseGo frees and counts the held variables, other than fixed ones, whose multiplier
// g + change has the wrong sign by more than margin·(rounding·a + noise).
//
//kernel:space
func releaseGo(shift, g, change, x, l, u, a, noise []float64, rounding, margin float64) (released float64) {
	for i := range g {
		hold, multiplier := shift[i], g[i]+change[i]
		if x[i] == u[i] {
			multiplier = -multiplier
		}
		if hold == math.Inf(1) && l[i] < u[i] && multiplier < -margin*(rounding*a[i]+noise[i]) {
			hold = 0
			released++
		}
		shift[i] = hold
	}
	return released
}
