package amg

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
)

const (
	// strong is the share of the heaviest link nearby that a link must weigh to
	// count in aggregation. Across a stretched bilinear cell, the diagonal link must
	// not count. It weighs a quarter of the short edge's, and 0.354 at a free side.
	strong = 0.38

	// dominant is the sum of the pulls on a node below which the smoother needs no
	// help with it. Such a node is all but held, and would hold its aggregate too.
	dominant = 0.2

	// none is the aggregate of a node that belongs to none.
	none = -1
)

// links holds the strengths of connection. The pull of node j on node i is
// −Σₜ Bᵢₜᵀ Aᵢⱼ Bⱼₜ over the leading near-null vectors B, relative to i's diagonal: how far
// j drags i along when it moves as those vectors do.
//
// For an elastic body that is the Laplacian of its mesh. The sign matters: along
// a stretched cell's long edges the entries are large and positive, and push.
type links struct {
	*block.Pattern
	pull []float32 // of each block; zero on the diagonal
	// size is that of the leading modes at each node, in the metric of the diagonal.
	// A link's weight, which is the same from both ends, is its pull·sizeᵢ/sizeⱼ.
	size     []float64
	heaviest []float32 // weight at each node; zero if it is left to the smoother
	hardest  []float32 // pull at each node
}

// weigh returns the links of the graph.
func (g *graph) weigh() *links {
	a, n := g.a, g.a.Rows
	l := &links{&a.Pattern, mem.Make[float32](len(a.Index)), mem.Make[float64](n), mem.Make[float32](n), mem.Make[float32](n)}
	inverse := mem.Make[float64](n)
	g.team.For(n, a.R*g.lead, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if l.size[i] = g.leadingSize(g.modesAt(i), i); l.size[i] > 0 {
				inverse[i] = 1 / l.size[i]
			}
		}
	})
	g.team.For(n, a.Cost(), func(_, lo, hi int) {
		var energy []float64
		for i := lo; i < hi; i++ {
			energy = g.couple(energy, i)
			l.setRow(i, energy, inverse)
		}
	})
	return l
}

// leadingSize returns the size of the leading columns of v, which is like modesAt(i).
func (g *graph) leadingSize(v []float64, i int) float64 {
	if g.count*g.a.R == 1 {
		return math.Abs(g.root[i] * v[0])
	}
	var squares float64
	for r, root := range g.root[i*g.a.R:][:g.a.R] {
		for _, x := range v[r*g.count:][:g.lead] {
			squares += (root * x) * (root * x)
		}
	}
	return math.Sqrt(squares)
}

// couple returns, in the given storage, Σₜ Bᵢₜᵀ Aᵢⱼ Bⱼₜ for each neighbour j of node i.
func (g *graph) couple(energy []float64, i int) []float64 {
	size, count, columns, vector := g.a.R, g.count, g.a.Row(i), g.vector
	values, stride := g.a.Values(i)
	energy = slices.Grow(energy[:0], len(columns))[:len(columns)]
	if size*count == 1 {
		for k, j := range columns {
			energy[k] = vector[i] * values[k] * vector[j]
		}
		return energy
	}
	clear(energy)
	for r := range size {
		row := values[r*stride:]
		if g.plain { // the trace of each block
			for k := range energy {
				energy[k] += row[k*size+r]
			}
			continue
		}
		for t, own := range vector[(i*size+r)*count:][:g.lead] {
			for k := 0; k < len(columns) && own != 0; k++ {
				for c, v := range row[k*size:][:size] {
					energy[k] += own * v * vector[(int(columns[k])*size+c)*count+t]
				}
			}
		}
	}
	return energy
}

// setRow weighs node i's links, from their energies and the reciprocals of the sizes.
func (l *links) setRow(i int, energy, inverse []float64) {
	var heaviest, hardest, total float64
	columns, own := l.Row(i), inverse[i]
	pulls, energy := l.pull[l.Start[i]:][:len(columns)], energy[:len(columns)]
	for k, j := range columns {
		if int(j) == i {
			continue
		}
		pull := -energy[k] * own * own
		pulls[k], total = float32(pull), total+(pull+math.Abs(pull))/2
		if pull > hardest {
			hardest = pull
		}
		if weight := pull * inverse[j]; weight > heaviest {
			heaviest = weight
		}
	}
	if l.hardest[i] = float32(hardest); total > dominant {
		l.heaviest[i] = float32(heaviest * l.size[i])
	}
}

// isStrong reports whether a pull of node j on node i is strong at both ends.
// Being relative, the test suits narrow and wide stencils alike.
func (l *links) isStrong(pull float32, i int, j int32) bool {
	least := strong * max(l.heaviest[i], l.heaviest[j])
	return float64(pull)*l.size[i] > float64(least)*l.size[j]
}

// aggregate groups the nodes, and returns each one's group and their number.
// A node whose strong neighbours are all free founds a group with them, and the
// others join the group to which they are most heavily linked. Every group has
// two nodes or more, so each level has at most half the nodes of the last.
func (l *links) aggregate() (group []int32, count int) {
	core := mem.Make[int32](l.Rows)
	for i := range core {
		core[i] = none
	}
	for i := range core {
		if core[i] == none && l.heaviest[i] > 0 && l.seedAggregate(core, i, int32(count)) {
			count++
		}
	}
	group = mem.Make[int32](l.Rows)
	total := make([]float64, count)
	for i := range group {
		if group[i] = core[i]; group[i] == none && l.heaviest[i] > 0 {
			group[i] = l.nearest(core, i, total)
		}
	}
	return group, count
}

// seedAggregate makes node i and its strong neighbours the group id, and reports true,
// if it has any and all are free.
func (l *links) seedAggregate(core []int32, i int, id int32) bool {
	pull := l.pull[l.Start[i]:]
	for k, j := range l.Row(i) {
		if core[j] != none && l.isStrong(pull[k], i, j) {
			return false
		}
	}
	for k, j := range l.Row(i) {
		if l.isStrong(pull[k], i, j) {
			core[i], core[j] = id, id
		}
	}
	return core[i] == id
}

// nearest returns the group that pulls hardest on node i. It needs a total of
// zero for each group, and leaves that.
func (l *links) nearest(core []int32, i int, total []float64) int32 {
	pull := l.pull[l.Start[i]:]
	best, most := int32(none), 0.0
	for k, j := range l.Row(i) {
		if id := core[j]; id != none && pull[k] > 0 {
			if total[id] += float64(pull[k]); total[id] > most {
				best, most = id, total[id]
			}
		}
	}
	for _, j := range l.Row(i) {
		if core[j] != none {
			total[core[j]] = 0
		}
	}
	return best
}
