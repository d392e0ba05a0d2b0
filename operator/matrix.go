package operator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
)

// asymmetry is the relative difference of mirrored entries that is put down to rounding.
const asymmetry = 1e-12

// NewSparse returns the n × n matrix with values[k] in row rows[k] and column
// cols[k], counted from zero. Repeated entries add up, as in the assembly of
// finite elements. Both triangles must be given, and agree up to rounding.
func NewSparse(n int, rows, cols []int, values []float64) (Matrix, error) {
	a, err := fromTriplets(n, n, rows, cols, values)
	if err == nil {
		a, err = symmetrise(a)
	}
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return matrix.NewSparse(a, false), nil
}

// NewCSR returns a copy of a symmetric matrix in compressed sparse rows: row i has
// values[k] in column index[k], for start[i] ≤ k < start[i+1], counted from zero. In
// SciPy's terms the arguments are indptr, indices and data, of either CSR or CSC.
// The rules of [NewSparse] apply, but NewCSR takes less time and memory.
func NewCSR[S, I int32 | int64 | int](start []S, index []I, values []float64) (Matrix, error) {
	a, err := fromCompressed(start, index, values)
	if err == nil {
		a, err = symmetrise(a)
	}
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return matrix.NewSparse(a, false), nil
}

func fromCompressed[S, I int32 | int64 | int](start []S, index []I, values []float64) (*sparse.CSR, error) {
	n := len(start) - 1
	if n < 1 || n > sparse.MaxDim {
		return nil, fmt.Errorf("len(start) = %d: there must be from 1 to %d rows, and one more start", n+1, sparse.MaxDim)
	}
	if start[0] != 0 || int64(start[n]) != int64(len(index)) || len(values) != len(index) {
		return nil, fmt.Errorf("start runs from %d to %d, but there are %d indices and %d values", start[0], start[n], len(index), len(values))
	}
	a := &sparse.CSR{Rows: n, Cols: n, Start: make([]int, n+1), Index: mem.Make[int32](len(index)), Value: mem.Make[float64](len(index))}
	copy(a.Value, values)
	for i, end := range start[1:] {
		if end < start[i] || end > start[n] {
			return nil, fmt.Errorf("start[%d] = %d is not between %d and %d", i+1, end, start[i], start[n])
		}
		a.Start[i+1] = int(end)
		for k := start[i]; k < end; k++ {
			if index[k] < 0 || int64(index[k]) >= int64(n) {
				return nil, fmt.Errorf("entry %d is at (%d, %d), outside the %d × %d matrix", k, i, index[k], n, n)
			}
			a.Index[k] = int32(index[k])
		}
	}
	if err := finite.Check("values", values); err != nil {
		return nil, err
	}
	if a.Normalise(); finite.FirstNot(a.Value) >= 0 {
		return nil, errRepeats
	}
	return a, nil
}

var errRepeats = errors.New("repeated entries add up to a value that is not finite")

func fromTriplets(m, n int, rows, cols []int, values []float64) (*sparse.CSR, error) {
	if min(m, n) < 1 || max(m, n) > sparse.MaxDim {
		return nil, fmt.Errorf("a sparse matrix cannot be %d × %d: each size must be from 1 to %d", m, n, sparse.MaxDim)
	}
	if len(rows) != len(values) || len(cols) != len(values) {
		return nil, fmt.Errorf("there are %d rows, %d columns and %d values", len(rows), len(cols), len(values))
	}
	for k, i := range rows {
		if j := cols[k]; i < 0 || i >= m || j < 0 || j >= n {
			return nil, fmt.Errorf("entry %d is at (%d, %d), outside the %d × %d matrix", k, i, j, m, n)
		}
	}
	if err := finite.Check("values", values); err != nil {
		return nil, err
	}
	a := sparse.FromTriplets(m, n, rows, cols, values)
	if finite.FirstNot(a.Value) >= 0 {
		return nil, errRepeats
	}
	return a, nil
}

// symmetrise returns (A + Aᵀ)/2, if a is symmetric up to rounding. It may change a.
func symmetrise(a *sparse.CSR) (*sparse.CSR, error) {
	return a.Symmetrise(func(i, j int, v, mirror, diagonalI, diagonalJ float64) (float64, error) {
		if math.Abs(v-mirror) > asymmetry*max(math.Abs(v), math.Sqrt(math.Abs(diagonalI))*math.Sqrt(math.Abs(diagonalJ))) {
			return 0, fmt.Errorf("the matrix is not symmetric: entry (%d, %d) is %v but (%d, %d) is %v; %s", i, j, v, j, i, mirror, remedy(a, i, j))
		}
		return v/2 + mirror/2, nil
	})
}

// remedy says what to do about an entry (i, j) that differs from its mirror image.
func remedy(a *sparse.CSR, i, j int) string {
	// couples reports whether a row has an entry in the columns from lo to hi-1.
	couples := func(row, lo, hi int) bool {
		_, values := a.Span(row, lo, hi)
		return slices.ContainsFunc(values, func(v float64) bool { return v != 0 })
	}
	var lower, upper bool
	for row := range a.Rows {
		lower, upper = lower || couples(row, 0, row), upper || couples(row, row+1, a.Rows)
	}
	for _, row := range []int{i, j} {
		if lower && upper && !couples(row, 0, row) && !couples(row, row+1, a.Rows) {
			return linop.ReplacedRow(row)
		}
	}
	if lower && upper {
		return "if that is rounding, as in single precision, give (H + Hᵀ)/2"
	}
	return "give both triangles"
}

// FromSymmetric returns a copy of a gonum matrix: dense, or sparse if most of
// it is zero. Of a banded matrix it reads only the band.
func FromSymmetric(a mat.Symmetric) (Matrix, error) {
	if a == nil || a.SymmetricDim() < 1 {
		return nil, errors.New("operator: the matrix is empty")
	}
	n := a.SymmetricDim()
	band := n - 1
	if b, ok := a.(mat.Banded); ok {
		_, band = b.Bandwidth()
	}
	each := func(do func(i, j int, v float64)) {
		for i := range n {
			for j := max(0, i-band); j <= min(i+band, n-1); j++ {
				if v := a.At(min(i, j), max(i, j)); v != 0 {
					do(i, j, v)
				}
			}
		}
	}
	var err error
	var entries int
	each(func(i, j int, v float64) {
		if entries++; !finite.Is(v) && err == nil {
			err = fmt.Errorf("operator: entry (%d, %d) = %v is not finite", i, j, v)
		}
	})
	if err != nil {
		return nil, err
	}
	if entries/n >= n/4 {
		data := make([]float64, n*n)
		each(func(i, j int, v float64) { data[i*n+j] = v })
		return matrix.NewDense(n, data, false), nil
	}
	rows, cols, values := make([]int, 0, entries), make([]int, 0, entries), make([]float64, 0, entries)
	each(func(i, j int, v float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, v) })
	return NewSparse(n, rows, cols, values)
}
