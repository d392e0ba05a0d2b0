package kernel

// relativeGo returns the largest |p|/(a|x| + b/w): how far a unit step along p
// moves any variable, relative to that length.
//
//kernel:space
func relativeGo(p, x, w []float64, a, b float64) (largest float64) {
	for i := range p {
		largest = greater(abs(p[i])/(a*abs(x[i])+b/w[i]), largest)
	}
	return largest
}

// inwardGo multiplies each element of d by a|x| + b/w. Where x + d would then
// go over half way to a bound, it turns d to the side with more room, and
// shortens it to half of that.
//
//kernel:space
func inwardGo(d, x, l, u, w []float64, a, b float64) {
	for i := range d {
		v := d[i] * (a*abs(x[i]) + b/w[i])
		down, up := 0.5*(l[i]-x[i]), 0.5*(u[i]-x[i])
		if v < down && up > -down || v > up && up < -down {
			v = -v
		}
		d[i] = clamp(v, down, up)
	}
}

// countFixedGo counts the variables whose bounds are equal.
//
//kernel:space
func countFixedGo(l, u []float64) (fixed float64) {
	for i := range l {
		if l[i] == u[i] {
			fixed++
		}
	}
	return fixed
}

// displaceGo sets the two ends of a difference along p that stays in the box:
// ahead = x + σp and behind = x − share·σp, both moved as far as need be where
// one would pass a bound. A variable whose box is too narrow for that keeps x
// at both ends. It returns the number of variables in which behind is not x.
//
//kernel:space
func displaceGo(ahead, behind, x, p, l, u []float64, sigma, share float64) (moved float64) {
	for i := range x {
		step := sigma * p[i]
		to, from := x[i]+step, x[i]-share*step
		if to <= l[i] || to >= u[i] {
			to, from = x[i], x[i]-(1+share)*step
		} else if from != x[i] && (from <= l[i] || from >= u[i]) {
			to, from = x[i]+(1+share)*step, x[i]
		}
		if lesser(to, from) < l[i] || greater(to, from) > u[i] {
			to, from = x[i], x[i]
		}
		if from != x[i] {
			moved++
		}
		ahead[i], behind[i] = to, from
	}
	return moved
}

// quotientGo sets dst = a(ahead − behind), and to zero for a fixed variable.
//
//kernel:space
func quotientGo(dst, ahead, behind, l, u []float64, a float64) {
	for i := range dst {
		v := a * (ahead[i] - behind[i])
		if l[i] == u[i] {
			v = 0
		}
		dst[i] = v
	}
}

// interiorGo moves each x that is on a bound inside, by this share of a gap that is
// 1 or the size of the bound, and at most half of the box.
//
//kernel:space
func interiorGo(x, l, u []float64, share float64) {
	for i := range x {
		v, gap := x[i], greater(abs(x[i]), 1)
		if v <= l[i] {
			v += share * lesser(gap, 0.5*(u[i]-l[i]))
		} else if v >= u[i] {
			v -= share * lesser(gap, 0.5*(u[i]-l[i]))
		}
		x[i] = v
	}
}

// keepWhereEqualGo sets x to zero wherever w is not a.
//
//kernel:space
func keepWhereEqualGo(x, w []float64, a float64) {
	for i := range x {
		v := x[i]
		if w[i] != a {
			v = 0
		}
		x[i] = v
	}
}

// replaceGo changes each element of w that equals old to a.
//
//kernel:space
func replaceGo(w []float64, old, a float64) {
	for i := range w {
		v := w[i]
		if v == old {
			v = a
		}
		w[i] = v
	}
}
