package amg

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// weak is the share of the hardest pull on a node up to which a neighbour does
	// not bring its aggregate into the prolongation. It too leaves out the diagonal
	// links of stretched cells.
	weak = 0.34

	// hub is how many times longer than average a row may be and still be smoothed.
	// A dense row of P would make the whole coarse matrix dense.
	hub = 10
)

// prolongation returns P = (I − weight·D⁻¹Ã)T, for the tentative T of a basis.
//
// In Ã, a neighbour in an aggregate that no strong link reaches moves with the
// node's own aggregate instead. That keeps P narrow where A is anisotropic, and
// still reproduces every mode.
func (g *graph) prolongation(l *links, group []int32, b basis, weight float64) (*transfer, error) {
	a := g.a
	p := &block.Matrix{Pattern: l.reach(g.team, group, len(b.g)/(g.count*g.count), weight > 0), R: a.R, C: g.count}
	if err := p.Allocate(); err != nil {
		return nil, err
	}
	t := &transfer{p: p, pT: p.Transpose(), lumping: lumping{g.vector, b.g, mem.Make[float32](len(p.Index))}}
	g.team.For(a.Rows, a.Cost(), func(_, lo, hi int) {
		row := &interpolation{graph: g, links: l, group: group, basis: b.g, place: make([]int32, 1+p.Cols)}
		for i := lo; i < hi; i++ {
			if row.begin(p.Row(i)); len(row.columns) == 0 {
				continue
			}
			if weight > 0 && l.isSmoothed(i) {
				row.smooth(i, weight)
			}
			row.store(t, i)
		}
	})
	return t, g.team.Err()
}

// isSmoothed reports whether node i takes from its neighbours' aggregates.
func (l *links) isSmoothed(i int) bool {
	return l.hardest[i] > 0 && (l.Start[i+1]-l.Start[i]-hub)*l.Rows <= hub*len(l.Index)
}

// reach returns the pattern of P: each node's own aggregate, and if it is smoothed
// those of its strong neighbours.
func (l *links) reach(t *team.Team, group []int32, count int, smoothed bool) block.Pattern {
	p := block.Pattern{Rows: l.Rows, Cols: count, Start: mem.Make[int](l.Rows + 1)}
	parts := make([][]int32, t.Size())
	t.For(l.Rows, l.RowCost(), func(part, lo, hi int) {
		const usual = 3 // aggregates a node
		index, seenBy := make([]int32, 0, usual*(hi-lo)), make([]int32, 1+count)
		for i := lo; i < hi; i++ {
			first, mark := len(index), int32(i+1)
			if seenBy[1+none], seenBy[1+group[i]] = mark, mark; group[i] != none {
				index = append(index, group[i])
			}
			if smoothed && l.isSmoothed(i) {
				pull, least := l.pull[l.Start[i]:], weak*l.hardest[i]
				for k, j := range l.Row(i) {
					if id := group[j]; seenBy[1+id] != mark && pull[k] > least {
						index, seenBy[1+id] = append(index, id), mark
					}
				}
			}
			slices.Sort(index[first:])
			p.Start[i+1] = len(index) - first
		}
		parts[part] = index
	})
	for i := range l.Rows {
		p.Start[i+1] += p.Start[i]
	}
	p.Index = slices.Concat(parts...)
	return p
}

// An interpolation is one thread's space for forming a row of P.
type interpolation struct {
	*graph
	links *links
	group []int32
	basis []float64

	columns []int32 // the aggregates that the node takes from
	place   []int32 // of aggregate J in columns, counted from one, at J+1
	to      []int32 // the place that each neighbour adds to
	// Each of these has a block like modesAt for each column.
	parts, work []float64
	counting    []int32 // 0, 1, 2, …
	inverse     small
}

// begin starts a row with the given columns.
func (row *interpolation) begin(columns []int32) {
	for _, id := range row.columns {
		row.place[1+id] = 0
	}
	for k, id := range columns {
		if row.place[1+id] = int32(k + 1); k == len(row.counting) {
			row.counting = append(row.counting, int32(k))
		}
	}
	row.columns = columns
	row.parts = zeroed(row.parts, len(columns)*row.a.R*row.count)
}

// zeroed returns n zeros, in the storage of v if they fit.
func zeroed(v []float64, n int) []float64 {
	v = slices.Grow(v[:0], n)[:n]
	clear(v)
	return v
}

// series returns v as blocks like modesAt.
func (row *interpolation) series(v []float64) block.Dense {
	return block.Dense{Data: v, Step: row.a.R * row.count, Stride: row.count}
}

// smooth sets parts to −weight·D⁻¹ÃB at node i, split by aggregate. D is Ã's
// diagonal or, if larger, half its absolute row sum.
func (row *interpolation) smooth(i int, weight float64) {
	size, area, neighbours := row.a.R, row.a.R*row.count, row.a.Row(i)
	pull, least := row.links.pull[row.a.Start[i]:][:len(neighbours)], weak*row.links.hardest[i]
	group, place, to := row.group, row.place, slices.Grow(row.to[:0], len(neighbours))[:len(neighbours)]
	centre, links := 1.0, 0.0
	for k, j := range neighbours {
		if to[k] = place[1+group[j]]; to[k] == 0 && pull[k] <= least {
			to[k], centre = place[1+group[i]], centre-float64(pull[k])
		} else {
			links += math.Abs(float64(pull[k]))
		}
	}
	// The first block of work takes what goes to no aggregate.
	row.to, row.work = to, zeroed(row.work, area+len(row.parts))
	values, stride := row.a.Values(i)
	byModes := block.Products{M: size, Depth: size, N: row.count}
	byModes.Add(row.series(row.work), to, block.Dense{Data: values, Step: size, Stride: stride}, row.vector, neighbours)

	row.invertPivot(i, -weight/max(math.Abs(centre), (math.Abs(centre)+links)/2))
	each := row.counting[:len(row.columns)]
	byModes.Add(row.series(row.parts), each, block.Dense{Data: row.inverse[:], Stride: size}, row.work[area:], each)
}

// invertPivot sets inverse to factor times the inverse of node i's diagonal block.
func (row *interpolation) invertPivot(i int, factor float64) {
	size := row.a.R
	if size == 1 {
		row.inverse[0] = factor / (row.root[i] * row.root[i])
		return
	}
	if row.pivot(&row.inverse, i); !row.inverse.invert(size) {
		row.inverse.setIdentity(size)
	}
	root := row.root[i*size:][:size]
	for r := range size {
		for c := range size {
			row.inverse[r*size+c] *= factor / (root[r] * root[c])
		}
	}
}

// store adds T to the parts, and writes node i's rows of the transfer.
func (row *interpolation) store(t *transfer, i int) {
	size, count, area, modes := row.a.R, row.count, row.a.R*row.count, row.modesAt(i)
	if own := int(row.place[1+row.group[i]]); own > 0 {
		for k, v := range modes {
			row.parts[(own-1)*area+k] += v
		}
	}
	values, stride := t.p.Values(i)
	byBasis, each := block.Products{M: size, Depth: count, N: count}, row.counting[:len(row.columns)]
	byBasis.Add(block.Dense{Data: values, Step: count, Stride: stride}, each, row.series(row.parts), row.basis, row.columns)

	var total float64
	for k := range row.columns { // each part's size takes its place
		row.parts[k] = row.leadingSize(row.parts[k*area:], i)
		total += row.parts[k]
	}
	// The shares add up to less than one at a node that P barely moves.
	total = max(total, row.links.size[i])
	for k := 0; k < len(row.columns) && total > 0; k++ {
		t.share[t.p.Start[i]+k] = float32(math.Sqrt(row.parts[k] / total))
	}
}
