package cholesky

import (
	"math"

	"github.com/carom/carom/internal/compute/mem"
)

// scaling makes S = diag(scale)·(A + diag(shift))·diag(scale), so that one
// threshold suits every pivot whatever the units of the variables.
type scaling struct {
	scale    []float64 // zero for a held variable that drops out
	diagonal []float64 // of S; +Inf for a held variable
	original []float64 // the diagonal of A
	weak     []int32   // rows with an entry that outweighs the diagonal; none if A is semidefinite
	largest  float64   // magnitude on the diagonal of A, or one if that is all zero
	changed  []change  // since the panels were last outdated
}

// A change says how a variable's part of S has changed.
type change uint8

const (
	inColumn change = 1 << iota // which reaches its panel and the ancestors of that
	inScale                     // which reaches every panel with its row
)

// outweighs is the ratio of |Aᵢⱼ| to √|AᵢᵢAⱼⱼ| that rounding cannot explain.
const outweighs = 2

func (f *Factor) initScaling() {
	n := len(f.order)
	f.scale, f.diagonal, f.original = mem.Make[float64](n), mem.Make[float64](n), mem.Make[float64](n)
	f.changed = make([]change, n)
	f.measure()
}

// measure sets what the scaling needs to know of A.
func (f *Factor) measure() {
	f.weak, f.largest = f.weak[:0], 0
	root := f.x // by rows of A
	for i, j := range f.place {
		f.original[j] = f.a.At(i, i)
		f.largest = max(f.largest, math.Abs(f.original[j]))
		root[i] = math.Sqrt(math.Abs(f.original[j]))
	}
	if f.largest == 0 {
		f.largest = 1
	}
	for i, j := range f.place {
		index, value := f.a.Row(i)
		for k, v := range index {
			if math.Abs(value[k]) > outweighs*root[i]*root[v] {
				f.weak = append(f.weak, j)
				break
			}
		}
	}
}

// equilibrate sets the scaling for a shift: scaleᵢ = 1/√(|Aᵢᵢ| + shiftᵢ) as a
// rule. A row of zeros has no scale of its own. It gets a pivot that is small
// beside A, and the result is then false.
//
// A variable that was ordered last keeps the scale that it has without a shift,
// and so does not disturb the rest. If it is held, its pivot is infinite.
func (f *Factor) equilibrate(shift []float64) (unchanged bool) {
	root := f.x
	for j, i := range f.order {
		a, s := math.Abs(f.original[j]), shift[i]
		if f.last != nil && f.last[i] && f.original[j] > 0 && len(f.weak) == 0 {
			s = 0
		}
		if root[j] = math.Sqrt(a + s); root[j] > math.MaxFloat64 {
			root[j] = 2 * math.Sqrt(a/4+s/4) // the sum may have overflowed
		}
	}
	f.coverWeakRows(root)
	unchanged = true
	for j, i := range f.order {
		scale, diagonal := 1/root[j], 1.0
		switch {
		case root[j] == 0:
			scale, unchanged = 1/(math.Sqrt(ridge)*math.Sqrt(f.largest)), false
		case scale == 0:
			diagonal = math.Inf(1)
		default:
			diagonal = (f.original[j]*scale + shift[i]*scale) * scale
		}
		if scale != f.scale[j] {
			f.changed[j] |= inScale
		}
		if diagonal != f.diagonal[j] {
			f.changed[j] |= inColumn
		}
		f.scale[j], f.diagonal[j] = scale, diagonal
	}
	return unchanged
}

// held reports whether column j's variable does not move.
func (f *Factor) held(j int) bool { return f.diagonal[j] > math.MaxFloat64 }

// coverWeakRows raises root until no entry outweighs rootᵢ·rootⱼ. Such an entry
// makes the matrix indefinite. Scaled to one it still does, and cannot overflow.
func (f *Factor) coverWeakRows(root []float64) {
	for _, i := range f.weak {
		index, value := f.a.Row(int(f.order[i]))
		for k, v := range index {
			small, large, a := &root[i], &root[f.place[v]], math.Abs(value[k])
			if *small > *large {
				small, large = large, small
			}
			if a > outweighs*(*small)*(*large) { // false for 0·Inf, a held neighbour
				*large = max(*large, math.Sqrt(a))
				*small = a / *large
			}
		}
	}
}
