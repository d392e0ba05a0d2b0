// Package ordering chooses the order in which a sparse Cholesky factorisation
// eliminates its variables, so that the factor fills in little.
package ordering

import (
	"math"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// none ends a list, and is the parent of a root.
	none = -1

	// dissectAbove is the work of a factorisation, in flops per entry of the
	// matrix, below which a dozen of them would not repay nested dissection.
	dissectAbove = 200

	// Marked rows go last if eliminating them takes at most one part in cornerShare
	// of the work, and if that multiplies the work by at most maxDetour.
	cornerShare = 4
	maxDetour   = 3
)

// Best returns the cheaper elimination of approximate minimum degree and
// nested dissection. The pattern of a must be symmetric. The result does not
// depend on the size of the team, and the only error is t.Err().
//
// If last is not nil, it marks rows to be eliminated after all others, where that
// makes their own elimination cheap and the rest not much dearer. Best reports
// whether it did so.
func Best(t *team.Team, a *sparse.CSR, last []bool) (tree *Tree, moved bool, err error) {
	// The unknowns of a node stay together, so the graph of the nodes is enough.
	size := block.Components(a)
	nodes := block.PatternOf(a, size)
	tree, err = cheapest(t, graph{nodes.Start, nodes.Index})
	if err != nil {
		return nil, false, err
	}
	whole, tree := graph{a.Start, a.Index}, tree.expand(size)
	if order, count := postpone(tree.Order, last); count > 0 && Corner(count) <= tree.flops()/cornerShare {
		other, err := newTree(t, whole, order)
		if err != nil || other.flops() <= maxDetour*tree.flops() {
			return other, true, err
		}
	}
	if len(nodes.Index)*size*size > len(a.Index) { // the blocks are not full
		tree, err = newTree(t, whole, tree.Order)
	}
	return tree, false, err
}

// postpone returns a copy of order with the marked rows at the end, and their number.
func postpone(order []int32, last []bool) (moved []int32, count int) {
	if last == nil {
		return nil, 0
	}
	var rest []int32
	for _, i := range order {
		if last[i] {
			rest = append(rest, i)
		} else {
			moved = append(moved, i)
		}
	}
	return append(moved, rest...), len(rest)
}

// Corner returns the most flops that it takes to eliminate the last rows.
func Corner(rows int) float64 { return math.Pow(float64(rows), 3) / 3 }

// cheapest is Best for a graph that may have loops, with no vertex marked.
func cheapest(t *team.Team, whole graph) (*Tree, error) {
	g, vertices, dense := sparsePart(whole)
	try := func(method func(*team.Team, graph) []int32) (*Tree, error) {
		order := method(t, g)
		for k, v := range order {
			order[k] = vertices[v]
		}
		if err := t.Err(); err != nil {
			return nil, err
		}
		return newTree(t, whole, append(order, dense...))
	}
	best, err := try(minimumDegree)
	if err != nil || len(g.adjacent) == 0 || best.flops() < dissectAbove*float64(len(whole.adjacent)) {
		return best, err
	}
	other, err := try(nestedDissection)
	if err != nil || other.flops() < best.flops() {
		return other, err
	}
	return best, nil
}

// A graph is undirected and has no loops.
type graph struct {
	start    []int
	adjacent []int32
}

func (g graph) size() int { return len(g.start) - 1 }

func (g graph) neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

// induced returns the subgraph on the given vertices, numbered in that order.
// It drops any loops of g.
func (g graph) induced(vertices []int32) graph {
	label, edges := filled(g.size(), none), 0
	for k, v := range vertices {
		label[v] = int32(k)
		edges += len(g.neighbours(v))
	}
	sub := graph{make([]int, len(vertices)+1), make([]int32, 0, edges)}
	for k, v := range vertices {
		for _, u := range g.neighbours(v) {
			if u != v && label[u] != none {
				sub.adjacent = append(sub.adjacent, label[u])
			}
		}
		sub.start[k+1] = len(sub.adjacent)
	}
	return sub
}

// sparsePart returns the graph without its dense rows, the row behind
// each vertex, and the dense rows. Those belong last in any good order, and
// would make minimum degree take quadratic time.
func sparsePart(whole graph) (g graph, vertices, dense []int32) {
	n := whole.size()
	limit := min(int(10*math.Sqrt(float64(n))), n-1)
	vertices = make([]int32, 0, n)
	for v := range int32(n) {
		if len(whole.neighbours(v)) > limit {
			dense = append(dense, v)
		} else {
			vertices = append(vertices, v)
		}
	}
	return whole.induced(vertices), vertices, dense
}

func filled(n int, value int32) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = value
	}
	return s
}

func identity(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
