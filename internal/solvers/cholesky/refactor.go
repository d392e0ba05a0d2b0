package cholesky

import (
	"errors"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/sparse"
)

// An extent says which panels have a ridge added to their diagonal.
type extent int

const (
	nowhere extent = iota
	onCorner
	everywhere
)

// Refactor factors A + diag(shift). Each shift is non-negative, and +Inf holds
// its variable: the row and column drop out. The error is ErrIndefinite or the
// team's, and after either Solve must wait for a Refactor that succeeds.
//
// If a pivot is zero to rounding, the factorisation starts again with each
// diagonal entry raised by 1e-9 of its scale, |Aᵢᵢ| + shiftᵢ. Raising that
// pivot alone would not do: the small pivots before it magnify rounding errors
// until a semidefinite matrix cannot be told from an indefinite one. A ridge on the
// corner alone is tried first, since it keeps the rest for the next shift.
func (f *Factor) Refactor(shift []float64) error {
	f.computed.Store(0)
	unchanged := f.equilibrate(shift)
	f.outdate()
	f.definite = false
	if f.singular == none {
		err := f.attempt(nowhere)
		if !errors.Is(err, ErrIndefinite) || f.curvature() < -ridge {
			f.definite = unchanged && err == nil
			return err
		}
		if s := int(f.stop.Load()); !f.shapes[s].corner {
			f.singular = s
		} else if err := f.attempt(onCorner); !errors.Is(err, ErrIndefinite) {
			return err
		}
	}
	// Now a refused pivot implies xᵀSx ≤ −ridge·xᵀx/2.
	return f.attempt(everywhere)
}

// Follow replaces A by a matrix that has its pattern, and reports whether a has.
// The next Refactor computes only the panels that the new values reach.
func (f *Factor) Follow(a *sparse.CSR) bool {
	if !a.SamePattern(f.a) {
		return false
	}
	for i, j := range f.place {
		_, old := f.a.Row(i)
		if _, value := a.Row(i); !slices.Equal(value, old) {
			f.changed[j] |= inColumn
		}
	}
	f.a = a
	f.measure()
	return true
}

// Definite reports whether the last Refactor succeeded without raising any
// diagonal entry.
func (f *Factor) Definite() bool { return f.definite }

// outdate marks the panels that the changes reach, and forgets the changes.
func (f *Factor) outdate() {
	rescaled := slices.ContainsFunc(f.changed, func(c change) bool { return c&inScale != 0 })
	reached := f.reached
	clear(reached)
	for s, sh := range f.shapes {
		p := &f.panels[s]
		if rescaled && slices.ContainsFunc(p.pattern, func(i int32) bool { return f.changed[i]&inScale != 0 }) {
			reached[s], p.inherits = true, false
		}
		if !reached[s] && slices.Max(f.changed[sh.first:][:sh.columns]) == 0 {
			continue
		}
		if p.current = false; s == f.singular {
			f.singular = none
		}
		if sh.parent != none {
			reached[sh.parent] = true
		}
	}
	clear(f.changed)
}

// attempt factors S with a ridge. If it refuses a pivot it returns ErrIndefinite,
// and leaves in x the vector whose curvature that pivot is.
func (f *Factor) attempt(ridged extent) error {
	inherits, work := true, 0.0
	for s, sh := range f.shapes {
		p, added := &f.panels[s], 0.0
		if ridged == everywhere || ridged == onCorner && sh.corner {
			added = ridge
		}
		if p.current, p.added = p.current && p.added == added, added; p.current {
			continue
		}
		if sh.parent != none {
			f.panels[sh.parent].current = false
		}
		// Every descendant comes first.
		inherits, work = inherits && sh.corner, work+sh.flops()/8+4*float64(len(p.values))
		p.inherits = p.inherits && inherits
	}
	f.stop.Store(int64(len(f.panels)))
	f.ascend((*Factor).factorPanel, int(min(work, math.MaxInt32)))
	if err := f.team.Err(); err != nil {
		return err
	}
	if s := int(f.stop.Load()); s < len(f.panels) {
		f.pivotVector(s)
		return ErrIndefinite
	}
	return nil
}

// smallest returns what a pivot of a panel must exceed. The error in a pivot grows
// with the number of variables behind it.
func (f *Factor) smallest(p *panel) float64 {
	const epsilon = 0x1p-52
	if p.added > 0 {
		return p.added / 2
	}
	return min(max(1e-12, 4*epsilon*float64(len(f.x))), ridge)
}
