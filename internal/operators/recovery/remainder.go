package recovery

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// A remainder describes what is left to find.
type remainder struct {
	rows    int     // that are open
	misfit  float64 // the geometric mean of theirs, relative to their size
	crowded float64 // the mean number of their cells in the last table that hold something
	small   float64 // the relative size of the smaller of those cells
	known   float64 // the mean number of entries in all rows
}

// check compares each row with the verifier, and opens or closes it.
func (d *decoder) check() remainder {
	const open, misfits, known, cells, logs, squares = 0, 1, 2, 3, 4, 5
	n, w := len(d.rows), d.verifier
	sums := d.h.Space.Team.Reduce((n+kernel.Block-1)/kernel.Block, rowCost*kernel.Block, "++++++", func(_, first int, out []team.Values) {
		clear(out)
		for i := first * kernel.Block; i < min((first+len(out))*kernel.Block, n); i++ {
			r, sum := &d.rows[i], &out[i/kernel.Block-first]
			if sum[known] += float64(len(r.entries)); !r.open && int(r.checked) == len(r.entries) {
				continue
			}
			r.checked = int32(len(r.entries))
			misfit, largest := w.misfit(i, r.entries)
			w.size[i] = max(w.size[i], largest) // two products may understate it by chance
			if r.open = misfit > w.tolerance(i); !r.open {
				continue
			}
			sum[open]++
			sum[misfits] += math.Logb(misfit / w.size[i])
			d.eachCrowded(i, func(size float64) {
				exponent := math.Logb(size / w.size[i])
				sum[cells]++
				sum[logs] += exponent
				sum[squares] += exponent * exponent
			})
		}
	})
	left := remainder{int(sums[open]), math.Exp2(sums[misfits] / sums[open]), sums[cells] / sums[open], 0, sums[known] / float64(n)}
	if left.small = left.misfit; sums[cells] > 0 {
		mean := sums[logs] / sums[cells]
		left.small = math.Exp2(mean - math.Sqrt(max(0, sums[squares]/sums[cells]-mean*mean)))
	}
	return left
}

// eachCrowded visits the cells of row i in the last table that hold something.
func (d *decoder) eachCrowded(i int, visit func(size float64)) {
	if len(d.tables) == 0 {
		return
	}
	t, tol := d.tables[len(d.tables)-1], d.verifier.cellTolerance(i)
	for cell := range slices.Chunk(t.row(i), 1+t.digits) {
		if size := math.Abs(cell[0]); size > tol {
			visit(size)
		}
	}
}
