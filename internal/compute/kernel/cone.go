package kernel

import "math"

// recessionDirectionGo sets d to sign·s, less the components that head for a finite bound
// and those below least/w. It returns Σ(wd)² and max|wd|.
//
//kernel:space
func recessionDirectionGo(d, s, l, u, w []float64, sign, least float64) (squares, largest float64) {
	for i := range d {
		v := sign * s[i]
		if v < 0 && l[i] > math.Inf(-1) || v > 0 && u[i] < math.Inf(1) || abs(v)*w[i] < least {
			v = 0
		}
		squares += (w[i] * v) * (w[i] * v)
		largest = greater(abs(v)*w[i], largest)
		d[i] = v
	}
	return squares, largest
}

// supportGo sets the shift to zero where d is not zero, and to +Inf elsewhere.
//
//kernel:space
func supportGo(shift, d []float64) {
	for i := range shift {
		v := 0.0
		if d[i] == 0 {
			v = math.Inf(1)
		}
		shift[i] = v
	}
}

// raySlopeGo returns gᵀd; Σ(g/w)² over the support of d; and |d|ᵀ|c| and
// |d|ᵀ(|c| + |H||x|), which set the tolerance and the rounding of the first.
//
//kernel:space
func raySlopeGo(d, x, g, c, w []float64) (slope, gradient, load, terms float64) {
	for i := range d {
		slope += g[i] * d[i]
		if d[i] != 0 {
			gradient += (g[i] / w[i]) * (g[i] / w[i])
			load += abs(d[i] * c[i])
			terms += abs(d[i]) * magnitude(x[i], g[i], c[i], w[i])
		}
	}
	return slope, gradient, load, terms
}

// criticalGo describes the critical cone at a first-order point. The shift is
// +Inf where a multiplier above min(load·w, tol·terms) + noise·w holds a variable, and zero
// elsewhere. Side is 1 or −1 where the variable may only rise or only fall,
// being within gap/w of a bound. It returns the numbers of free and of such degenerate variables.
//
//kernel:space
func criticalGo(shift, side, x, g, c, l, u, w []float64, tol, load, noise, gap float64) (free, degenerate float64) {
	for i := range x {
		hold, way := 0.0, 0.0
		if w[i]*lesser(x[i]-l[i], u[i]-x[i]) > gap {
			free++
		} else if l[i] == u[i] || abs(g[i]) > lesser(load*w[i], tol*magnitude(x[i], g[i], c[i], w[i]))+noise*w[i] {
			hold = math.Inf(1)
		} else {
			degenerate++
			way = 1
			if u[i]-x[i] < x[i]-l[i] {
				way = -1
			}
		}
		shift[i], side[i] = hold, way
	}
	return free, degenerate
}

// intoConeGo sets d to sign·s, less the components that side forbids, and
// returns Σ(wd)².
//
//kernel:space
func intoConeGo(d, s, side, w []float64, sign float64) (squares float64) {
	for i := range d {
		v := sign * s[i]
		if v*side[i] < 0 {
			v = 0
		}
		squares += (w[i] * v) * (w[i] * v)
		d[i] = v
	}
	return squares
}

// forbidGo holds, by an infinite shift, each variable in which sign·s goes the
// way that side forbids by at least least/w. It returns how many it holds.
//
//kernel:space
func forbidGo(shift, s, side, w []float64, sign, least float64) (held float64) {
	for i := range shift {
		v := shift[i]
		if side[i] != 0 && v == 0 && sign*s[i]*side[i]*w[i] <= -least {
			v = math.Inf(1)
			held++
		}
		shift[i] = v
	}
	return held
}
