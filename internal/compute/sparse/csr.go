// Package sparse stores matrices by compressed rows.
package sparse

import (
	"math"
	"slices"
	"sort"

	"github.com/carom/carom/internal/compute/mem"
)

// MaxDim is the most rows or columns that a CSR can index.
const MaxDim = math.MaxInt32

// EntryBytes is the storage that one entry takes.
const EntryBytes = 12

// A CSR is a matrix in compressed sparse row form. Row i holds the columns
// Index[Start[i]:Start[i+1]], ascending and distinct, with the same range of
// Value. A symmetric matrix stores both triangles, so a row is also a column
// and products need no scatter.
type CSR struct {
	Rows, Cols int
	Start      []int
	Index      []int32
	Value      []float64
}

// FromTriplets returns the matrix with value[k] at (row[k], col[k]). Repeated
// entries add up in the order given. The indices must be in range.
func FromTriplets(rows, cols int, row, col []int, value []float64) *CSR {
	// Bucketing by column and then by row sorts every row in linear time.
	t := bucketed(cols, rows, len(value), func(put func(i, j int, v float64)) {
		for k, v := range value {
			put(col[k], row[k], v)
		}
	})
	a := t.Transpose()
	a.sumRepeats()
	return a
}

// Transpose returns Aᵀ.
func (a *CSR) Transpose() *CSR {
	return bucketed(a.Cols, a.Rows, len(a.Value), func(put func(i, j int, v float64)) {
		for i := range a.Rows {
			index, value := a.Row(i)
			for k, j := range index {
				put(int(j), i, value[k])
			}
		}
	})
}

// bucketed gathers by row, in order, the entries that each lists when called.
func bucketed(rows, cols, entries int, each func(put func(i, j int, v float64))) *CSR {
	a := &CSR{rows, cols, make([]int, rows+2), mem.Make[int32](entries), mem.Make[float64](entries)}
	each(func(i, _ int, _ float64) { a.Start[i+2]++ })
	for i := range rows {
		a.Start[i+2] += a.Start[i+1]
	}
	each(func(i, j int, v float64) {
		k := a.Start[i+1]
		a.Index[k], a.Value[k] = int32(j), v
		a.Start[i+1]++
	})
	a.Start = a.Start[:rows+1]
	return a
}

// Normalise sorts the rows of a, in place, and adds up repeated entries.
func (a *CSR) Normalise() {
	for i := range a.Rows {
		if index, value := a.Row(i); !slices.IsSorted(index) {
			sort.Stable(byColumn{index, value})
		}
	}
	a.sumRepeats()
}

// SamePattern reports whether a and b store the same entries.
func (a *CSR) SamePattern(b *CSR) bool {
	return a.Cols == b.Cols && slices.Equal(a.Start, b.Start) && slices.Equal(a.Index, b.Index)
}

func (a *CSR) sumRepeats() {
	kept, k := 0, 0
	for i := range a.Rows {
		for ; k < a.Start[i+1]; k++ {
			if kept > a.Start[i] && a.Index[kept-1] == a.Index[k] {
				a.Value[kept-1] += a.Value[k]
				continue
			}
			a.Index[kept], a.Value[kept] = a.Index[k], a.Value[k]
			kept++
		}
		a.Start[i+1] = kept
	}
	a.Index, a.Value = a.Index[:kept], a.Value[:kept]
}

// Row returns views of the columns and values of row i.
func (a *CSR) Row(i int) ([]int32, []float64) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Index[lo:hi], a.Value[lo:hi]
}

// At returns the entry (i, j).
func (a *CSR) At(i, j int) float64 {
	index, value := a.Row(i)
	if k, ok := slices.BinarySearch(index, int32(j)); ok {
		return value[k]
	}
	return 0
}

// RowCost returns the work of passing over an average row, as for team.For.
func (a *CSR) RowCost() int { return 1 + len(a.Value)/max(a.Rows, 1) }

// PlusIdentity returns A + dI, for a square A.
func (a *CSR) PlusIdentity(d float64) *CSR {
	sum := &CSR{a.Rows, a.Cols, make([]int, a.Rows+1), mem.Make[int32](len(a.Index) + a.Rows)[:0], mem.Make[float64](len(a.Value) + a.Rows)[:0]}
	for i := range a.Rows {
		index, value := a.Row(i)
		k, _ := slices.BinarySearch(index, int32(i))
		sum.Index = append(append(append(sum.Index, index[:k]...), int32(i)), index[k:]...)
		sum.Value = append(append(append(sum.Value, value[:k]...), d), value[k:]...)
		sum.Start[i+1] = len(sum.Index)
	}
	sum.sumRepeats()
	return sum
}
