package linop

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// SymmetryTol is the asymmetry that a solve allows, which is that of an operator in
// single precision. The function operator.Check is stricter.
const SymmetryTol = 1e-6

// CheckSymmetry compares uᵀHv with vᵀHu for random u and v, at the cost of two
// products. If they differ by more than tol times their typical size, it finds
// an entry to blame. If they differ by less, but by more than rounding would
// explain, it marks H as Inexact.
func (b *Bound) CheckSymmetry(tol float64) error {
	space := b.Space
	u, v, hu, hv := space.Borrow(), space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(u, v, hu, hv)
	gap := func() float64 {
		b.Apply(hu, u)
		b.Apply(hv, v)
		return space.Dot(u, hv) - space.Dot(v, hu)
	}
	for seed, x := range [][]float64{u, v} {
		space.Noise(x, -1-seed)
		space.Divide(x, x, b.Units)
	}
	whole := gap()
	space.Divide(hu, hu, b.Units)
	space.Divide(hv, hv, b.Units)
	size := math.Sqrt((space.Dot(hu, hu) + space.Dot(hv, hv)) / 2)
	switch {
	case b.Err != nil:
		return b.Err
	case !b.Estimated && b.EmptyUnit == 0 && size < 1e-3: // a row's norm is at least its diagonal
		return errors.New("H's diagonal is far larger than its products allow: operator.Check names an entry")
	case !(math.Abs(whole) > tol*size):
		b.Inexact = math.Abs(whole) > 1e-11*size
		return nil
	}
	i := bisect(u, space.First(), space.Total(), &whole, gap)
	j := bisect(v, space.First(), space.Total(), &whole, gap)
	toUnit(u, i-space.First())
	toUnit(v, j-space.First())
	if gap() == 0 {
		return errors.New("H is not linear: xᵀHy and yᵀHx differ for random x and y, but not for unit vectors")
	}
	entry, mirror := space.Dot(u, hv), space.Dot(v, hu)
	hint := "operator.Check tells this from an Apply that is wrong in another way"
	if entry == 0 && b.isUncoupled(u, hu, hv) {
		hint = ReplacedRow(i)
	} else if mirror == 0 && b.isUncoupled(v, hu, hv) {
		hint = ReplacedRow(j)
	}
	return fmt.Errorf("H is not symmetric: H[%d, %d] = %v but H[%d, %d] = %v (%s)", i, j, entry, j, i, mirror, hint)
}

// isUncoupled reports whether the row of a unit vector holds only its diagonal
// entry. It works in x and hx.
func (b *Bound) isUncoupled(unit, x, hx []float64) bool {
	b.Space.Noise(x, -3)
	b.Space.Combine(x, x, unit, 1, -b.Space.Dot(x, unit))
	b.Apply(hx, x)
	return b.Space.Dot(unit, hx) == 0
}

// ReplacedRow names the remedy for a row that has only its diagonal entry, while its column has more.
func ReplacedRow(row int) string {
	return fmt.Sprintf("row %d looks like a Dirichlet condition that replaced the row but not the column: "+
		"leave H as assembled and fix that variable with equal lower and upper bounds, or eliminate the column too", row)
}

// Bisect finds an entry (i, j) that contributes much to gap, a bilinear form in
// u and v whose value is whole, by halving the support of u, and then of v. It
// leaves them as the unit vectors i and j.
func Bisect(u, v []float64, whole float64, gap func() float64) (i, j int) {
	i, j = bisect(u, 0, len(u), &whole, gap), bisect(v, 0, len(v), &whole, gap)
	toUnit(u, i)
	toUnit(v, j)
	return i, j
}

// bisect clears all but one element of a vector of length n, of which x is the
// part from first on, and returns its index. It keeps whole equal to gap.
func bisect(x []float64, first, n int, whole *float64, gap func() float64) int {
	part := func(lo, hi int) []float64 { return x[max(0, min(lo-first, len(x))):max(0, min(hi-first, len(x)))] }
	lo, hi := 0, n
	for hi-lo > 1 {
		mid := (lo + hi) / 2
		saved := slices.Clone(part(mid, hi))
		clear(part(mid, hi))
		if half := gap(); math.Abs(half) >= math.Abs(*whole-half) {
			*whole, hi = half, mid
		} else {
			copy(part(mid, hi), saved)
			clear(part(lo, mid))
			*whole, lo = *whole-half, mid
		}
	}
	return lo
}

func toUnit(x []float64, i int) {
	if 0 <= i && i < len(x) {
		x[i] = 1
	}
}
