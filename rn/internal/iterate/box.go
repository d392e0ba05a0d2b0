package iterate

import (
	"cmp"
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/objective"
)

// A Box is the bounds on x. Either may be a tile.
type Box struct {
	Lower, Upper []float64
	// Open is set if some bound is infinite.
	Open bool

	inputs [2]objective.Input
}

// Set checks and takes the user's bounds, which may be nil.
func (b *Box) Set(space *kernel.Space, lower, upper []float64) error {
	var faults [2]error
	b.Lower, faults[0] = b.inputs[0].Take(space, "Lower", lower, math.Inf(-1))
	b.Upper, faults[1] = b.inputs[1].Take(space, "Upper", upper, math.Inf(1))
	if err := space.Team.Agree(cmp.Or(faults[0], faults[1])); err != nil {
		return err
	}
	empty, open := space.CheckBox(b.Lower, b.Upper)
	if b.Open = open > 0; empty > 0 {
		return space.Team.Agree(b.firstBadBound(space.Len()))
	}
	return nil
}

func (b *Box) firstBadBound(n int) error {
	for i := range n {
		switch l, u := kernel.At(b.Lower, i), kernel.At(b.Upper, i); {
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
