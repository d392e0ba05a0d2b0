package objective

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// An Input takes one of the user's vectors, solve after solve. If that is nil or
// constant, a tile stands for it, which costs no memory traffic.
type Input struct {
	tile []float64

	// The search for an element that differs from the first.
	v      []float64
	search team.Job
	found  atomic.Bool
}

// Take returns v or its tile. A nil v has this value everywhere.
func (in *Input) Take(space *kernel.Space, name string, v []float64, value float64) ([]float64, error) {
	switch {
	case v != nil && len(v) != space.Len():
		return nil, fmt.Errorf("len(%s) = %d, but there are %d variables", name, len(v), space.Len())
	case len(v) == 0:
	case in.uniform(space.Team, v):
		value = v[0]
	default:
		return v, nil
	}
	in.tile = space.Retile(in.tile, value)
	return in.tile, nil
}

// uniform reports whether v is longer than a tile, and all its elements are equal.
func (in *Input) uniform(t *team.Team, v []float64) bool {
	if len(v) <= kernel.Block {
		return false
	}
	if in.search == nil {
		in.search = in.searchPart
	}
	in.v = v
	in.found.Store(false)
	t.For(len(v), 1, in.search)
	in.v = nil
	return !in.found.Load()
}

func (in *Input) searchPart(_, lo, hi int) {
	for chunk := range slices.Chunk(in.v[lo:hi], kernel.Block) {
		if kernel.Others(chunk, in.v[0]) > 0 {
			in.found.Store(true)
			return
		}
	}
}
