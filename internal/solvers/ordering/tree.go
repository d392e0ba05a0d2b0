package ordering

import "github.com/carom/carom/internal/compute/team"

// A Tree is an elimination order with the shape of its Cholesky factor L.
// Columns are in postorder: each subtree is a range that ends at its root.
type Tree struct {
	Order  []int32 // the row of the matrix behind each column of L
	Parent []int32 // the first row below the diagonal in each column, or -1
	Count  []int32 // the entries in each column, with the diagonal
}

func (tr *Tree) flops() float64 {
	var sum float64
	for _, c := range tr.Count {
		sum += float64(c) * float64(c)
	}
	return sum
}

// expand returns the tree in which each column has become a full block of this size.
func (tr *Tree) expand(size int) *Tree {
	if size == 1 {
		return tr
	}
	n, k := len(tr.Order)*size, int32(size)
	wide := &Tree{make([]int32, n), make([]int32, n), make([]int32, n)}
	for j := range int32(n) {
		node, within := j/k, j%k
		wide.Order[j], wide.Parent[j], wide.Count[j] = tr.Order[node]*k+within, j+1, tr.Count[node]*k-within
		if within == k-1 {
			wide.Parent[j] = max(tr.Parent[node]*k, none)
		}
	}
	return wide
}

// newTree takes time nearly linear in the edges of g, however large L is.
func newTree(t *team.Team, g graph, order []int32) (*Tree, error) {
	parent := parents(t, g, order)
	place, first := postorder(parent)
	tr := &Tree{Order: make([]int32, len(order)), Parent: filled(len(order), none)}
	for j, k := range place {
		tr.Order[k] = order[j]
		if parent[j] != none {
			tr.Parent[k] = place[parent[j]]
		}
	}
	tr.count(t, g, first)
	if err := t.Err(); err != nil {
		return nil, err
	}
	return tr, nil
}

// Inverse returns the inverse of a permutation.
func Inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, v := range order {
		place[v] = int32(k)
	}
	return place
}

// parents finds the elimination tree by Liu's method: column j adopts the
// root of each tree so far that holds one of its neighbours.
func parents(t *team.Team, g graph, order []int32) []int32 {
	place := Inverse(order)
	parent, ancestor := filled(len(order), none), filled(len(order), none)
	for j := range int32(len(order)) {
		if t.Err() != nil {
			break
		}
		for _, v := range g.neighbours(order[j]) {
			for i := place[v]; i < j; {
				next := ancestor[i]
				ancestor[i] = j
				if next == none {
					parent[i] = j
					break
				}
				i = next
			}
		}
	}
	return parent
}

// postorder returns the place of each node of a forest whose parents follow
// their children, and for each place the one at which its subtree begins.
func postorder(parent []int32) (place, first []int32) {
	n := len(parent)
	size := filled(n, 1)
	for j, p := range parent {
		if p != none {
			size[p] += size[j]
		}
	}
	place, first = make([]int32, n), make([]int32, n)
	// Subtrees are laid from the right: free[p+1] ends the room left under p.
	free := make([]int32, n+1)
	free[0] = int32(n)
	for j := n - 1; j >= 0; j-- {
		end := &free[parent[j]+1]
		place[j], free[j+1] = *end-1, *end-1
		*end -= size[j]
		first[place[j]] = *end
	}
	return place, first
}

// count sets Count by the method of Gilbert, Ng and Peyton. Row i of L is a
// subtree rooted at i. Put +1 on each of its leaves, and −1 on the parent of i
// and wherever the paths from consecutive leaves meet. The sum under column j
// is then one if row i has an entry there, and zero if not.
func (tr *Tree) count(t *team.Team, g graph, first []int32) {
	n := len(tr.Order)
	place, lastLeaf := Inverse(tr.Order), filled(n, none)
	count := make([]int32, n)
	above := filled(n, none) // leads from a finished column towards its root
	for j := range int32(n) {
		if t.Err() != nil {
			break
		}
		if first[j] == j {
			count[j]++ // row j is its diagonal alone
		}
		for _, v := range g.neighbours(tr.Order[j]) {
			i := place[v]
			if i <= j || lastLeaf[i] >= first[j] {
				continue
			}
			count[j]++
			if lastLeaf[i] != none {
				count[top(above, lastLeaf[i])]--
			}
			lastLeaf[i] = j
		}
		if p := tr.Parent[j]; p != none {
			above[j] = p
			count[p] += count[j] - 1
		}
	}
	tr.Count = count
}

// top follows above from j to its end, and shortens the path.
func top(above []int32, j int32) int32 {
	end := j
	for above[end] != none {
		end = above[end]
	}
	for j != end {
		above[j], j = end, above[j]
	}
	return end
}
