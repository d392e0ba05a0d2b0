package grid

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
)

// A ring is one stage of a pipeline: it computes planes on demand and keeps
// the last few. A stage's fill asks earlier stages for the planes it needs, so
// threads that share a grid each recompute the few planes where they meet, and
// no result depends on how the grid was shared.
type ring[T kernel.Float] struct {
	*layout
	fill   filler[T]
	planes [][]T // allocated on first use
	held   []int
}

// A filler computes the nodes of plane k. On a periodic axis k runs past the
// ends, and node is the plane of the grid that it stands for.
type filler[T kernel.Float] func(plane []T, k, node int)

// newRing returns a ring in which any depth consecutive planes can be held at once.
func newRing[T kernel.Float](l *layout, depth int, fill filler[T]) *ring[T] {
	r := &ring[T]{l, fill, make([][]T, depth), make([]int, depth)}
	r.forget()
	return r
}

// forget discards the planes, because the stage's input has changed.
func (r *ring[T]) forget() {
	for slot := range r.held {
		r.held[slot] = math.MinInt
	}
}

// plane returns plane k, which is nil beyond the ends of a non-periodic axis.
func (r *ring[T]) plane(k int) []T {
	for slot, has := range r.held {
		if has == k {
			return r.planes[slot]
		}
	}
	return r.compute(k)
}

// compute fills plane k, in place of the one that lies a whole ring away.
func (r *ring[T]) compute(k int) []T {
	node, ok := r.wrap(2, k)
	if !ok {
		return nil
	}
	slot := k % len(r.held)
	if slot < 0 {
		slot += len(r.held)
	}
	if r.planes[slot] == nil {
		r.planes[slot] = mem.Make[T](r.planeSize())
	}
	r.fill(r.planes[slot], k, node)
	fillGhosts(r.layout, r.planes[slot])
	r.held[slot] = k
	return r.planes[slot]
}
