// Package matrix holds the operators that store their entries without a grid:
// symmetric sparse and dense matrices.
package matrix

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// pieceWork is about how many entries one piece of a reduction covers.
const pieceWork = 1 << 14

// streamRows returns the Stream of a matrix with n rows, whose mulRows sets dst
// to the rows of the product from row lo on, in whole blocks of the given size.
func streamRows(t *team.Team, n, entries, size int, mulRows func(dst, x []float64, lo int)) linop.Stream {
	perRow := 1 + entries/max(n, 1)
	rows := max(8, min(pieceWork/perRow, kernel.Block)) / size * size
	scratch := make([][]float64, t.Size())
	var x []float64
	var sink linop.Sink
	reducer := func(part, first int, out []team.Values) {
		if scratch[part] == nil {
			scratch[part] = make([]float64, min(rows, n))
		}
		for i := range out {
			lo := (first + i) * rows
			hx := scratch[part][:min(rows, n-lo)]
			mulRows(hx, x, lo)
			out[i] = team.Values{}
			sink(lo, hx, &out[i])
		}
	}
	return func(v []float64, s linop.Sink) team.Values {
		x, sink = v, s
		return t.Reduce((n+rows-1)/rows, rows*perRow, linop.SinkOps, reducer)
	}
}

// dominant reports whether a row with this diagonal entry passes Gershgorin's
// test for semidefiniteness, up to the rounding of a diagonal that was summed.
func dominant(diagonal float64, row []float64) bool {
	var sum float64
	for _, v := range row {
		sum += math.Abs(v)
	}
	return sum <= 2*diagonal*(1+kernel.Rounding)
}
