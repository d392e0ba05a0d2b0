package kernel

import "math"

// typicalShiftGo returns the sums of v·shift and of v, for the weights
// v = (d/(d + shift))², which fade as a variable comes to be held.
//
//kernel:space
func typicalShiftGo(shift []float64, d float64) (sum, weights float64) {
	for i := range shift {
		if shift[i] < math.Inf(1) {
			share := d / (d + shift[i])
			sum += share * shift[i] * share
			weights += share * share
		}
	}
	return sum, weights
}

// attenuateGo sets z = s·r, where s = min(1, (d + typical)/(d + shift)).
//
//kernel:space
func attenuateGo(z, r, shift []float64, d, typical float64) {
	for i := range z {
		z[i] = r[i] * lesser((d+typical)/(d+shift[i]), 1)
	}
}

// blendGo sets z = s·z + (1 − s)·r/(d + shift), with the s of Attenuate, and returns rᵀz.
//
//kernel:space
func blendGo(z, r, shift []float64, d, typical float64) (rz float64) {
	for i := range z {
		inverse := 1 / (d + shift[i])
		share := lesser((d+typical)*inverse, 1)
		v := share*z[i] + (1-share)*r[i]*inverse
		rz += r[i] * v
		z[i] = v
	}
	return rz
}

// reciprocalGo sets dst = 1/(max(|x|, least) + a).
//
//kernel:slice
func reciprocalGo(dst, x []float64, least, a float64) {
	for i := range dst {
		dst[i] = 1 / (greater(abs(x[i]), least) + a)
	}
}
