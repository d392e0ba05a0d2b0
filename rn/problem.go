package rn

import (
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
)

// A Problem is to minimise
//
//	q(x) = Constant + Cᵀx + ½ xᵀHx,   Lower ≤ x ≤ Upper.
type Problem struct {
	H operator.Operator
	// C is the linear term. Nil means zero.
	C []float64
	// Lower and Upper may hold ±Inf, and nil means no bound. Equal bounds fix a variable.
	Lower, Upper []float64
	// Constant is added to the objective that is reported, and changes nothing else.
	Constant float64
}

// data is a problem's vectors, checked, with a tile for each that is constant.
type data struct {
	local      objective.Model
	point      iterate.Point
	constant   float64
	endlessBox bool // some bound is infinite
	tiles      [3][]float64
}

func (d *data) set(space *kernel.Space, p Problem) error {
	agree := space.Team.Agree
	if err := agree(d.take(space, p)); err != nil {
		return err
	}
	var infinite float64
	if d.local.CMax, infinite, _ = space.Survey(d.local.C, 0); infinite > 0 {
		return agree(checkFinite("C", d.local.C))
	}
	empty, open := space.CheckBox(d.point.Lower, d.point.Upper)
	if d.endlessBox = open > 0; empty > 0 {
		return agree(d.blameBounds(space.Len()))
	}
	return nil
}

func (d *data) take(space *kernel.Space, p Problem) error {
	if d.constant = p.Constant; p.Constant-p.Constant != 0 {
		return fmt.Errorf("the Constant, %v, is not finite", p.Constant)
	}
	for k, f := range [...]struct {
		name  string
		from  []float64
		to    *[]float64
		value float64 // of a nil vector
	}{{"C", p.C, &d.local.C, 0}, {"Lower", p.Lower, &d.point.Lower, math.Inf(-1)}, {"Upper", p.Upper, &d.point.Upper, math.Inf(1)}} {
		if f.from != nil && len(f.from) != space.Len() {
			return fmt.Errorf("len(%s) = %d, but there are %d variables", f.name, len(f.from), space.Len())
		}
		if *f.to = f.from; len(f.from) > 0 {
			if f.value = f.from[0]; !uniform(f.from) {
				continue
			}
		}
		d.tiles[k] = space.Retile(d.tiles[k], f.value)
		*f.to = d.tiles[k]
	}
	return nil
}

// uniform reports whether v is longer than a tile, and all its elements are equal.
func uniform(v []float64) bool {
	for chunk := range slices.Chunk(v, kernel.Block) {
		if kernel.Others(chunk, v[0]) > 0 {
			return false
		}
	}
	return len(v) > kernel.Block
}

func (d *data) blameBounds(n int) error {
	for i := range n {
		switch l, u := kernel.At(d.point.Lower, i), kernel.At(d.point.Upper, i); {
		case math.IsNaN(l) || math.IsInf(l, 1):
			return fmt.Errorf("Lower[%d] = %v is not a lower bound", i, l)
		case math.IsNaN(u) || math.IsInf(u, -1):
			return fmt.Errorf("Upper[%d] = %v is not an upper bound", i, u)
		case l > u:
			return fmt.Errorf("the bounds cross: Lower[%d] = %v is above Upper[%d] = %v", i, l, i, u)
		}
	}
	return nil
}

func checkFinite(name string, v []float64) error {
	if i := slices.IndexFunc(v, func(x float64) bool { return x-x != 0 }); i >= 0 {
		return fmt.Errorf("%s[%d] = %v is not finite", name, i, v[i])
	}
	return nil
}
