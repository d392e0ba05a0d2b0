package cycle

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// DirectSize is the most unknowns that a coarsest level should have.
const DirectSize = 64

// minPivot is the size, relative to its diagonal entry, below which a pivot may
// be only the rounding error of a singular operator, such as a pure Neumann
// problem's. Dividing by it would swamp the cycle with noise.
const minPivot = 1e-7

// Direct solves the coarsest level by a dense Cholesky factorisation, changed
// where need be so that it is always positive definite.
type Direct struct {
	n       int
	h, l    []float64 // H and the factor, by rows
	inverse []float64 // reciprocals of the factor's diagonal; 0 holds a variable
}

// NewDirect returns a solver for the symmetric n × n matrix h, stored by rows.
func NewDirect(n int, h []float64) *Direct {
	return &Direct{n: n, h: h, l: make([]float64, n*n), inverse: make([]float64, n)}
}

// Factor factors H + diag(shift). A shift of +Inf holds its variable at zero.
func (d *Direct) Factor(shift []float64) {
	n := d.n
	for i := range n {
		row := d.l[i*n : i*n+i]
		for j := range row {
			row[j] = (d.h[i*n+j] - floats.Dot(row[:j], d.l[j*n:j*n+j])) * d.inverse[j]
		}
		diagonal := math.Abs(d.h[i*n+i]) + shift[i]
		pivot := diagonal - floats.Dot(row, row)
		if pivot < -minPivot*diagonal { // indefinite: cut the row loose
			clear(row)
			pivot = diagonal
		}
		if pivot < minPivot*diagonal {
			pivot = diagonal
		}
		if d.inverse[i] = 0; pivot > 0 {
			d.inverse[i] = 1 / math.Sqrt(pivot)
		}
	}
}

// Solve overwrites x, the right-hand side, with the solution.
func (d *Direct) Solve(x []float64) {
	n := d.n
	for i := range n {
		x[i] = (x[i] - floats.Dot(d.l[i*n:i*n+i], x[:i])) * d.inverse[i]
	}
	for i := n - 1; i >= 0; i-- {
		x[i] *= d.inverse[i]
		floats.AddScaled(x[:i], -x[i], d.l[i*n:i*n+i])
	}
}
