package grid

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/team"
)

// weakAxis is the share of the strongest axis's coupling below which an axis
// is not coarsened: Jacobi's method leaves errors rough along it. Halving only
// the others brings them four times closer.
const weakAxis = 0.4

// A plan says how to coarsen an axis. Unless it is graded, it serves any length
// of the same parity, and so a table as well as its grid.
type plan struct {
	lead     int         // the first nodes, which stay
	keepLast bool        // the last node stays
	strong   []bool      // on a graded axis, the nodes that may go
	ends     *splineEnds // if the operator is of fourth order along the axis
}

// zones divides an axis of n nodes.
func (p *plan) zones(n int) (zones []zone) {
	if p.ends != nil {
		return []zone{{kind: splines, hi: n}}
	}
	for f := 0; f < n; {
		z := zone{kind: kept, lo: f, hi: f + 1}
		if f >= p.lead && (f < n-1 || !p.keepLast) && (p.strong == nil || p.strong[f]) {
			z.kind, z.hi = paired, min(f+2, n)
		}
		if last := len(zones) - 1; last >= 0 && zones[last].kind == z.kind {
			zones[last].hi = z.hi
		} else {
			zones = append(zones, z)
		}
		f = z.hi
	}
	return zones
}

// A collapsed row holds the sums of a node's entries, between equal components,
// for each distance along an axis. Element MaxRadius is level with the node.
type collapsed [2*MaxRadius + 1]float64

func (r *collapsed) sum() float64 { return r[0] + r[1] + r[2] + r[3] + r[4] }

// strength returns how strongly the axis couples the node to its neighbours.
func (r *collapsed) strength() float64 { return math.Abs(r[MaxRadius-1] + r[MaxRadius+1]) }

// bends reports whether the row is of fourth order: if it is, its second moment
// cancels. That of a wide second-order row is at least a third of its terms' sum.
func (r *collapsed) bends() bool {
	near, far := r[1]+r[3], 4*(r[0]+r[4])
	return math.Abs(near+far) < (math.Abs(near)+math.Abs(far))/4
}

// A survey samples the rows of a stencil to plan its coarsening. Each rank reads
// its own, and all reach the same plans.
type survey struct {
	*Stencil
	team  *team.Team
	table *matrix[float64] // with fields
	links []link           // between equal components
}

// at returns a node's rows collapsed on each axis, or zeros if another rank has it.
func (s *survey) at(node [3]int) (rows [3]collapsed) {
	if !s.part.speaksFor(node[2]) {
		return rows
	}
	i, j := counterpart(node[0], s.n[0], s.table.n[0]), counterpart(node[1], s.n[1], s.table.n[1])
	for k := range s.links {
		e := &s.links[k]
		v := s.table.entry(e, i, j, node[2])
		rows[0][MaxRadius+e.Offset[0]] += v
		rows[1][MaxRadius+e.Offset[1]] += v
		rows[2][MaxRadius+e.Offset[2]] += v
	}
	return rows
}

// sample returns number k of a sequence of nodes that spreads evenly over any
// grid (Roberts, 2018). It keeps clear of the boundary rows where there are others.
func (s *survey) sample(k int) (node [3]int) {
	for a, turn := range [3]float64{0.8191725133961645, 0.6710436067037893, 0.5497004779019703} {
		_, share := math.Modf(0.5 + float64(float64(k)*turn))
		edge := min(s.pad[a], (s.n[a]-1)/2)
		node[a] = edge + int(share*float64(s.n[a]-2*edge))
	}
	return node
}

// samples returns the number of nodes that stand for the whole grid.
func (s *survey) samples() int { return min(512, 32+s.nodes()/64) }

// plans returns the plan for each axis, which is nil if the axis stays as it is.
func (s *Stencil) plans(t *team.Team, table *matrix[float64]) (plans [3]*plan) {
	v := &survey{Stencil: s, team: t, table: table}
	for e := range table.links() {
		if e.from == e.to {
			v.links = append(v.links, e)
		}
	}
	rows := make([][3]collapsed, v.samples())
	for k := range rows {
		rows[k] = v.at(v.sample(k))
	}
	strength, bending := v.vote(rows)
	if !slices.Contains(bending[:], true) {
		if plans = v.gradedPlans(rows, strength); plans != [3]*plan{} {
			return plans
		}
	}
	for a := range plans {
		switch {
		case !(strength[a] > 0 && strength[a] >= weakAxis*slices.Max(strength[:])):
		case bending[a] && s.n[a] >= minSplines:
			plans[a] = v.splinePlan(a)
		default:
			plans[a] = v.linearPlan(a)
		}
	}
	return plans
}

// vote returns the sum of each axis's share in the strength of the rows, and
// whether most of them bend along it.
func (s *survey) vote(rows [][3]collapsed) (strength [3]float64, bending [3]bool) {
	var total team.Values
	for k := range rows {
		row := &rows[k]
		all := row[0].strength() + row[1].strength() + row[2].strength()
		for a := 0; a < 3 && all > 0; a++ {
			if total[a] += exact(row[a].strength() / all); row[a].bends() {
				total[3+a]++
			} else {
				total[3+a]--
			}
		}
	}
	total = s.team.AllReduce("++++++", total)
	return [3]float64(total[:3]), [3]bool{total[3] > 0, total[4] > 0, total[5] > 0}
}

// exact rounds a term so that sums come out the same in any order, on any ranks.
func exact(x float64) float64 { return math.Round(x*0x1p20) * 0x1p-20 }

// linearPlan keeps the nodes of a free boundary. Extrapolation would lose a body's
// rotations there, and the coarser problem the bounds on its surface.
func (s *survey) linearPlan(axis int) *plan {
	n, p := s.n[axis], new(plan)
	first, last := s.freeEnds(axis)
	switch {
	case first && last && n == 2:
	case first && last && n%2 == 0:
		// One cell is left short. The ends take turns, so that the next level merges it.
		p.lead, p.keepLast = 1+s.level%2, true
	case first || last && n%2 == 1:
		p.lead, p.keepLast = 1, last
	default:
		p.keepLast = last
	}
	return p
}

// freeEnds reports whether nearly all rows at each end of an axis hold their node no
// more than the next row in does. A Dirichlet boundary adds a whole coupling.
func (s *survey) freeEnds(axis int) (first, last bool) {
	if s.periodic[axis] {
		return false, false
	}
	const lines = 9
	sums := make([]float64, 2*lines*3) // the inward coupling, and the two rows' sums
	for k := range 2 * lines {
		node, end := s.sample(k/2), k%2
		node[axis] = end * (s.n[axis] - 1)
		outer := s.at(node)[axis]
		node[axis] += 1 - 2*end
		inner := s.at(node)[axis]
		sums[3*k], sums[3*k+1], sums[3*k+2] = -outer[MaxRadius+1-2*end], outer.sum(), inner.sum()
	}
	s.addOverRanks(sums)
	var votes [2]int
	for k := range 2 * lines {
		if sums[3*k] > 0 && sums[3*k+1]-max(sums[3*k+2], 0) < sums[3*k]/4 {
			votes[k%2]++
		}
	}
	return votes[0] >= lines-1, votes[1] >= lines-1
}

// splinePlan takes the weights at the ends from the line through the grid's middle.
func (s *survey) splinePlan(axis int) *plan {
	n, node := s.n[axis], s.sample(0)
	var all []float64
	for _, node[axis] = range []int{0, n - 1, n - 2} {
		row := s.at(node)[axis]
		if node[axis] > 0 {
			slices.Reverse(row[:])
		}
		all = append(all, row[:]...)
	}
	s.addOverRanks(all)
	var rows []collapsed
	for row := range slices.Chunk(all, len(collapsed{})) {
		rows = append(rows, collapsed(row))
	}
	return &plan{ends: &splineEnds{balance(rows[:1])[0], balance(rows[1 : 2+n%2])}}
}

// addOverRanks replaces each element of v by its sum over the ranks.
func (s *survey) addOverRanks(v []float64) {
	net := s.part.net
	if net == nil {
		return
	}
	all := make([]float64, len(v)*net.Size())
	net.Gather(team.Bytes(all), team.Bytes(v))
	clear(v)
	for i, x := range all {
		v[i%len(v)] += x
	}
}
