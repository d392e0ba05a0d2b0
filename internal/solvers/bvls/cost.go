package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
)

// The nanoseconds that one core takes. They only steer choices, so a factor of
// two does no harm.
const (
	entryCost = 0.2  // for an entry of a product with a vector
	flopCost  = 0.05 // for an operation of a matrix product
	stepCost  = 500  // for the rest of a step
)

// A Shape is what the cost of a solve depends on.
type Shape struct {
	Rows, Cols int
	Damped     bool
	// Product is the nanoseconds of one product with A, and Column of one column.
	Product, Column float64
}

// DenseShape returns the shape of a matrix that stores all its entries.
func DenseShape(rows, cols int) Shape {
	return Shape{Rows: rows, Cols: cols, Product: entryCost * float64(rows) * float64(cols), Column: float64(rows)}
}

// dense reports what Problem.Dense says.
func (s Shape) dense() bool {
	return s.Column < s.Product && s.Product >= DenseShape(s.Rows, s.Cols).Product/2
}

// height returns the rows and the columns of Q, with at most so many variables free.
func (s Shape) height(free int) (rows, cols float64) {
	if s.Damped {
		return float64(s.Rows + free), float64(free)
	}
	return float64(s.Rows), float64(min(free, s.Rows))
}

// step predicts the mean nanoseconds of a step that frees a variable or holds one.
func (s Shape) step(free int) float64 {
	rows, k := s.height(free)
	price := (s.Product + s.Column) / 2
	if s.dense() {
		price = min(price, s.Product/8+entryCost*shortlistSize*rows)
	}
	return price + entryCost*(3*rows+k)*k + float64(s.Cols) + stepCost
}

// factor predicts the nanoseconds of a start with so many variables free.
func (s Shape) factor(free int) float64 {
	rows, k := s.height(free)
	return (4*flopCost*rows*k + s.Column) * k
}

// compression predicts the nanoseconds of Compress, or is +Inf if A is not tall
// enough to gain by it.
func (s Shape) compression() float64 {
	m, n := float64(s.Rows), float64(s.Cols)
	if m < 1.25*n+2 && !(s.Damped && m >= n/2) {
		return math.Inf(1)
	}
	return (2*flopCost*m*n + s.Column) * n
}

// Cost predicts the nanoseconds of a Fit that starts with so many variables
// free, and changes about as many.
func (s Shape) Cost(free int) float64 {
	direct := func(s Shape) float64 {
		_, k := s.height(free)
		return s.factor(free) + (k+8)*s.step(free)
	}
	return min(direct(s), s.compression()+direct(DenseShape(s.Cols, s.Cols)))
}

// BatchCost predicts the nanoseconds of a Batch's set-up, and of each solve if so
// many variables end free and half of those change; and the most bytes that it
// needs on so many threads.
func (s Shape) BatchCost(free, threads int) (setUp, each, bytes float64) {
	m, n := float64(s.Rows), float64(s.Cols)
	reduced := DenseShape(s.Rows, s.Cols)
	setUp, bytes = n*s.Column, 8*m*n
	if reducible(s.Rows, s.Cols) {
		reduced = DenseShape(s.Cols, s.Cols)
		setUp, each, bytes = setUp+6*flopCost*m*n*n, 4*flopCost*m*n, 2*bytes+16*n*n
	}
	reduced.Damped = s.Damped
	rows, k := reduced.height(s.Cols)
	bytes += float64(threads) * (12*(rows+k)*k + 8*batchBlock*m)
	return setUp, each + float64(free/2+2)*reduced.step(free), bytes
}

// RootCost predicts the nanoseconds of Root, for a matrix of full rank.
func RootCost(n int) float64 {
	size := float64(n)
	return (flopCost*size/3 + 4) * size * size
}

// MaxFree returns how many variables may be free within so many bytes. While the
// factor grows, it is held one and a half times.
func (s Shape) MaxFree(bytes float64) int {
	rows, squares := float64(s.Rows), 1.0 // the factor has rows·k + squares·k² entries
	if s.Damped {
		squares = 3
	}
	k := (math.Sqrt(rows*rows+4*squares*bytes/12) - rows) / (2 * squares)
	if !s.Damped && k > rows {
		return s.Cols
	}
	return int(min(k, float64(s.Cols)))
}

// Deficient reports whether most eigenvalues of a semidefinite matrix are
// negligible beside the others, as in an ill-posed problem. Iterative methods then
// crawl, and few variables end free.
//
// It takes a few steps of the conjugate residual method on the random vector z,
// which it overwrites. They remove z's part along the eigenvalues that matter, and
// along a few outliers, so what is left shows the share of the others.
func Deficient(apply func(dst, x []float64), z []float64) bool {
	const steps, share = 4, 0.5
	hz, hp := make([]float64, len(z)), make([]float64, len(z))
	goal, rho := share*gemm.Dot(z, z), 1.0
	for range steps {
		apply(hz, z)
		next := gemm.Dot(z, hz)
		if !(next > 0) {
			return next == 0
		}
		scale(hp, next/rho)
		subtract(hp, -1, hz) // Hp ← Hz + βHp
		rho = next
		if subtract(z, rho/gemm.Dot(hp, hp), hp); gemm.Dot(z, z) < goal {
			return false
		}
	}
	return true
}
