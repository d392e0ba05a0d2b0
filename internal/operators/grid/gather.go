package grid

import "github.com/carom/carom/internal/compute/kernel"

// A window of planes, centred on element MaxRadius. Those off the grid are nil.
type planes[T kernel.Float] [2*MaxRadius + 1][]T

// A gatherer forms a table's product a plane at a time. Each thread needs its own.
type gatherer[T kernel.Float] struct {
	*layout
	table       *matrix[T]
	patches     *patchwork[T] // nil unless the table is folded
	terms       []gathered
	sums        []kernel.Sum[T] // for each component
	first, size int             // of a sheet
	ready       [2]int          // the elements that row has left in out
	out         []T             // a chunk, or with patches a plane
}

// gathered is a link, as places in the planes that hold its two factors.
type gathered struct {
	t, row, plane, at int
	homePlane, homeAt int
}

func newGatherer[T kernel.Float](l *layout, table *matrix[T], patches *patchwork[T]) *gatherer[T] {
	g := &gatherer[T]{layout: l, table: table, patches: patches, sums: make([]kernel.Sum[T], l.width), first: l.index(0, 0), size: l.sheetSize()}
	if patches != nil {
		g.out = make([]T, l.planeSize())
		return g
	}
	g.out = make([]T, chunk+aligned(1))
	for e := range table.links() {
		at := e.to*g.size + l.index(e.Offset[0], e.Offset[1])
		g.terms = append(g.terms, gathered{e.t, e.from, MaxRadius + e.Offset[2], at, MaxRadius + e.home[2], l.index(e.home[0], e.home[1])})
	}
	return g
}

// gather prepares plane k of the product with x.
func (g *gatherer[T]) gather(x *ring[T], k int) {
	var near planes[T]
	var nodes [len(near)]int
	for d := -g.pad[2]; d <= g.pad[2]; d++ {
		near[MaxRadius+d] = x.plane(k + d)
		nodes[MaxRadius+d], _ = g.wrap(2, k+d)
	}
	if g.patches != nil {
		g.patches.multiply(g.out, &near, nodes[MaxRadius], g.sums)
		return
	}
	g.ready = [2]int{}
	for c := range g.sums {
		g.sums[c].Reset()
	}
	for i := range g.terms {
		switch e := &g.terms[i]; {
		case near[e.plane] == nil:
		case g.table.uniform != nil:
			g.sums[0].Add(g.table.uniform[e.t], near[e.plane][e.at:])
		default:
			g.sums[e.row].AddProduct(g.table.fields[e.t].plane(nodes[e.homePlane])[e.homeAt:], near[e.plane][e.at:])
		}
	}
}

// product returns elements lo to hi-1, all in one sheet, of the plane that gather
// prepared. The next call may overwrite them.
func (g *gatherer[T]) product(lo, hi int) []T {
	if g.patches != nil {
		return g.out[lo:hi]
	}
	c, out := 0, g.out[:hi-lo]
	for ; lo >= g.size; lo -= g.size {
		c++
	}
	g.sums[c].Eval(out, lo-g.first)
	return out
}

// row is product for a segment. The short rows of a 3-D grid are summed many at once,
// from the start of a cache line.
func (g *gatherer[T]) row(lo, hi int) []T {
	if g.patches != nil || g.width > 1 || g.n[1] == 1 {
		return g.product(lo, hi)
	}
	if lo < g.ready[0] || hi > g.ready[1] {
		from, rows := aligned(lo+1)-aligned(1), max(chunk/g.stride(), 1)
		g.ready = [2]int{from, min(hi+(rows-1)*g.stride(), g.index(g.n[0], g.n[1]-1))}
		g.product(from, g.ready[1])
	}
	return g.out[lo-g.ready[0] : hi-g.ready[0]]
}
