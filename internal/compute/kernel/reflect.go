package kernel

import "math"

// distance returns Coleman and Li's |v|: how far x is from the bound that −g
// points at, or +Inf if there is none.
func distance(x, g, l, u float64) float64 {
	v := x - l
	if g < 0 {
		v = u - x
	}
	return v
}

// newtonSystemGo forms the reflective Newton system: shift = g⁺/|v|, by (3.2)
// and (3.3) with τ_g = tau·w, and r = −g. It returns the number of variables
// that are predicted to end on a bound, and of those that the old shift
// predicted otherwise.
//
//kernel:space
func newtonSystemGo(shift, r, x, g, l, u, w []float64, tau float64) (active, changed float64) {
	for i := range x {
		v, d := distance(x[i], g[i], l[i], u[i]), w[i]*w[i]
		extended := abs(g[i])
		if extended+d*v <= tau*w[i] {
			extended += tau * w[i]
		}
		next, rhs := extended/v, -g[i]
		if v == 0 || next == math.Inf(1) {
			next, rhs = math.Inf(1), 0
		}
		if next > d {
			active++
		}
		if next > d && shift[i] <= d || next <= d && shift[i] > d {
			changed++
		}
		shift[i], r[i] = next, rhs
	}
	return active, changed
}

// squaredScale returns the diagonal of D² in the units w, where a bound that is
// further than far, or missing, counts as being that far.
func squaredScale(x, g, l, u, w, far float64) float64 {
	return lesser(w*distance(x, g, l, u), far) / (w * w)
}

// scalingGo sets v to the diagonal of D².
//
//kernel:space
func scalingGo(v, x, g, l, u, w []float64, far float64) {
	for i := range v {
		v[i] = squaredScale(x[i], g[i], l[i], u[i], w[i], far)
	}
}

// trustNormGo returns ‖D⁻¹s‖² and Σ(wx)².
//
//kernel:space
func trustNormGo(s, x, g, l, u, w []float64, far float64) (norm, size float64) {
	for i := range s {
		v := squaredScale(x[i], g[i], l[i], u[i], w[i], far)
		if v > 0 {
			norm += s[i] * (s[i] / v)
		}
		size += (w[i] * x[i]) * (w[i] * x[i])
	}
	return norm, size
}

// scaledDotGo returns aᵀD⁻²b, given the diagonal v of D², and max|a/(wv)|.
//
//kernel:space
func scaledDotGo(a, b, v, w []float64) (sum, steepest float64) {
	for i := range a {
		if v[i] > 0 {
			ratio := a[i] / v[i]
			sum += ratio * b[i]
			steepest = greater(abs(ratio)/w[i], steepest)
		}
	}
	return sum, steepest
}

// signStepGo sets dst = D²sgn(g) in the units w, given the diagonal v of D².
//
//kernel:space
func signStepGo(dst, g, v, w []float64) {
	for i := range dst {
		step := v[i] * w[i]
		if g[i] < 0 {
			step = -step
		}
		dst[i] = step
	}
}

// bounce returns the reflective transformation R(t) of Figure 4.
func bounce(t, l, u float64) float64 {
	// A path that overshoots by more than the width has bounced several times.
	over, width := greater(l-t, t-u), u-l
	if over > width {
		over -= 2 * width * floor(0.5*over/width)
		over = lesser(over, 2*width-over)
	}
	y := t
	if t < l {
		y = l + over
	}
	if t > u {
		y = u - over
	}
	return y
}

// reflectGo sets y to the point at α on the reflective path from x along s, and
// d = y − x. It returns gᵀd. A variable that would land exactly on a bound, at
// a breakpoint, stops short of it by the share keep of its distance.
//
//kernel:space
func reflectGo(y, d, x, s, g, l, u []float64, alpha, keep float64) (slope float64) {
	for i := range x {
		v := bounce(x[i]+alpha*s[i], l[i], u[i])
		if v <= l[i] || v >= u[i] {
			v += keep * (x[i] - v)
		}
		next := x[i]
		if l[i] < v && v < u[i] {
			next = v
		}
		step := next - x[i]
		slope += g[i] * step
		y[i], d[i] = next, step
	}
	return slope
}

// headingGo sets p to the direction of the reflective path at α, which is s
// with a change of sign for each bounce.
//
//kernel:space
func headingGo(p, x, s, l, u []float64, alpha float64) {
	for i := range p {
		t := x[i] + alpha*s[i]
		over, way := greater(l[i]-t, t-u[i]), s[i]
		laps := 0.5 * over / (u[i] - l[i])
		if over > 0 && laps-floor(laps) < 0.5 {
			way = -way
		}
		p[i] = way
	}
}

// projectGo sets y to the projection of x + αs, and d = y − x. If keep is not
// zero, each variable keeps that share of its distance from either bound. It
// returns gᵀd and the number of variables that a bound stopped.
//
//kernel:space
func projectGo(y, d, x, s, g, l, u []float64, alpha, keep float64) (slope, stopped float64) {
	for i := range x {
		t := x[i] + alpha*s[i]
		// An infinite bound gives NaN here, which clamp passes over.
		v := clamp(clamp(t, l[i]+keep*(x[i]-l[i]), u[i]-keep*(u[i]-x[i])), l[i], u[i])
		if keep != 0 && (v == l[i] || v == u[i]) {
			v = x[i]
		}
		if v != t {
			stopped++
		}
		step := v - x[i]
		slope += g[i] * step
		y[i], d[i] = v, step
	}
	return slope, stopped
}

// firstBreakGo returns the reciprocal of the least α > 0 at which x + αs meets
// a bound, and gᵀs over the variables that can move.
//
//kernel:space
func firstBreakGo(x, s, g, l, u []float64) (inverse, slope float64) {
	for i := range x {
		room := distance(x[i], -s[i], l[i], u[i])
		if room > 0 {
			inverse = greater(abs(s[i])/room, inverse)
			slope += g[i] * s[i]
		}
	}
	return inverse, slope
}
