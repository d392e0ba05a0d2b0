package kernel

import "math"

// shiftedGo completes q = (H + diag(shift))p from hp = Hp, with zero where the
// shift is infinite. It returns pᵀq and Σ(wp)².
//
//kernel:slice
func shiftedGo(q, hp, p, shift, w []float64) (curvature, length float64) {
	for i := range hp {
		v := hp[i] + shift[i]*p[i]
		if shift[i] == math.Inf(1) {
			v = 0
		}
		unit := w[i] * p[i]
		curvature += p[i] * v
		length += unit * unit
		q[i] = v
	}
	return curvature, length
}

// curvatureGo returns dᵀHd, given hd = Hd, and Σ(wd)².
//
//kernel:slice
func curvatureGo(hd, d, w []float64) (curvature, length float64) {
	for i := range hd {
		curvature += d[i] * hd[i]
		length += (w[i] * d[i]) * (w[i] * d[i])
	}
	return curvature, length
}

// gradientGo completes g = Hx + c from hx = Hx, and returns cᵀx + ½xᵀHx.
//
//kernel:slice
func gradientGo(g, hx, x, c []float64) (objective float64) {
	for i := range hx {
		objective += x[i] * (c[i] + 0.5*hx[i])
		g[i] = hx[i] + c[i]
	}
	return objective
}

// regradientGo is Gradient at y, where g holds the gradient at x. It also
// returns the change in the objective, which for a quadratic is exactly the
// step times the mean gradient, and suffers no cancellation.
//
//kernel:slice
func regradientGo(g, hy, y, x, c []float64) (objective, change float64) {
	for i := range hy {
		next := hy[i] + c[i]
		objective += y[i] * (c[i] + 0.5*hy[i])
		change += 0.5 * (g[i] + next) * (y[i] - x[i])
		g[i] = next
	}
	return objective, change
}

// residualGo returns Σr²/(w² + shift), which is the same in any units, and
// max|r|. Variables with an infinite shift count in neither. It also counts
// the variables in which the shift makes a difference to those, now or later.
//
//kernel:space
func residualGo(r, shift, w []float64) (squares, largest, shifted float64) {
	for i := range r {
		squares += r[i] * (r[i] / (w[i]*w[i] + shift[i]))
		if shift[i] < math.Inf(1) {
			largest = greater(abs(r[i]), largest)
		}
		if shift[i] > 0 && (shift[i] < math.Inf(1) || r[i] != 0) {
			shifted++
		}
	}
	return squares, largest, shifted
}

// advanceGo takes a step of CG, x ← x + αp and r ← r − αq, and returns what
// Residual would of the new r. If first is not zero, the old x counts as zero.
//
//kernel:space
func advanceGo(x, r, p, q, shift, w []float64, alpha, first float64) (squares, largest float64) {
	for i := range x {
		old := x[i]
		if first != 0 {
			old = 0
		}
		x[i] = old + alpha*p[i]
		v := r[i] - alpha*q[i]
		r[i] = v
		squares += v * (v / (w[i]*w[i] + shift[i]))
		if shift[i] < math.Inf(1) {
			largest = greater(abs(v), largest)
		}
	}
	return squares, largest
}

// jacobiGo sets z = r/(w² + shift) and returns rᵀz.
//
//kernel:space
func jacobiGo(z, r, shift, w []float64) (rz float64) {
	for i := range z {
		v := r[i] / (w[i]*w[i] + shift[i])
		rz += r[i] * v
		z[i] = v
	}
	return rz
}

// chebyshevGo takes a step of Chebyshev's iteration, given q = (H + diag(shift))z:
// d ← a·d + b(r − q)/(w² + shift), then z ← z + d.
//
//kernel:space
func chebyshevGo(z, d, r, q, shift, w []float64, a, b float64) {
	for i := range z {
		v := a*d[i] + b*(r[i]-q[i])/(w[i]*w[i]+shift[i])
		d[i] = v
		z[i] += v
	}
}

// regulariseGo sets dst = shift + λw².
//
//kernel:space
func regulariseGo(dst, shift, w []float64, lambda float64) {
	for i := range dst {
		dst[i] = shift[i] + lambda*w[i]*w[i]
	}
}

// rootScaleGo sets dst = x·√(w² + shift), and to zero where the shift is
// infinite. White noise so scaled is a residual that favours no variable.
//
//kernel:space
func rootScaleGo(dst, x, shift, w []float64) {
	for i := range dst {
		v := x[i] * sqrt(w[i]*w[i]+shift[i])
		if shift[i] == math.Inf(1) {
			v = 0
		}
		dst[i] = v
	}
}

// shiftEnergyGo returns Σ shift·p², where p is zero if the shift is infinite.
//
//kernel:space
func shiftEnergyGo(p, shift []float64) (sum float64) {
	for i := range p {
		if p[i] != 0 {
			sum += shift[i] * p[i] * p[i]
		}
	}
	return sum
}

// normalResidualGo takes damping·(x + s) + shift·s from r, sets it to zero where
// the shift is infinite, and returns what Residual would of the new r.
//
//kernel:space
func normalResidualGo(r, s, x, shift, w []float64, damping float64) (squares, largest float64) {
	for i := range r {
		v := r[i] - damping*(x[i]+s[i]) - shift[i]*s[i]
		if shift[i] == math.Inf(1) {
			v = 0
		}
		squares += v * (v / (w[i]*w[i] + shift[i]))
		largest = greater(abs(v), largest)
		r[i] = v
	}
	return squares, largest
}

// largestRatioGo returns max|r/w|.
//
//kernel:space
func largestRatioGo(r, w []float64) (largest float64) {
	for i := range r {
		largest = greater(abs(r[i]/w[i]), largest)
	}
	return largest
}
