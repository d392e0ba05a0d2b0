package sparse

import (
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// emptyShare is the diagonal given to an empty row, relative to the least
	// of the others: small, so that any shift outweighs it.
	emptyShare = 1e-10

	// safeRange bounds diagonals, and their reciprocals, far enough from
	// overflow that sums and solves with them stay finite.
	safeRange = 1e250
)

// PositiveDiagonal returns a positive stand-in for the diagonal of a symmetric
// matrix: |aᵢᵢ|, or the largest magnitude in the row where that is zero, or a
// small value where the whole row is. It fails on entries that are not finite
// or are too near the ends of the floating-point range.
func (a *CSR) PositiveDiagonal(t *team.Team) ([]float64, error) {
	d := mem.Make[float64](a.Rows)
	t.For(a.Rows, a.RowCost(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			d[i] = a.rowScale(i)
		}
	})
	least := math.Inf(1)
	for i, v := range d {
		if v == 0 {
			continue
		}
		if !(1/safeRange <= v && v <= safeRange) {
			return nil, fmt.Errorf("row %d has an entry of magnitude %g, outside %g to %g", i, v, 1/safeRange, safeRange)
		}
		least = min(least, v)
	}
	if math.IsInf(least, 1) {
		least = 1
	}
	for i, v := range d {
		if v == 0 {
			d[i] = emptyShare * least
		}
	}
	return d, t.Err()
}

// rowScale returns |aᵢᵢ| if that is positive and the row is safe to work
// with, and otherwise the largest magnitude in the row, or NaN.
func (a *CSR) rowScale(i int) float64 {
	index, value := a.Row(i)
	var largest float64
	for _, v := range value {
		if v = math.Abs(v); v > largest || math.IsNaN(v) {
			largest = v
		}
	}
	if k := slices.Index(index, int32(i)); k >= 0 && value[k] != 0 && largest <= safeRange {
		return math.Abs(value[k])
	}
	return largest
}

// Radius returns Σ |aᵢⱼ| rootᵢ/rootⱼ over the columns j ≠ i. It is a Gershgorin
// radius of row i; with root the square roots of the diagonal, its ratio to that is
// the same in any units. A symmetric matrix is positive definite if its diagonal
// exceeds its radii.
func (a *CSR) Radius(i int, root []float64) (radius float64) {
	index, value := a.Row(i)
	for k, j := range index {
		if int(j) != i {
			radius += math.Abs(value[k]) / root[j]
		}
	}
	return radius * root[i]
}

// Span returns views of the entries of row i in the columns lo ≤ j < hi.
func (a *CSR) Span(i, lo, hi int) ([]int32, []float64) {
	index, value := a.Row(i)
	first, end := 0, len(index)
	for first < end && int(index[first]) < lo {
		first++
	}
	for end > first && int(index[end-1]) >= hi {
		end--
	}
	return index[first:end], value[first:end]
}

// Roots returns the square roots of d.
func Roots(d []float64) []float64 {
	root := mem.Make[float64](len(d))
	for i, v := range d {
		root[i] = math.Sqrt(v)
	}
	return root
}
