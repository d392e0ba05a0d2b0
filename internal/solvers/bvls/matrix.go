package bvls

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// A Matrix is what a Solver needs of A.
type Matrix interface {
	Dims() (rows, cols int)
	// Apply sets dst = Ax.
	Apply(dst, x []float64)
	// ApplyTranspose sets dst = Aᵀy.
	ApplyTranspose(dst, y []float64)
	// Column sets dst to column j.
	Column(dst []float64, j int)
}

// Dense is a Matrix stored by columns. One goroutine uses it at a time.
type Dense struct {
	rows, cols int
	entries    gemm.Matrix
	blas       *gemm.Shared
}

func newDense(t *team.Team, rows, cols int) *Dense {
	return &Dense{rows, cols, allocate(rows, cols), gemm.Share(t)}
}

// densify returns a copy of a. It fails only if t is cancelled.
func densify(t *team.Team, a Matrix) (*Dense, error) {
	rows, cols := a.Dims()
	d := newDense(t, rows, cols)
	for j := 0; j < cols && t.Err() == nil; j++ {
		a.Column(d.column(j), j)
	}
	return d, t.Err()
}

// copyRows is the matrix's Rows.
func (d *Dense) copyRows(dst gemm.Matrix, lo, hi int) {
	for j := range d.cols {
		copy(dst.Column(j, hi-lo), d.column(j)[lo:])
	}
}

// on returns the same matrix, for use on another team.
func (d *Dense) on(t *team.Team) *Dense { return &Dense{d.rows, d.cols, d.entries, gemm.Share(t)} }

func (d *Dense) column(j int) []float64 { return d.entries.Column(j, d.rows) }

// Dims returns the size of A.
func (d *Dense) Dims() (rows, cols int) { return d.rows, d.cols }

// Column sets dst to column j.
func (d *Dense) Column(dst []float64, j int) { copy(dst, d.column(j)) }

// Apply sets dst = Ax.
func (d *Dense) Apply(dst, x []float64) {
	clear(dst)
	d.blas.SubVec(dst, d.entries, x)
	scale(dst, -1)
}

// ApplyTranspose sets dst = Aᵀy.
func (d *Dense) ApplyTranspose(dst, y []float64) { d.blas.InnerVec(dst, d.entries, y) }

// Norms returns the length of each column.
func (d *Dense) Norms() []float64 {
	norms := make([]float64, d.cols)
	for j := range norms {
		norms[j] = norm(d.column(j))
	}
	return norms
}

// allocate returns a matrix of zeros. Long columns lie an odd number of cache
// lines apart, so that the entries of a row do not compete for one cache set.
func allocate(rows, cols int) gemm.Matrix {
	const line = 8
	stride := max(rows, 1)
	if rows > 4*line {
		stride = ((rows+line-1)/line | 1) * line
	}
	return gemm.Matrix{Data: mem.Make[float64](stride * (cols + 1)), Stride: stride}
}

// norm returns ‖x‖, for an x whose square is in range.
func norm(x []float64) float64 { return math.Sqrt(gemm.Dot(x, x)) }

func scale(x []float64, a float64) { floats.Scale(a, x) }

// subtract sets y ← y − a·x.
func subtract(y []float64, a float64, x []float64) { floats.AddScaled(y, -a, x[:len(y)]) }
