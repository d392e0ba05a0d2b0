package lanczos

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Tridiagonal is the symmetric matrix of a process, with diagonal alpha and
// off-diagonal beta. The last beta couples it to the next basis vector.
//
// Its extreme eigenpairs take O(k) memory here, where a full decomposition
// would take O(k²) for the thousands of steps that a bare operator may need.
type Tridiagonal struct {
	alpha, beta []float64
	y, pivots   []float64
}

// Steps returns the order of T.
func (t *Tridiagonal) Steps() int { return len(t.alpha) }

// pivot returns pivot k of the LDLᵀ factors of T − θI, given the one before.
func (t *Tridiagonal) pivot(k int, before, theta float64) float64 {
	if k == 0 {
		return t.alpha[0] - theta
	}
	return t.alpha[k] - theta - t.beta[k-1]*(t.beta[k-1]/before)
}

// Norm returns Gershgorin's bound on the eigenvalues of T.
func (t *Tridiagonal) Norm() (norm float64) {
	var before float64
	for k, alpha := range t.alpha {
		norm, before = max(norm, math.Abs(alpha)+before+t.beta[k]), t.beta[k]
	}
	return norm
}

// extreme returns a number just outside the spectrum, on the left if sign is 1
// and on the right if it is −1, by bisection on the signs of the pivots.
func (t *Tridiagonal) extreme(sign float64) float64 {
	const bits = 56
	outside := -sign * (1.01*t.Norm() + math.SmallestNonzeroFloat64)
	inside := -outside
	for range bits {
		theta, pivot, definite := (outside+inside)/2, 0.0, true
		for k := 0; k < len(t.alpha) && definite; k++ {
			pivot = t.pivot(k, pivot, theta)
			definite = sign*pivot > 0
		}
		if definite {
			outside = theta
		} else {
			inside = theta
		}
	}
	return outside
}

// Rightmost returns the largest eigenvalue of T.
func (t *Tridiagonal) Rightmost() float64 { return t.extreme(-1) }

// Leftmost returns the least eigenvalue of T and the norm of its Ritz pair's residual.
func (t *Tridiagonal) Leftmost() (value, residual float64) {
	n, theta := len(t.alpha), t.extreme(1)
	t.y, t.pivots = slices.Grow(t.y[:0], n)[:n], slices.Grow(t.pivots[:0], n)[:n]
	y, d := t.y, t.pivots
	for k := range n {
		d[k] = t.pivot(k, d[max(k-1, 0)], theta)
		y[k] = float64(1 - 2*(k%2)) // the signs of the eigenvector, as beta > 0
	}
	for range 2 { // inverse iteration
		for k := 1; k < n; k++ {
			y[k] -= t.beta[k-1] / d[k-1] * y[k-1]
		}
		least := slices.Min(d)
		y[n-1] *= least / d[n-1]
		for k := n - 2; k >= 0; k-- {
			y[k] = y[k]*(least/d[k]) - t.beta[k]/d[k]*y[k+1]
		}
		floats.Scale(1/floats.Norm(y, 2), y)
	}
	return theta, math.Abs(t.beta[n-1] * y[n-1])
}
