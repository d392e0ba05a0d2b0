package ordering

import (
	"math"
	"math/bits"
	"slices"

	"github.com/carom/carom/internal/compute/team"
)

const (
	// leafSize is the size of region whose order no longer matters, because the
	// factorisation treats it as one dense block.
	leafSize = 8

	// cachedSize is the size of region that fits the second-level cache.
	cachedSize = 1 << 12

	// Values of dissection.level besides a distance.
	unreached = -1
	separator = math.MaxInt32
)

// A region is a range of the order that has yet to be arranged. All the
// neighbours of its vertices lie in it or in separators, so regions can be
// split at the same time.
type region struct {
	lo, hi int
	splits int // how many more times it and its parts may be split
}

type dissection struct {
	graph
	order []int32
	queue []int32 // each region searches in its own range
	level []int32 // each vertex's distance from the roots of the last search
}

// nestedDissection orders a separator after the two parts that it leaves, and
// those likewise. Separators are levels of breadth-first searches, as in the
// method of George and Liu: on meshes they are close to the best, for a small
// part of the cost of multilevel partitioning. If cancelled, it stops early.
func nestedDissection(t *team.Team, g graph) []int32 {
	n := g.size()
	d := dissection{g, identity(n), make([]int32, n), filled(n, unreached)}
	// The cap on depth bounds the time on graphs with no balanced separators.
	regions := d.components(nil, region{0, n, 3 * bits.Len(uint(n))})
	// Renumbering in search order keeps neighbours close in memory.
	vertices := d.order
	d.graph, d.order = g.induced(vertices), identity(n)

	found := make([][]region, t.Size())
	for len(regions) > 0 && t.Err() == nil {
		t.For(len(regions), n/len(regions)*4, func(part, lo, hi int) {
			for k := lo; k < hi && t.Err() == nil; k++ {
				found[part] = d.descend(found[part], regions[k])
			}
		})
		regions = regions[:0]
		for part := range found {
			regions, found[part] = append(regions, found[part]...), found[part][:0]
		}
	}
	for k, v := range d.order {
		d.order[k] = vertices[v]
	}
	return d.order
}

// descend splits r, and appends the parts to found. A small region is instead
// dissected to the end while it is in the cache.
func (d *dissection) descend(found []region, r region) []region {
	before := len(found)
	found = d.split(found, r)
	for r.hi-r.lo < cachedSize && len(found) > before {
		last := len(found) - 1
		found = d.split(found[:last], found[last])
	}
	return found
}

// components arranges r as its connected components, each in search order,
// and appends those worth splitting to found.
func (d *dissection) components(found []region, r region) []region {
	d.forget(r)
	lo := r.lo
	for _, v := range d.order[r.lo:r.hi] {
		if d.level[v] != unreached {
			continue
		}
		d.queue[lo] = v
		hi := lo + d.search(d.queue[lo:r.hi], 1)
		if hi-lo > leafSize && r.splits > 0 {
			found = append(found, region{lo, hi, r.splits})
		}
		lo = hi
	}
	copy(d.order[r.lo:r.hi], d.queue[r.lo:r.hi])
	return found
}

func (d *dissection) forget(r region) {
	for _, v := range d.order[r.lo:r.hi] {
		d.level[v] = unreached
	}
}

// search extends the roots at the head of queue to all that they reach, level
// by level, and returns how many vertices that is.
func (d *dissection) search(queue []int32, roots int) int {
	level, end := d.level, roots
	for _, v := range queue[:roots] {
		level[v] = 0
	}
	for k := 0; k < end && end < len(queue); k++ {
		next := level[queue[k]] + 1
		for _, u := range d.neighbours(queue[k]) {
			if level[u] == unreached {
				level[u], queue[end] = next, u
				end++
			}
		}
	}
	return end
}

// split moves a separator to the end of r, which components has arranged, and
// appends the regions that remain to found.
//
// It compares two searches. The first starts from one vertex far out, and the
// second from the whole of the first's last level. Where a stencil has
// diagonal couplings the levels about one vertex are nested boxes, but the
// last is a face of the mesh, and levels from there are planes.
func (d *dissection) split(found []region, r region) []region {
	order, queue := d.order[r.lo:r.hi], d.queue[r.lo:r.hi]
	queue[0] = d.innermost(d.lastLevel(order))
	best, cut := math.Inf(1), region{}
	for pass := range 2 {
		roots := 1
		if pass > 0 {
			roots = copy(queue, d.lastLevel(queue))
		}
		d.forget(r)
		d.search(queue, roots)
		if level, cost := d.cheapestLevel(queue); cost < best {
			best, cut = cost, level
			copy(order, queue)
		}
	}
	// A large region with no thin separator is not a mesh, and splits slowly.
	if thick := 2*(cut.hi-cut.lo) > min(cut.lo, len(order)-cut.hi); cut.hi == 0 || thick && len(order) > cachedSize {
		return found
	}
	// Only the vertices of the level that touch the far side must separate.
	const near, far = 0, 1
	for k, v := range order {
		d.level[v] = near
		if k >= cut.hi {
			d.level[v] = far
		}
	}
	isFar := func(u int32) bool { return d.level[u] == far }
	wall, kept := queue[:0], order[:cut.lo]
	for _, v := range order[cut.lo:cut.hi] {
		if slices.ContainsFunc(d.neighbours(v), isFar) {
			d.level[v], wall = separator, append(wall, v)
		} else {
			kept = append(kept, v)
		}
	}
	kept = append(kept, order[cut.hi:]...)
	copy(order[len(kept):], wall)
	return d.components(found, region{r.lo, r.lo + len(kept), r.splits - 1})
}

// lastLevel returns the end of a finished search's queue that is farthest out.
func (d *dissection) lastLevel(queue []int32) []int32 {
	k := len(queue) - 1
	for k > 0 && d.level[queue[k-1]] == d.level[queue[k]] {
		k--
	}
	return queue[k:]
}

// innermost returns the vertex of a level with the most neighbours outside the
// separators, which keeps clear of the edges of a face.
func (d *dissection) innermost(level []int32) int32 {
	best, most := level[0], 0
	for _, v := range level {
		degree := 0
		for _, u := range d.neighbours(v) {
			if d.level[u] != separator {
				degree++
			}
		}
		if degree > most {
			best, most = v, degree
		}
	}
	return best
}

// cheapestLevel returns the range of a search's queue that holds the level
// with the least ratio of its size to the product of the sizes on either side.
// The cost is +Inf if no level has two sides.
func (d *dissection) cheapestLevel(queue []int32) (level region, cost float64) {
	cost = math.Inf(1)
	lo := 0
	for hi := 1; hi < len(queue); hi++ {
		if d.level[queue[hi]] == d.level[queue[lo]] {
			continue
		}
		if c := float64(hi-lo) / (float64(lo) * float64(len(queue)-hi)); c < cost {
			level, cost = region{lo: lo, hi: hi}, c
		}
		lo = hi
	}
	return level, cost
}
