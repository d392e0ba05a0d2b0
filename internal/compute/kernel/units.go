package kernel

// unitsGo sets w = √|d| and returns the number of zeros.
//
//kernel:space
func unitsGo(w, d []float64) (zeros float64) {
	for i := range w {
		unit := sqrt(abs(d[i]))
		if unit == 0 {
			zeros++
		}
		w[i] = unit
	}
	return zeros
}

// defaultUnitsGo replaces the zeros of w by a, and marks them with 1 in unknown.
//
//kernel:space
func defaultUnitsGo(w, unknown []float64, a float64) {
	for i := range w {
		unit, mark := w[i], 0.0
		if unit == 0 {
			unit, mark = a, 1
		}
		w[i], unknown[i] = unit, mark
	}
}

// addMagnitudeGo adds a|y|/w to norms.
//
//kernel:space
func addMagnitudeGo(norms, y, w []float64, a float64) {
	for i := range norms {
		norms[i] += a * abs(y[i]) / w[i]
	}
}

// spreadGo returns the sum, count, maximum and reciprocal minimum of the norms
// that are marked unknown and are not zero.
//
//kernel:space
func spreadGo(norms, unknown []float64) (sum, rows, largest, inverse float64) {
	for i := range norms {
		if norms[i]*unknown[i] > 0 {
			sum += norms[i]
			rows++
			largest = greater(norms[i], largest)
			inverse = greater(1/norms[i], inverse)
		}
	}
	return sum, rows, largest, inverse
}

// rebalanceGo multiplies each unknown w by the root of its row's norm, unless zero.
//
//kernel:space
func rebalanceGo(w, norms, unknown []float64) {
	for i := range w {
		unit := w[i]
		if norms[i]*unknown[i] > 0 {
			unit *= sqrt(norms[i])
		}
		w[i] = unit
	}
}

// coupledGo returns the largest 1/w among the rows that are not zero.
//
//kernel:space
func coupledGo(w, norms, unknown []float64) (inverse float64) {
	for i := range w {
		if norms[i] > 0 || unknown[i] == 0 {
			inverse = greater(1/w[i], inverse)
		}
	}
	return inverse
}

// uncoupledGo sets w to a in the rows that are zero, and counts them.
//
//kernel:space
func uncoupledGo(w, norms, unknown []float64, a float64) (empty float64) {
	for i := range w {
		unit := w[i]
		if norms[i] == 0 && unknown[i] != 0 {
			unit = a
			empty++
		}
		w[i] = unit
	}
	return empty
}
