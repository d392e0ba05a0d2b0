package grid

import (
	"sort"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// galerkin returns PᵀHP for the interpolation P along one axis.
func galerkin(t *team.Team, m *matrix[float64], h *halving[float64]) *matrix[float64] {
	out := newMatrix(h.coarse)
	stretches := planStretches(m, h, out)
	stretchOf := func(c int) int { return sort.Search(len(stretches), func(i int) bool { return c < stretches[i].hi }) }
	fine, reach := m.fields[0].runs, 2*m.pad[2]
	r := newRuns(out.n[2], func(k int) bool {
		if h.axis != 2 {
			return fine.same(k-1-reach, k+reach)
		}
		return fine.same(h.home(k-1)-reach-childReach, h.home(k)+reach+childReach) && stretchOf(k-1) == stretchOf(k)
	})
	out.allocate(r)
	r.each(t, 4*m.planeNodes()*len(m.legs), func() func(int) {
		p := &tripleProduct{m, out, h, [2][]float64{make([]float64, out.n[0]), make([]float64, out.n[0])}}
		return func(k int) {
			if h.axis == 2 {
				p.addStretch(stretches[stretchOf(k)], k)
			}
			for i := 0; h.axis != 2 && i < len(stretches); i++ {
				p.addStretch(stretches[i], k)
			}
			out.fillGhosts(k)
		}
	})
	mergeRuns(out.fields)
	return out
}

// A path is one term of PᵀHP: from a coarse node to a child, along an entry of
// the child's row, and on to a parent of the node there.
type path struct {
	child, parent tie
	entry         link
	target        int // the number of the coarse leg
}

// A stretch is a range of coarse nodes along the axis whose paths are those of
// the first, moved along by step fine nodes for each.
type stretch struct {
	lo, hi, step int
	paths        []path
}

// irregular is the number of coarse nodes, at either end of a zone, whose paths may leave it.
const irregular = 1 + MaxRadius

// planStretches lists the paths, and adds the legs that they reach to out.
func planStretches(m *matrix[float64], h *halving[float64], out *matrix[float64]) (all []stretch) {
	targets := map[leg]int{}
	for _, z := range h.zones {
		end := z.coarse + z.count()
		for lo := z.coarse; lo < end; lo = all[len(all)-1].hi {
			s := stretch{lo: lo, hi: lo + 1, step: z.step()}
			if lo >= z.coarse+irregular {
				s.hi = max(s.hi, end-irregular)
			}
			s.paths = paths(m, h, lo, func(g leg) int {
				if _, ok := targets[g]; !ok {
					targets[g] = out.include(g)
				}
				return targets[g]
			})
			all = append(all, s)
		}
	}
	return all
}

// paths lists those from coarse node c that make its diagonal and its forward legs.
func paths(m *matrix[float64], h *halving[float64], c int, target func(leg) int) (all []path) {
	var two [2]tie
	children := h.children(nil, c)
	all = make([]path, 0, 2*len(children)*len(m.legs)) // half the links lead forward, each to two parents at most
	for _, child := range children {
		for entry := range m.links() {
			for _, parent := range h.parents(two[:0], child.fine+entry.Offset[h.axis]) {
				g := entry.leg
				// Once round a periodic axis leads back to the same node.
				if g.Offset[h.axis] = parent.coarse - c; g.Offset[h.axis]%h.coarse.n[h.axis] == 0 {
					g.Offset[h.axis] = 0
				}
				if g.diagonal() || g.forward() {
					all = append(all, path{child, parent, entry, target(g)})
				}
			}
		}
	}
	return all
}

// A tripleProduct adds up paths, a line along axis 0 at a time.
type tripleProduct struct {
	m, out *matrix[float64]
	h      *halving[float64]
	fixed  [2][]float64 // lines of a fixed weight: the child's, and the parent's
}

// addStretch adds the part of a stretch that lies in coarse plane k.
func (p *tripleProduct) addStretch(s stretch, k int) {
	lo, hi := [3]int{0, 0, k}, [3]int{p.out.n[0], p.out.n[1], k + 1}
	axis := p.h.axis
	lo[axis], hi[axis] = max(lo[axis], s.lo), min(hi[axis], s.hi)
	for _, path := range s.paths {
		path.child.fine += s.step * (lo[axis] - s.lo)
		path.parent.fine += s.step * (lo[axis] - s.lo)
		p.addPath(&path, lo, hi[0]-lo[0], hi[1]-lo[1], s.step)
	}
}

// weight returns the weights of a path's child or parent, and the stride of their lines.
func (p *tripleProduct) weight(which int, t tie, c int, at [3]int, n int) (w []float64, stride int) {
	if t.side != fixed {
		return p.h.weight(t, c, at), p.h.between.stride()
	}
	if w = p.fixed[which]; w[0] != t.weight {
		for i := range w {
			w[i] = t.weight
		}
	}
	return w[:n], 0
}

// addPath adds a path's term to some lines of n coarse nodes, from node at.
func (p *tripleProduct) addPath(path *path, at [3]int, n, lines, step int) {
	m, h, o := p.m, p.h, path.entry.Offset
	child := at
	child[h.axis], _ = m.wrap(h.axis, path.child.fine)
	neighbour := [3]int{child[0] + o[0], child[1] + o[1], child[2] + o[2]}
	if _, ok := m.wrap(2, neighbour[2]); !ok {
		return
	}
	a, aStride := p.weight(0, path.child, path.entry.from, child, n)
	b, bStride := p.weight(1, path.parent, path.entry.to, neighbour, n)
	entries, stride := m.entries(path.entry, child[2])[child[1]*m.stride()+child[0]:], m.stride()
	if h.axis == 1 {
		stride *= step
	}
	dst := p.out.fields[path.target].plane(at[2])[p.out.index(at[0], at[1]):]
	for j := range lines {
		dst, a, line, b := dst[j*p.out.stride():][:n], a[j*aStride:], entries[j*stride:], b[j*bStride:]
		switch {
		case n == 1:
			dst[0] += a[0] * line[0] * b[0]
		case h.axis == 0 && step == 2:
			kernel.AddTripleEven(dst, a, line, b)
		default:
			kernel.AddTriple(dst, a, line, b)
		}
	}
}
