// Package ichol preconditions A + diag(shift) by an incomplete Cholesky
// factorisation without fill, IC(0):
//
//	M = (D + L)D⁻¹(D + L)ᵀ,
//
// where L has the pattern of A's strict lower triangle, and M equals the
// matrix on that pattern and on the diagonal.
//
// Even if A is positive definite, the pivots D need not be positive, nor the
// triangular solves stable. The diagonal is then raised by a growing share of
// each row's size (Manteuffel's remedy) until they are.
package ichol

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// minPivot is the least pivot, relative to its diagonal entry, that can be
	// told from the rounding error of a singular matrix.
	minPivot = 1e-10

	// The boost doubles from minBoost to maxBoost, which makes every row
	// strictly dominant, so that IC(0) cannot break down.
	minBoost = 1.0 / 2048
	maxBoost = 2

	// maxGain bounds the Rayleigh quotient of M⁻¹A in a stable factorisation.
	// For an M-matrix it is below 2.
	maxGain = 3

	// pollRows is how many rows are factored between looks at the team's context.
	pollRows = 256
)

// A Factor is the preconditioner. It stores half of A and seven vectors, and
// factors and solves on one thread.
type Factor struct {
	team     *team.Team
	a        *sparse.CSR
	diagonal []float64   // positive stand-in for A's
	size     []float64   // the larger of a row's diagonal and its Gershgorin radius
	lower    *sparse.CSR // LD⁻¹
	inverse  []float64   // D⁻¹; 0 holds a variable
	work     []float64   // the row of L being formed, by column; otherwise zero
	probe    []float64   // a random vector in A's units
	response []float64   // M⁻¹probe
	hint     float64     // the last positive boost that worked
}

// New analyses the symmetric matrix a, which must not change afterwards.
// Update must precede the first Apply.
func New(t *team.Team, a *sparse.CSR) (*Factor, error) {
	n := a.Rows
	if err := mem.Check("incomplete Cholesky", sparse.EntryBytes*float64(len(a.Value)/2)+7*8*float64(n)); err != nil {
		return nil, err
	}
	diagonal, err := a.PositiveDiagonal(t)
	if err != nil {
		return nil, fmt.Errorf("incomplete Cholesky: %w", err)
	}
	lower, err := sparse.Plan{Rows: n, Cols: n, Cost: a.RowCost(), Source: func() sparse.RowFunc {
		return func(i int) ([]int32, []float64) { return a.Span(i, 0, i) }
	}}.Build(t)
	if err != nil {
		return nil, fmt.Errorf("incomplete Cholesky: %w", err)
	}
	f := &Factor{
		team: t, a: a, diagonal: diagonal, lower: lower,
		size: mem.Make[float64](n), inverse: mem.Make[float64](n), work: mem.Make[float64](n),
		response: mem.Make[float64](n),
	}
	root := sparse.Roots(diagonal)
	t.For(n, a.RowCost(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			f.size[i] = max(diagonal[i], a.Radius(i, root))
		}
	})
	f.probe = root
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range f.probe {
		f.probe[i] *= rng.Float64() - 0.5
	}
	return f, nil
}

// Update factors A + diag(shift), where shift ≥ 0 and +Inf holds a variable.
// After an error, Apply must wait for an Update that succeeds.
func (f *Factor) Update(shift []float64) error {
	// The matrix itself comes first, since a new shift may have cured it. The
	// search then resumes just below the hint, which can therefore fall again.
	for boost := 0.0; ; boost = max(2*boost, f.hint/2, minBoost) {
		rows := f.factor(shift, boost)
		if err := f.team.Err(); err != nil {
			return err
		}
		if rows == f.a.Rows && (boost >= maxBoost || f.isStable(shift)) {
			if boost > 0 {
				f.hint = boost
			}
			return nil
		}
		if boost >= maxBoost {
			return fmt.Errorf("incomplete Cholesky: row %d, with shift %g, has no positive pivot", rows, shift[rows])
		}
	}
}

// factor factors A + diag(shift + boost·size), and returns the number of rows
// done before a breakdown or cancellation.
func (f *Factor) factor(shift []float64, boost float64) int {
	for i := range f.a.Rows {
		if i%pollRows == 0 && f.team.Err() != nil {
			return i
		}
		diagonal := f.diagonal[i] + shift[i] + boost*f.size[i]
		if math.IsInf(shift[i], 1) {
			_, value := f.lower.Row(i)
			clear(value)
			f.inverse[i] = 0
			continue
		}
		pivot := diagonal - f.eliminate(i)
		if !(pivot > minPivot*diagonal) {
			return i
		}
		f.inverse[i] = 1 / pivot
	}
	return f.a.Rows
}

// isStable reports whether zᵀ(A + diag(shift))z is within maxGain of zᵀMz, for
// z = M⁻¹probe. On plates, say, the solves can grow exponentially although every
// pivot is sound, and z is then all growth.
func (f *Factor) isStable(shift []float64) bool {
	z := f.response
	f.Apply(z, f.probe)
	f.a.MulRows(f.work, z, 0)
	var exact, approximate float64
	for i, v := range z {
		if v != 0 { // as it is where the shift is infinite
			exact += v * (f.work[i] + shift[i]*v)
			approximate += v * f.probe[i]
		}
	}
	clear(f.work)
	return math.Abs(exact) <= maxGain*approximate && !math.IsInf(approximate, 1)
}

// eliminate forms row i, lᵢⱼ = aᵢⱼ − Σₖ lᵢₖlⱼₖ/dₖ, and returns Σⱼ lᵢⱼ²/dⱼ.
func (f *Factor) eliminate(i int) (sum float64) {
	index, value := f.lower.Row(i)
	_, entries := f.a.Row(i)
	for k, j := range index {
		l := entries[k] - f.overlap(int(j), index[:k])
		f.work[j] = l
		value[k] = l * f.inverse[j]
		sum += l * value[k]
	}
	for _, j := range index {
		f.work[j] = 0
	}
	return sum
}

// overlap returns the product of row j of LD⁻¹ with the work row, which is
// zero outside the given columns.
func (f *Factor) overlap(j int, columns []int32) (sum float64) {
	const searchCost = 16 // of one binary search, in entries scanned
	index, value := f.lower.Row(j)
	if len(index) <= searchCost*len(columns) {
		for k, c := range index {
			sum += value[k] * f.work[c]
		}
		return sum
	}
	// Scanning a dense row for each of its neighbours would take quadratic time.
	for _, c := range columns {
		if k, ok := slices.BinarySearch(index, c); ok {
			sum += value[k] * f.work[c]
		}
	}
	return sum
}

// Apply sets dst = M⁻¹r, which is zero at held variables.
func (f *Factor) Apply(dst, r []float64) {
	start, index, value := f.lower.Start, f.lower.Index, f.lower.Value
	// With K = I + LD⁻¹, M = KDKᵀ.
	for i, sum := range r {
		for k := start[i]; k < start[i+1]; k++ {
			sum -= value[k] * dst[index[k]]
		}
		dst[i] = sum
	}
	for i, v := range f.inverse {
		dst[i] *= v
	}
	for i, x := range slices.Backward(dst) {
		for k := start[i+1] - 1; k >= start[i]; k-- {
			dst[index[k]] -= value[k] * x
		}
	}
}
