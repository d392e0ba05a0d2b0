package kernel

import "math"

// fillGo sets every element of dst to a.
//
//kernel:space
func fillGo(dst []float64, a float64) {
	for i := range dst {
		dst[i] = a
	}
}

// scaleGo sets dst = ax.
//
//kernel:space
func scaleGo(dst, x []float64, a float64) {
	for i := range dst {
		dst[i] = a * x[i]
	}
}

// combineGo sets dst = ax + by.
//
//kernel:space
func combineGo(dst, x, y []float64, a, b float64) {
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// multiplyGo sets dst to the elementwise product of x and y.
//
//kernel:space
func multiplyGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// divideGo sets dst to the elementwise quotient of x and y.
//
//kernel:space
func divideGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] / y[i]
	}
}

// dotGo returns xᵀy.
//
//kernel:space
func dotGo(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// innerGo returns xᵀy.
//
//kernel:slice
func innerGo(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// sizeGo returns Σ(wx)² and max|wx|: the size of x in its variables' units.
//
//kernel:space
func sizeGo(x, w []float64) (squares, largest float64) {
	for i := range x {
		v := w[i] * x[i]
		squares += v * v
		largest = greater(abs(v), largest)
	}
	return squares, largest
}

// summariseGo returns max|x|, the number of elements that are not finite, and the
// number that differ from a.
//
//kernel:space
func summariseGo(x []float64, a float64) (largest, infinite, others float64) {
	for i := range x {
		largest = greater(abs(x[i]), largest)
		if x[i]-x[i] != 0 {
			infinite++
		}
		if x[i] != a {
			others++
		}
	}
	return largest, infinite, others
}

// othersGo counts the elements that differ from a.
//
//kernel:slice
func othersGo(x []float64, a float64) (others float64) {
	for i := range x {
		if x[i] != a {
			others++
		}
	}
	return others
}

// holdGo sets dst to x, and to zero where the shift is infinite.
//
//kernel:space
func holdGo(dst, x, shift []float64) {
	for i := range dst {
		v := x[i]
		if shift[i] == math.Inf(1) {
			v = 0
		}
		dst[i] = v
	}
}
