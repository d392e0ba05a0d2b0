package kernel

// The multigrid cycle works in float32 on a matrix scaled to order one. On a
// level, d is the smoother's diagonal, inv = 1/(d + shift), t = inv·b is the
// scaled right-hand side, and off is the product with the rest of the matrix.

// heldShift is the shift from which a variable counts as not moving.
const heldShift = 1e25

// narrowGo sets dst = ax.
//
//kernel:slice
func narrowGo(dst []float32, x []float64, a float64) {
	for i := range dst {
		dst[i] = float32(a * x[i])
	}
}

// narrowProductGo sets t = inv·(ab).
//
//kernel:slice
func narrowProductGo(t, inv []float32, b []float64, a float64) {
	for i := range t {
		v := float64(inv[i]) * (a * b[i])
		if float64(inv[i]) == 0 {
			v = 0
		}
		t[i] = float32(v)
	}
}

// widenGo sets dst = az and returns rᵀdst.
//
//kernel:slice
func widenGo(dst []float64, z []float32, r []float64, a float64) (rz float64) {
	for i := range dst {
		v := a * float64(z[i])
		rz += r[i] * v
		dst[i] = v
	}
	return rz
}

// saturateGo sets inv, and saturated = shift·top/(top + shift) with top = ceiling·d.
// It takes a negative shift, which the negative weights at the ends of splines can
// pass down, as zero.
//
//kernel:slice
func saturateGo(inv, saturated, shift, d []float32, ceiling float32) {
	for i := range inv {
		top, s := ceiling*d[i], greater(0, shift[i])
		v, part := 1/(d[i]+s), s/(top+s)
		if s > heldShift {
			v, part = 0, 1
		}
		inv[i], saturated[i] = v, part*top
	}
}

// productGo sets dst to the elementwise product of x and y.
//
//kernel:slice
func productGo(dst, x, y []float32) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// sweepGo sets dst = az + bt − c·inv·off, the form of every Jacobi sweep.
//
//kernel:slice
func sweepGo(dst, z, t, inv, off []float32, a, b, c float32) {
	for i := range dst {
		dst[i] = a*z[i] + b*t[i] - c*inv[i]*off[i]
	}
}

// defectGo sets dst to the residual of z, damped by d·inv.
//
//kernel:slice
func defectGo(dst, z, t, inv, off, d []float32) {
	for i := range dst {
		dst[i] = d[i] * (t[i] - z[i] - inv[i]*off[i])
	}
}

// correctGo adds to z the correction e, damped by d·inv.
//
//kernel:slice
func correctGo(z, e, inv, d []float32) {
	for i := range z {
		z[i] += d[i] * inv[i] * e[i]
	}
}

// gatherPairsGo restricts a line, whose odd nodes are the coarse ones. The
// weights are those of the even nodes before and after each, and next is the
// line from its second node on.
//
//kernel:slice
func gatherPairsGo[T Float](coarse, line, next, before, after []T) {
	for i := range coarse {
		coarse[i] = before[i]*line[2*i] + next[2*i] + after[i]*next[2*i+1]
	}
}

// spreadPairsGo interpolates a line: node 2i lies between the coarse values
// previous[i] and coarse[i], and node 2i+1 is the latter.
//
//kernel:slice
func spreadPairsGo[T Float](line, previous, coarse, left, right []T) {
	for i := range coarse {
		line[2*i] = left[i]*previous[i] + right[i]*coarse[i]
		line[2*i+1] = coarse[i]
	}
}

// projectedStepGo sets dst = P(x + s).
//
//kernel:slice
func projectedStepGo(dst, x, s, l, u []float64) {
	for i := range dst {
		dst[i] = clamp(x[i]+s[i], l[i], u[i])
	}
}

// relaxGo takes a projected Jacobi step, dst = P(x − ω·inv·(hx + c)).
//
//kernel:slice
func relaxGo(dst, x, hx, c, l, u, inv []float64, omega float64) {
	for i := range dst {
		dst[i] = clamp(x[i]-omega*inv[i]*(hx[i]+c[i]), l[i], u[i])
	}
}

// addAbsGo adds |x| to dst.
//
//kernel:slice
func addAbsGo(dst, x []float64) {
	for i := range dst {
		dst[i] += abs(x[i])
	}
}

// dominanceGo returns the largest off/|d|, and the largest |d| and 1/|d| among
// the d that are not zero, and counts the d that are negative and zero.
//
//kernel:slice
func dominanceGo(d, off []float64) (ratio, largest, inverse, negative, zero float64) {
	for i := range d {
		ratio = greater(off[i]/abs(d[i]), ratio)
		largest = greater(abs(d[i]), largest)
		if d[i] != 0 {
			inverse = greater(1/abs(d[i]), inverse)
		} else {
			zero++
		}
		if d[i] < 0 {
			negative++
		}
	}
	return ratio, largest, inverse, negative, zero
}

// safeDiagonalGo splits the diagonal h, scaled by a, into the smoother's d and
// the rest. With d ≥ (|h| + off)/2 the spectrum of d⁻¹H lies below 2.
//
//kernel:slice
func safeDiagonalGo(d, rest []float32, h, off []float64, a float64) {
	for i := range d {
		safe := a * greater(abs(h[i]), 0.5*(abs(h[i])+off[i]))
		if safe == 0 {
			safe = 1
		}
		d[i], rest[i] = float32(safe), float32(a*h[i]-safe)
	}
}

// interpolationGo turns the sums of a row's entries before, level with and
// after its node along an axis into the weights of the two coarse neighbours.
// The row's excess counts only as far as the two sides differ (Dendy, 1982),
// so that constants are kept exactly away from a Dirichlet boundary.
//
//kernel:slice
func interpolationGo(before, level, after []float64) {
	for i := range before {
		left, right := abs(before[i]), abs(after[i])
		both, excess := left+right, greater(before[i]+level[i]+after[i], 0)
		scale := 1 / (both + excess*(abs(left-right)/both))
		if both == 0 {
			scale = 0
		}
		before[i], after[i] = left*scale, right*scale
	}
}

// addTripleGo adds the elementwise product of a, h and b to dst.
//
//kernel:slice
func addTripleGo(dst, a, h, b []float64) {
	for i := range dst {
		dst[i] += a[i] * h[i] * b[i]
	}
}

// addTripleEvenGo is AddTriple with the even elements of h.
//
//kernel:slice
func addTripleEvenGo(dst, a, h, b []float64) {
	for i := range dst {
		dst[i] += a[i] * h[2*i] * b[i]
	}
}

// unzipGo parts a line into its even and its odd elements.
//
//kernel:slice
func unzipGo(even, odd, line []float64) {
	for i := range odd {
		even[i], odd[i] = line[2*i], line[2*i+1]
	}
}

// inverseSquareGo sets dst = 1/w².
//
//kernel:slice
func inverseSquareGo(dst, w []float64) {
	for i := range dst {
		dst[i] = 1 / (w[i] * w[i])
	}
}
