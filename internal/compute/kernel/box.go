package kernel

import "math"

// Rounding is the error allowed in a sum, relative to its terms' magnitudes:
// four times the spacing of float64, or eight rounding errors.
const Rounding = 0x1p-50

// checkBoxGo counts the variables that have no feasible value, and those with
// an infinite bound.
//
//kernel:space
func checkBoxGo(l, u []float64) (empty, open float64) {
	for i := range l {
		bad := 1.0
		if l[i] <= u[i] && l[i] < math.Inf(1) && u[i] > math.Inf(-1) {
			bad = 0
		}
		empty += bad
		if l[i] == math.Inf(-1) || u[i] == math.Inf(1) {
			open++
		}
	}
	return empty, open
}

// clipGo sets dst to the point of the box nearest to x.
//
//kernel:space
func clipGo(dst, x, l, u []float64) {
	for i := range dst {
		dst[i] = clamp(x[i], l[i], u[i])
	}
}

// centreGo moves x at least margin/w away from its bounds, or to the middle of
// a box that is narrower than narrow/w.
//
//kernel:space
func centreGo(x, l, u, w []float64, margin, narrow float64) {
	for i := range x {
		// Beside a huge bound the margin must not be lost in rounding.
		gap := greater(margin/w[i], 1e-12*abs(x[i]))
		v := clamp(x[i], l[i]+gap, u[i]-gap)
		if u[i]-l[i] <= greater(narrow/w[i], 2*gap) {
			v = l[i] + 0.5*(u[i]-l[i])
		}
		x[i] = clamp(v, l[i], u[i])
	}
}

// projected returns g, or zero if a bound stops x from following −g.
func projected(x, g, l, u float64) float64 {
	if x == l && g > 0 || x == u && g < 0 {
		g = 0
	}
	return g
}

// holdActiveGo adds every variable on a bound to the working set that Bind formed.
//
//kernel:space
func holdActiveGo(shift, r, x, l, u []float64) {
	for i := range x {
		hold, v := shift[i], r[i]
		if x[i] == l[i] || x[i] == u[i] {
			hold, v = math.Inf(1), 0
		}
		shift[i], r[i] = hold, v
	}
}

// holdBlockedGo adds to the working set each variable on a bound that d does not lead
// inwards by more than least·w. It counts those, and the others on a bound
// that remain outside the set.
//
//kernel:space
func holdBlockedGo(shift, d, x, l, u, w []float64, least float64) (barred, released float64) {
	for i := range x {
		hold := shift[i]
		if hold == 0 && (x[i] == l[i] || x[i] == u[i]) {
			if x[i] < u[i] && d[i] > least*w[i] || x[i] > l[i] && -d[i] > least*w[i] {
				released++
			} else {
				hold = math.Inf(1)
				barred++
			}
		}
		shift[i] = hold
	}
	return barred, released
}

// countActiveGo counts the variables on their lower bounds, and the others on their upper.
//
//kernel:space
func countActiveGo(x, l, u []float64) (atLower, atUpper float64) {
	for i := range x {
		if x[i] == l[i] {
			atLower++
		} else if x[i] == u[i] {
			atUpper++
		}
	}
	return atLower, atUpper
}

// steepestGo sets s to the projected gradient's Jacobi step, and returns gᵀs.
//
//kernel:space
func steepestGo(s, x, g, l, u, w []float64) (slope float64) {
	for i := range s {
		v := -projected(x[i], g[i], l[i], u[i]) / (w[i] * w[i])
		slope += g[i] * v
		s[i] = v
	}
	return slope
}

// keepCrossingGo keeps of the Jacobi step s only the components that pass a bound.
//
//kernel:space
func keepCrossingGo(s, x, l, u []float64) {
	for i := range s {
		v := s[i]
		if l[i] < x[i]+v && x[i]+v < u[i] {
			v = 0
		}
		s[i] = v
	}
}

// contactGo sets side to 1 where x is on its lower bound and −1 on its upper.
//
//kernel:space
func contactGo(side, x, l, u []float64) {
	for i := range side {
		v := 0.0
		if x[i] == l[i] {
			v = 1
		}
		if x[i] == u[i] {
			v = -1
		}
		if l[i] == u[i] {
			v = 0
		}
		side[i] = v
	}
}

// clipAndActivateGo clips x to the box, and puts it on the bound that side names where
// |side| exceeds sure and that bound is finite.
//
//kernel:space
func clipAndActivateGo(x, side, l, u []float64, sure float64) {
	for i := range x {
		v := clamp(x[i], l[i], u[i])
		if side[i] > sure && l[i] > math.Inf(-1) {
			v = l[i]
		}
		if side[i] < -sure && u[i] < math.Inf(1) {
			v = u[i]
		}
		x[i] = v
	}
}

// fixLinearVariablesGo solves for the variables whose unit is empty, in which the objective
// is linear. It moves each to the bound that c points at, and sets low and high
// to the bounds with those variables fixed. Where that bound is infinite, it
// sets ray to ±1 instead, and it counts these.
//
//kernel:space
func fixLinearVariablesGo(low, high, ray, x, c, l, u, w []float64, empty float64) (unbounded float64) {
	for i := range x {
		at, lower, upper, way := x[i], l[i], u[i], 0.0
		if w[i] == empty {
			if c[i] > 0 {
				at, way = lower, -1
			} else if c[i] < 0 {
				at, way = upper, 1
			}
			if abs(at) == math.Inf(1) {
				at = x[i]
				unbounded++
			} else {
				way = 0
			}
			lower, upper = at, at
		}
		low[i], high[i], ray[i], x[i] = lower, upper, way, at
	}
	return unbounded
}

// snapToBoundsGo puts each variable that is within gap/w of a bound on it, and returns
// how many it moved.
//
//kernel:space
func snapToBoundsGo(x, l, u, w []float64, gap float64) (moved float64) {
	for i := range x {
		v := x[i]
		if l[i] < v && v < u[i] && w[i]*lesser(v-l[i], u[i]-v) <= gap {
			v = u[i]
			if x[i]-l[i] < u[i]-x[i] {
				v = l[i]
			}
			moved++
		}
		x[i] = v
	}
	return moved
}
