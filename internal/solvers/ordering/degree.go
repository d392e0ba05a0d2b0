package ordering

import (
	"slices"

	"github.com/carom/carom/internal/compute/team"
)

// A node of the quotient graph starts as a variable. Eliminating it turns it
// into an element, which stands for the clique of its neighbours.
type node struct {
	// list holds a variable's elements and then its neighbouring variables, or
	// an element's variables. It is nil once an element is absorbed by another.
	list     []int32
	mark     int   // equals the current stamp if the node has been seen
	elements int32 // how many of a variable's list are elements
	weight   int32 // the vertices that a variable stands for; otherwise zero
	degree   int32 // a bound on the weight of a variable's neighbours; an element's weight
	outside  int32 // an element's weight outside the newest element
	hash     uint32
	next     int32 // in a list of variables with one degree or one hash
	previous int32
	member   int32 // the next in the ring of vertices that a variable stands for
}

// quotient is the state of a minimum degree ordering.
type quotient struct {
	nodes    []node
	byDegree []int32 // the first variable of each degree
	byHash   []int32
	least    int32 // no variable has a lower degree
	stamp    int
	clique   []int32 // the variables of the newest element
	order    []int32
}

// minimumDegree returns the approximate minimum degree order of Amestoy, Davis
// and Duff, or part of it if cancelled.
func minimumDegree(t *team.Team, g graph) []int32 {
	n := g.size()
	q := quotient{nodes: make([]node, n), byDegree: filled(n, none), byHash: filled(n, none), order: make([]int32, 0, n)}
	lists := slices.Clone(g.adjacent)
	for v := range int32(n) {
		lo, hi := g.start[v], g.start[v+1]
		q.nodes[v] = node{list: lists[lo:hi:hi], weight: 1, degree: int32(hi - lo), member: v}
		q.link(v)
	}
	for len(q.order) < n && t.Err() == nil {
		for q.byDegree[q.least] == none {
			q.least++
		}
		p := q.byDegree[q.least]
		q.unlink(p)
		q.emit(p)
		q.gather(p)
		q.measureElements()
		for _, v := range q.clique {
			q.prune(v, p)
		}
		q.mergeIndistinguishable()
		q.finish(p)
	}
	return q.order
}

func (q *quotient) link(v int32) {
	x := &q.nodes[v]
	x.previous, x.next = none, q.byDegree[x.degree]
	if x.next != none {
		q.nodes[x.next].previous = v
	}
	q.byDegree[x.degree] = v
	q.least = min(q.least, x.degree)
}

func (q *quotient) unlink(v int32) {
	x := &q.nodes[v]
	if x.next != none {
		q.nodes[x.next].previous = x.previous
	}
	if x.previous != none {
		q.nodes[x.previous].next = x.next
	} else {
		q.byDegree[x.degree] = x.next
	}
}

// emit appends the vertices of variable v to the order.
func (q *quotient) emit(v int32) {
	for x := &q.nodes[v]; x.weight > 0; x.weight-- {
		q.order = append(q.order, v)
		v = q.nodes[v].member
	}
}

// gather collects and marks the neighbours of pivot p, and absorbs its elements.
func (q *quotient) gather(p int32) {
	q.stamp++
	q.clique = q.clique[:0]
	pivot := &q.nodes[p]
	for _, e := range pivot.list[:pivot.elements] {
		q.collect(q.nodes[e].list)
		q.nodes[e].list = nil
	}
	q.collect(pivot.list[pivot.elements:])
}

func (q *quotient) collect(variables []int32) {
	for _, v := range variables {
		if x := &q.nodes[v]; x.weight > 0 && x.mark != q.stamp {
			x.mark = q.stamp
			q.unlink(v)
			q.clique = append(q.clique, v)
		}
	}
}

// measureElements sets outside for each element that meets the clique.
func (q *quotient) measureElements() {
	for _, v := range q.clique {
		x := &q.nodes[v]
		for _, e := range x.list[:x.elements] {
			element := &q.nodes[e]
			if element.mark != q.stamp {
				element.mark, element.outside = q.stamp, element.degree
			}
			element.outside -= x.weight
		}
	}
}

// prune replaces by p all in the list of v that element p covers, and bounds
// the degree of v outside p. If nothing is outside, v goes with the pivot.
func (q *quotient) prune(v, p int32) {
	x := &q.nodes[v]
	kept, degree, hash := x.list[:0], 0, uint32(0)
	for _, e := range x.list[:x.elements] {
		if element := &q.nodes[e]; element.outside == 0 {
			element.list = nil
		} else if element.list != nil {
			kept, degree, hash = append(kept, e), degree+int(element.outside), hash+uint32(e)
		}
	}
	elements := len(kept)
	for _, u := range x.list[x.elements:] {
		if y := &q.nodes[u]; y.weight > 0 && y.mark != q.stamp {
			kept, degree, hash = append(kept, u), degree+int(y.weight), hash+uint32(u)
		}
	}
	if degree == 0 {
		q.emit(v)
		return
	}
	// There is room, for the list has lost p or an element that p absorbed.
	kept = append(kept, p)
	last := len(kept) - 1
	kept[last] = kept[elements]
	kept[elements] = kept[0]
	kept[0] = p
	x.list, x.elements, x.degree = kept, int32(elements+1), int32(min(int(x.degree), degree))
	x.hash = hash % uint32(len(q.byHash))
	x.next, q.byHash[x.hash] = q.byHash[x.hash], v
}

// mergeIndistinguishable makes one supervariable of those in the clique that have equal lists.
func (q *quotient) mergeIndistinguishable() {
	for _, v := range q.clique {
		if q.nodes[v].weight == 0 {
			continue
		}
		bucket := &q.byHash[q.nodes[v].hash]
		for u := *bucket; u != none; u = q.nodes[u].next {
			if x := &q.nodes[u]; x.weight > 0 && x.next != none {
				q.mergeInto(x)
			}
		}
		*bucket = none
	}
}

// mergeInto gives x the indistinguishable variables that follow it in its hash bucket.
func (q *quotient) mergeInto(x *node) {
	q.stamp++
	for _, u := range x.list {
		q.nodes[u].mark = q.stamp
	}
	unseen := func(u int32) bool { return q.nodes[u].mark != q.stamp }
	for u := x.next; u != none; u = q.nodes[u].next {
		if y := &q.nodes[u]; y.weight > 0 && len(y.list) == len(x.list) && !slices.ContainsFunc(y.list, unseen) {
			x.weight, y.weight = x.weight+y.weight, 0
			x.member, y.member = y.member, x.member
		}
	}
}

// finish stores the clique as element p, and files its variables by degree.
func (q *quotient) finish(p int32) {
	pivot := &q.nodes[p]
	q.clique = slices.DeleteFunc(q.clique, func(v int32) bool { return q.nodes[v].weight == 0 })
	pivot.list, pivot.degree = append(pivot.list[:0], q.clique...), 0
	for _, v := range q.clique {
		pivot.degree += q.nodes[v].weight
	}
	others := int32(len(q.nodes)-len(q.order)) - pivot.degree
	for _, v := range q.clique {
		x := &q.nodes[v]
		x.degree = min(x.degree, others) + pivot.degree - x.weight
		q.link(v)
	}
}
