package bvls

import "math"

// The nanoseconds that one core takes. They only steer choices, so a factor of
// two does no harm.
const (
	entryCost = 0.2  // for an entry of a product with a vector
	flopCost  = 0.05 // for an operation of a matrix product
	stepCost  = 500  // for the rest of a step
)

// A shape is what the cost of a solve depends on.
type shape struct {
	rows, cols int
	damped     bool
	// product is the nanoseconds of one product with A, and column of one column.
	product, column float64
}

// denseShape returns the shape of a matrix that stores all its entries.
func denseShape(rows, cols int) shape {
	return shape{rows: rows, cols: cols, product: entryCost * float64(rows) * float64(cols), column: float64(rows)}
}

// dense reports what Problem.Dense says.
func (s shape) dense() bool {
	return s.column < s.product && s.product >= denseShape(s.rows, s.cols).product/2
}

// vectorWork predicts the nanoseconds of a CG iteration on n variables, without its product.
func vectorWork(n int) float64 { return 3*float64(n) + 300 }

// guessProduct predicts the nanoseconds of a product with a function of the given size,
// as if it were a dense matrix or a fast transform, whichever is cheaper.
func guessProduct(rows, cols int) float64 {
	return min(denseShape(rows, cols).product, 50*float64(rows+cols))
}

// iteration predicts the nanoseconds of an iteration of CGLS.
func (s shape) iteration() float64 { return 2*s.product + vectorWork(s.rows+s.cols) }

// height returns the rows and the columns of Q, with at most so many variables free.
func (s shape) height(free int) (rows, cols float64) {
	if s.damped {
		return float64(s.rows + free), float64(free)
	}
	return float64(s.rows), float64(min(free, s.rows))
}

// step predicts the mean nanoseconds of a step that frees a variable or holds one.
func (s shape) step(free int) float64 {
	rows, k := s.height(free)
	price := (s.product + s.column) / 2
	if s.dense() {
		price = min(price, s.product/8+entryCost*shortlistSize*rows)
	}
	return price + entryCost*(3*rows+k)*k + float64(s.cols) + stepCost
}

// factor predicts the nanoseconds of a start with so many variables free.
func (s shape) factor(free int) float64 {
	rows, k := s.height(free)
	return (4*flopCost*rows*k + s.column) * k
}

// compression predicts the nanoseconds of Compress, or is +Inf if A is not tall
// enough to gain by it.
func (s shape) compression() float64 {
	m, n := float64(s.rows), float64(s.cols)
	if m < 1.25*n+2 && !(s.damped && m >= n/2) {
		return math.Inf(1)
	}
	return (2*flopCost*m*n + s.column) * n
}

// cost predicts the nanoseconds of a Fit that starts with so many variables
// free, and changes about as many.
func (s shape) cost(free int) float64 {
	direct := func(s shape) float64 {
		_, k := s.height(free)
		return s.factor(free) + (k+8)*s.step(free)
	}
	return min(direct(s), s.compression()+direct(denseShape(s.cols, s.cols)))
}

// batchCost predicts the nanoseconds of a Batch's set-up, and of each solve if so
// many variables end free and half of those change; and the most bytes that it
// needs on so many threads.
func (s shape) batchCost(free, threads int) (setUp, each, bytes float64) {
	m, n := float64(s.rows), float64(s.cols)
	reduced := denseShape(s.rows, s.cols)
	setUp, bytes = n*s.column, 8*m*n
	if reducible(s.rows, s.cols) {
		reduced = denseShape(s.cols, s.cols)
		setUp, each, bytes = setUp+6*flopCost*m*n*n, 4*flopCost*m*n, 2*bytes+16*n*n
	}
	reduced.damped = s.damped
	rows, k := reduced.height(s.cols)
	bytes += float64(threads) * (12*(rows+k)*k + 8*batchBlock*m)
	return setUp, each + float64(free/2+2)*reduced.step(free), bytes
}

// rootCost predicts the nanoseconds of Root, for a matrix of full rank.
func rootCost(n int) float64 {
	size := float64(n)
	return (flopCost*size/3 + 4) * size * size
}

// maxFree returns how many variables may be free within so many bytes. While the
// factor grows, it is held one and a half times.
func (s shape) maxFree(bytes float64) int {
	rows, squares := float64(s.rows), 1.0 // the factor has rows·k + squares·k² entries
	if s.damped {
		squares = 3
	}
	k := (math.Sqrt(rows*rows+4*squares*bytes/12) - rows) / (2 * squares)
	if !s.damped && k > rows {
		return s.cols
	}
	return int(min(k, float64(s.cols)))
}
