package linop

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
)

const (
	// probes is the most random products behind one estimate of the rows' norms,
	// and scatter the factor by which such an estimate may be off.
	probes  = 8
	scatter = 20
	// Half as many probes serve a round that will need another, since the norms
	// differ by more than wideRange.
	wideRange = 1e8

	// maxRounds caps the equilibration. Each round halves the range of the
	// exponents, so twelve cover all of float64.
	maxRounds = 12

	// emptyRow is the unit of a variable that H ignores, relative to the least
	// of the others. Being so small, it tells such variables from the rest.
	emptyRow = 1e-8
)

// A Uniform operator may have one value all along its diagonal.
type Uniform interface{ UniformDiagonal() (float64, bool) }

// findUnits takes the units from the diagonal, and from equilibration wherever
// that is zero or unknown.
func (b *Bound) findUnits() error {
	space := b.Space
	if u, ok := b.H.(Uniform); ok {
		if d, ok := u.UniformDiagonal(); ok && d != 0 {
			b.Units = space.Tile(math.Sqrt(math.Abs(d)))
			return nil
		}
	}
	w := space.Borrow()
	if err := space.Team.Agree(b.diagonal(w)); err != nil {
		return err
	}
	b.Units = w
	if zeros := space.Units(w, w); zeros > 0 {
		b.equilibrate(w, int(zeros) == space.Total())
	}
	largest, _, _ := space.Summarise(w, 0)
	if _, _, others := space.Summarise(w, largest); others == 0 {
		b.Units = space.Tile(largest)
		space.Return(w)
	}
	return b.Err
}

// diagonal sets d to the diagonal of H, or to zero if that is unknown.
func (b *Bound) diagonal(d []float64) error {
	b.Space.Fill(d, 0)
	if h, ok := b.H.(Diagonaler); ok {
		h.Diagonal(d)
	} else if b.Columns != nil {
		var rows []int
		var values []float64
		for j := range d {
			rows, values = b.Columns.Column(j, rows[:0], values[:0])
			if err := CheckColumn(j, len(d), rows, values); err != nil {
				return cmp.Or(b.Err, err)
			}
			if k := slices.Index(rows, j); k >= 0 {
				d[j] = values[k]
			}
		}
	}
	if i := finite.FirstNot(d); i >= 0 {
		return fmt.Errorf("H.Diagonal returned dst[%d] = %v", i, d[i])
	}
	return nil
}

// equilibrate replaces the zeros of w so that those rows of W⁻¹HW⁻¹ have about
// unit norm, from products with random vectors (Bradley and Murray, 2011). If
// all of w is unknown and the rows look alike, it makes w uniform: a noisy
// scaling would only slow CG down.
func (b *Bound) equilibrate(w []float64, all bool) {
	space := b.Space
	unknown, norms := space.Borrow(), space.Borrow()
	defer space.Return(unknown, norms)
	largest, _, _ := space.Summarise(w, 0)
	space.DefaultUnits(w, unknown, cmp.Or(largest, 1))
	for round := 0; round < maxRounds && b.Err == nil; round++ {
		mayBeAlike := all && round == 0
		found := b.rowNorms(norms, unknown, w, round, mayBeAlike)
		if space.Team.Err() != nil { // any units will do for a solve that is over
			space.Fill(w, 1)
			b.Estimated = true
			return
		}
		if mayBeAlike && found.alike(space.Total()) {
			space.Fill(w, math.Sqrt(found.mean))
			b.Estimated = true
			return
		}
		space.Rebalance(w, norms, unknown)
		if found.most < scatter && found.inverse < scatter {
			break
		}
	}
	inverse := space.Coupled(w, norms, unknown)
	if unit := emptyRow / cmp.Or(inverse, 1/emptyRow); space.Uncoupled(w, norms, unknown, unit) > 0 {
		b.EmptyUnit = unit
	}
	_, coupled, _, _ := space.Spread(norms, unknown)
	b.Estimated = coupled > 0
}

// FillEmpty gives the variables whose rows are zero the least unit of the others.
func (b *Bound) FillEmpty() {
	switch empty := b.EmptyUnit; {
	case empty == 0:
	case len(b.Units) < b.Dim():
		b.Space.Retile(b.Units, empty/emptyRow)
	default:
		b.Space.Replace(b.Units, empty, empty/emptyRow)
	}
	b.Estimated, b.EmptyUnit = b.Estimated || b.EmptyUnit > 0, 0
}

// Release gives the space the vectors of units, once b is no longer used.
func (b *Bound) Release() { b.Space.Return(b.Units, b.inverse) }

// A spread sums up the norms that are unknown and not zero.
type spread struct {
	rows          int
	mean          float64
	most, inverse float64 // the largest, and the reciprocal of the least
}

// alike reports whether all n rows have the same norm, as far as can be told.
func (s spread) alike(n int) bool {
	return s.rows == n && s.most < scatter*s.mean && s.inverse*s.mean < scatter
}

// rowNorms estimates the norm of each row of W⁻¹HW⁻¹. It stops early if they span
// a wide range, or if they may be alike and prove so: chance can make a row look
// weak, but cannot make a weak one look strong.
func (b *Bound) rowNorms(norms, unknown, w []float64, round int, mayBeAlike bool) (found spread) {
	space := b.Space
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	space.Fill(norms, 0)
	for k := 1; k <= probes && b.Err == nil && space.Team.Err() == nil; k++ {
		space.Noise(x, round*probes+k-1)
		space.Divide(x, x, w)
		b.Apply(y, x)
		const typical = 1.5 // the mean magnitude of the noise
		space.Scale(norms, norms, float64(k-1)/float64(k))
		space.AddMagnitude(norms, y, w, 1/(typical*float64(k)))
		sum, rows, most, inverse := space.Spread(norms, unknown)
		found = spread{int(rows), sum / rows, most, inverse}
		if k > 1 && mayBeAlike && found.alike(space.Total()) || k == probes/2 && most*inverse > wideRange {
			break
		}
	}
	return found
}
