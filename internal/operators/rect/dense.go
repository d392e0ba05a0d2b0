package rect

import (
	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// denseEntryCost is the nanoseconds in which one core streams an entry.
	denseEntryCost = 0.3

	// A copy reads streams rows at a time, few enough for the processor to
	// prefetch. Threads share the elements of a line in multiples of chunk.
	streams = 8
	chunk   = 64
)

// dense stores A as contiguous lines along its longer side, so that vector
// loops are long: by columns if it is tall, and otherwise by rows.
type dense struct {
	rows, cols int
	data       []float64
}

// NewDense returns the rows × cols matrix whose entries at gives.
func NewDense(rows, cols int, at func(i, j int) float64) *Matrix {
	d := dense{rows, cols, mem.Make[float64](rows * cols)}
	down, across := d.strides()
	for first := 0; first < rows; first += streams { // in bands, to suit either order
		for j := range cols {
			for i := first; i < min(first+streams, rows); i++ {
				d.data[i*down+j*across] = at(i, j)
			}
		}
	}
	return &Matrix{rows: rows, cols: cols, form: d}
}

func (d dense) tall() bool { return d.rows >= d.cols }

// strides returns the distances from an entry to those below and beside it.
func (d dense) strides() (down, across int) {
	if d.tall() {
		return 1, d.rows
	}
	return d.cols, 1
}

func (d dense) lines() (count, length int) { return min(d.rows, d.cols), max(d.rows, d.cols) }

func (d dense) line(k int) []float64 {
	_, length := d.lines()
	return d.data[k*length:][:length]
}

// matrix has a column for each line.
func (d dense) matrix() gemm.Matrix { return gemm.Matrix{Data: d.data, Stride: max(d.rows, d.cols)} }

func (d dense) products(t *team.Team) (apply, transpose product) {
	if d.tall() {
		return d.combination(t), d.inners(t)
	}
	return d.inners(t), d.combination(t)
}

// inners returns the product that sets dst[k] to the inner product of line k with x.
func (d dense) inners(t *team.Team) product {
	count, length := d.lines()
	return loop(t, count, length, func(dst, x []float64, _, lo, hi int) {
		gemm.InnerVec(dst[lo:hi], d.matrix().From(0, lo), x)
	})
}

// combination returns the product that adds up line k times x[k]. It finishes
// one block of dst at a time, which stays in cache.
func (d dense) combination(t *team.Team) product {
	count, length := d.lines()
	return loop(t, ceilDiv(length, chunk), chunk*count, func(dst, x []float64, _, lo, hi int) {
		for at, end := lo*chunk, min(hi*chunk, length); at < end; at += kernel.Block {
			block := dst[at:min(at+kernel.Block, end)]
			clear(block)
			gemm.SubVec(block, d.matrix().From(at, 0), x)
			for i, v := range block {
				block[i] = 0 - v // never −0
			}
		}
	})
}

// A paddedSum shares no cache line with another thread's.
type paddedSum struct {
	kernel.Sum[float64]
	_ [64]byte
}

func ceilDiv(a, b int) int { return (a-1)/b + 1 }

func (d dense) columnSquares(t *team.Team, dst []float64) bool {
	t.For(d.cols, d.rows, func(_, lo, hi int) {
		if d.tall() {
			for j := lo; j < hi; j++ {
				dst[j] = kernel.Inner(d.line(j), d.line(j))
			}
			return
		}
		clear(dst[lo:hi])
		for i := range d.rows {
			for j, v := range d.line(i)[lo:hi] {
				dst[lo+j] += v * v
			}
		}
	})
	return true
}

func (d dense) cost() float64 { return denseEntryCost * float64(len(d.data)) }

func (dense) foreign() bool { return false }
