package kernel

// These kernels run CG on vectors stored in float32, with arithmetic in float64.
// The system is scaled as the multigrid cycle's is, whose inv is zero where a
// variable is held.

// bindSingleGo is Bind for such a system, with r = −gain·g. There is no vector of
// shifts: inv, which becomes 1/d or zero, is the working set.
//
//kernel:slice
func bindSingleGo(r, inv, d []float32, x, g, c, l, u, w []float64, gain float64) (scaled, plain, cMax, termsMax, relative, changed float64) {
	for i := range x {
		slope, at, low, high, unit := g[i], x[i], l[i], u[i], w[i]
		weight, v := 0.0, 0.0
		if isFree(at, slope, low, high) {
			weight, v = 1/float64(d[i]), -gain*slope
			terms, inverse := magnitude(at, slope, c[i], unit), 1/unit
			scaled = greater(abs(slope)*inverse, scaled)
			plain = greater(abs(slope), plain)
			cMax = greater(abs(c[i])*inverse, cMax)
			termsMax = greater(terms*inverse, termsMax)
			relative = greater(abs(slope)/terms, relative)
		}
		before := float64(inv[i])
		if weight == 0 && before != 0 || weight != 0 && before == 0 {
			changed++
		}
		inv[i], r[i] = float32(weight), float32(v)
	}
	return scaled, plain, cMax, termsMax, relative, changed
}

// saturateHeldGo is Saturate for the shift of such a working set.
//
//kernel:slice
func saturateHeldGo(saturated, inv, d []float32, ceiling float32) {
	for i := range saturated {
		v := ceiling * d[i]
		if inv[i] != 0 {
			v = 0
		}
		saturated[i] = v
	}
}

// loadSingleGo sets shift = scale·wideShift and r = gain·b, but for the variables
// that the cycle will hold, where both stay finite. It returns the largest other |b|.
//
//kernel:slice
func loadSingleGo(shift, r []float32, wideShift, b []float64, scale, gain float64) (largest float64) {
	for i := range b {
		hold, v := scale*wideShift[i], b[i]
		if hold > heldShift {
			hold, v = 2*heldShift, 0
		}
		largest = greater(abs(v), largest)
		shift[i], r[i] = float32(hold), float32(gain*v)
	}
	return largest
}

// widenSingleGo sets dst = ax.
//
//kernel:slice
func widenSingleGo(dst []float64, x []float32, a float64) {
	for i := range dst {
		dst[i] = a * float64(x[i])
	}
}

// innerSingleGo returns a·xᵀy.
//
//kernel:slice
func innerSingleGo(x, y []float32, a float64) (sum float64) {
	for i := range x {
		sum += a * float64(x[i]) * float64(y[i])
	}
	return sum
}

// turnSingleGo sets p ← z + βp.
//
//kernel:slice
func turnSingleGo(p, z []float32, beta float32) {
	for i := range p {
		p[i] = z[i] + beta*p[i]
	}
}

// shiftedSingleGo completes q = (scale·H + diag(shift))p from hp = Hp, and returns
// pᵀq and pᵀp.
//
//kernel:slice
func shiftedSingleGo(q, p, shift []float32, hp []float64, scale float64) (curvature, length float64) {
	for i := range hp {
		along := float64(p[i])
		v := scale*hp[i] + float64(shift[i])*along
		curvature += along * v
		length += along * along
		q[i] = float32(v)
	}
	return curvature, length
}

// advanceSingleGo is Advance. It returns Σ inv·r² before the step and after it.
//
//kernel:slice
func advanceSingleGo(x, r, p, q, inv []float32, alpha, first float64) (before, after float64) {
	for i := range x {
		old, rest, weight := float64(x[i]), float64(r[i]), float64(inv[i])
		if first != 0 {
			old = 0
		}
		v := rest - alpha*float64(q[i])
		if weight == 0 {
			v = 0
		}
		before += rest * rest * weight
		after += v * v * weight
		x[i], r[i] = float32(old+alpha*float64(p[i])), float32(v)
	}
	return before, after
}

// projectedStepSingleGo sets dst = P(x + as).
//
//kernel:slice
func projectedStepSingleGo(dst, x []float64, s []float32, l, u []float64, a float64) {
	for i := range dst {
		dst[i] = clamp(x[i]+a*float64(s[i]), l[i], u[i])
	}
}
