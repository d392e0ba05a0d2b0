package objective

import (
	"fmt"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

// An Input takes one of the user's vectors, solve after solve. If that is nil or
// constant, a tile stands for it, which costs no memory traffic.
type Input struct{ tile []float64 }

// Take returns v or its tile. A nil v has this value everywhere.
func (in *Input) Take(space *kernel.Space, name string, v []float64, value float64) ([]float64, error) {
	switch {
	case v != nil && len(v) != space.Len():
		return nil, fmt.Errorf("len(%s) = %d, but there are %d variables", name, len(v), space.Len())
	case len(v) == 0:
	case uniform(v):
		value = v[0]
	default:
		return v, nil
	}
	in.tile = space.Retile(in.tile, value)
	return in.tile, nil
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
