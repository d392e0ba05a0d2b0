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
//
// If A is singular, with the diagonal D and null vectors N for which NᵀDN = I, it
// solves with A + DNNᵀD. Merely replacing the zero pivots would pin a floating body
// at a few nodes. The rounding errors of its loads would all add up there, and CG
// would diverge at hundreds of times their size.
type Direct struct {
	n        int
	h, l     []float64 // H and the factor, by rows
	inverse  []float64 // reciprocals of the factor's diagonal; 0 holds a variable
	diagonal []float64 // D, and 0 at a held variable
	null     []float64 // N, one vector after another
	parts    []float64 // of the right-hand side along each of those
}

// NewDirect returns a solver for the symmetric n × n matrix h, stored by rows.
func NewDirect(n int, h []float64) *Direct {
	return &Direct{
		n: n, h: h, l: make([]float64, n*n), inverse: make([]float64, n),
		diagonal: make([]float64, n), null: make([]float64, 0, n*n), parts: make([]float64, 0, n),
	}
}

// Factor factors A = H + diag(shift). A shift of +Inf holds its variable at zero.
func (d *Direct) Factor(shift []float64) {
	n := d.n
	d.null, d.parts = d.null[:0], d.parts[:0]
	for i := range n {
		row := d.l[i*n : i*n+i]
		for j := range row {
			row[j] = (d.h[i*n+j] - floats.Dot(row[:j], d.l[j*n:j*n+j])) * d.inverse[j]
		}
		diagonal := math.Abs(d.h[i*n+i]) + shift[i]
		if d.inverse[i], d.diagonal[i] = 0, 0; !(diagonal > 0) || math.IsInf(diagonal, 1) {
			continue
		}
		d.inverse[i], d.diagonal[i] = 1/math.Sqrt(diagonal), diagonal
		switch pivot := diagonal - floats.Dot(row, row); {
		case pivot >= minPivot*diagonal:
			d.inverse[i] = 1 / math.Sqrt(pivot)
		case pivot >= -minPivot*diagonal:
			d.addNull(i)
		default: // indefinite: cut the row loose
			clear(row)
		}
	}
}

// Singular reports whether the last Factor took some mode for a null vector.
func (d *Direct) Singular() bool { return len(d.parts) > 0 }

// addNull adds the null vector L⁻ᵀeᵢ, which a zero pivot in row i reveals.
func (d *Direct) addNull(i int) {
	d.null = d.null[:len(d.null)+d.n]
	v := d.nullVector(len(d.parts))
	clear(v)
	v[i] = 1
	d.backward(v[:i+1])
	for k := range d.parts {
		floats.AddScaled(v, -d.inner(v, d.nullVector(k)), d.nullVector(k))
	}
	floats.Scale(1/math.Sqrt(d.inner(v, v)), v)
	d.parts = append(d.parts, 0)
}

func (d *Direct) nullVector(k int) []float64 { return d.null[k*d.n:][:d.n] }

// inner returns xᵀDy.
func (d *Direct) inner(x, y []float64) (sum float64) {
	for i, weight := range d.diagonal {
		sum += weight * x[i] * y[i]
	}
	return sum
}

// Solve overwrites x, the right-hand side b, with the solution
//
//	Q(LLᵀ)⁻¹Qᵀb + NNᵀb,   Q = I − NNᵀD.
func (d *Direct) Solve(x []float64) {
	for k := range d.parts {
		v := d.nullVector(k)
		d.parts[k] = floats.Dot(v, x)
		for i, weight := range d.diagonal {
			x[i] -= d.parts[k] * weight * v[i]
		}
	}
	for i := range x {
		x[i] = (x[i] - floats.Dot(d.l[i*d.n:][:i], x[:i])) * d.inverse[i]
	}
	d.backward(x)
	for k, part := range d.parts {
		floats.AddScaled(x, part-d.inner(x, d.nullVector(k)), d.nullVector(k))
	}
}

// backward solves with the transpose of the factor's first len(x) rows.
func (d *Direct) backward(x []float64) {
	for i := len(x) - 1; i >= 0; i-- {
		x[i] *= d.inverse[i]
		floats.AddScaled(x[:i], -x[i], d.l[i*d.n:][:i])
	}
}
