package ordering

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/internal/testkit"
)

// shuffled returns the pattern of a graph, with its vertices in random order.
func shuffled(n int, each func(edge func(i, j int))) *sparse.CSR {
	label := rand.New(rand.NewPCG(1, 2)).Perm(n)
	var row, col []int
	each(func(i, j int) { row, col = append(row, label[i], label[j]), append(col, label[j], label[i]) })
	return sparse.FromTriplets(n, n, row, col, make([]float64, len(row)))
}

// mesh couples the nodes of an m × m × depth grid that differ by one in at
// most reach coordinates.
func mesh(m, depth, reach int) *sparse.CSR {
	return shuffled(m*m*depth, func(edge func(i, j int)) {
		for k := range 14 {
			step := [3]int{k%3 - 1, k/3%3 - 1, k/9 - 1}
			if step[0]*step[0]+step[1]*step[1]+step[2]*step[2] > reach {
				continue
			}
			for i := range m * m * depth {
				if x, y, z := i%m+step[0], i/m%m+step[1], i/(m*m)+step[2]; min(x, y, z) >= 0 && max(x, y) < m {
					edge(i, x+m*(y+m*z))
				}
			}
		}
	})
}

func treeBy(t rapid.TB, method func(*team.Team, graph) []int32, a *sparse.CSR) *Tree {
	crew, all := team.New(1), identity(a.Rows)
	order := method(crew, graph{a.Start, a.Index}.induced(all))
	if !slices.Equal(slices.Sorted(slices.Values(order)), all) {
		t.Fatalf("not a permutation: %v", order)
	}
	tree, err := newTree(crew, graph{a.Start, a.Index}, order)
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

// eliminate fills in a dense pattern, and returns each column's parent and count.
func eliminate(a *sparse.CSR, order []int32) (parent, count []int32) {
	n := len(order)
	stored := make([]bool, n*n)
	for j, v := range order {
		index, _ := a.Row(int(v))
		var below []int
		for i := j + 1; i < n; i++ {
			if stored[i*n+j] || slices.Contains(index, order[i]) {
				for _, k := range below {
					stored[i*n+k] = true
				}
				below = append(below, i)
			}
		}
		parent, count = append(parent, int32(append(below, none)[0])), append(count, int32(len(below)+1))
	}
	return parent, count
}

func TestTreeMatchesElimination(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 90).Draw(t, "n")
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		a := shuffled(n, func(edge func(i, j int)) {
			for range n << rng.IntN(6) / 2 {
				edge(rng.IntN(n), rng.IntN(n))
			}
		})
		best, _, err := Best(team.New(1), a, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, tree := range []*Tree{best, treeBy(t, minimumDegree, a), treeBy(t, nestedDissection, a)} {
			if parent, count := eliminate(a, tree.Order); !slices.Equal(parent, tree.Parent) || !slices.Equal(count, tree.Count) {
				t.Fatalf("got %v, want parents %v and counts %v", tree, parent, count)
			}
		}
	})
}

func TestTreesAndArrowsDoNotFill(t *testing.T) {
	const n = 5000
	for name, parent := range map[string]func(i int) int{
		"path":   func(i int) int { return i - 1 },
		"binary": func(i int) int { return i / 2 },
		"arrow":  func(int) int { return 0 },
	} {
		tree, _, err := Best(team.New(1), shuffled(n, func(edge func(i, j int)) {
			for i := 1; i < n; i++ {
				edge(i, parent(i))
			}
		}), nil)
		if err != nil || slices.Max(tree.Count) != 2 {
			t.Errorf("%s: error %v, or a column with fill", name, err)
		}
	}
}

func TestDissectionWinsOnMeshes(t *testing.T) {
	for name, a := range map[string]*sparse.CSR{
		"5-point": mesh(150, 1, 1), "9-point": mesh(120, 1, 2), "7-point": mesh(20, 20, 1), "27-point": mesh(16, 16, 3),
	} {
		degree, dissection := treeBy(t, minimumDegree, a), treeBy(t, nestedDissection, a)
		if !(dissection.flops() < 0.8*degree.flops()) {
			t.Errorf("%s: %g flops by dissection, %g by minimum degree", name, dissection.flops(), degree.flops())
		}
		if best, _, err := Best(team.New(3), a, nil); err != nil || !slices.Equal(best.Order, dissection.Order) {
			t.Errorf("%s: error %v, or three threads choose another order", name, err)
		}
	}
}

func BenchmarkMethods(b *testing.B) {
	for name, a := range map[string]*sparse.CSR{
		"5-point-511": mesh(511, 1, 1), "9-point-300": mesh(300, 1, 2), "7-point-40": mesh(40, 40, 1), "27-point-25": mesh(25, 25, 3),
	} {
		for method, order := range map[string]func(*team.Team, graph) []int32{"degree": minimumDegree, "dissection": nestedDissection} {
			b.Run(name+"/"+method, func(b *testing.B) {
				g, _, _ := sparsePart(graph{a.Start, a.Index})
				for b.Loop() {
					order(team.New(0), g)
				}
				b.ReportMetric(treeBy(b, order, a).flops(), "flops")
			})
		}
	}
}

func TestNodesAndPostponedRowsKeepTheTreeExact(t *testing.T) {
	p := fem.Cube(2, 14).Contact(0.3, false)
	few, all := make([]bool, p.H.Rows), slices.Repeat([]bool{true}, p.H.Rows)
	for i, l := range p.Lower {
		few[i] = l > -1
	}
	for name, last := range map[string][]bool{"none": nil, "few": few, "all": all} {
		tree, moved, err := Best(team.New(1), p.H, last)
		if err != nil || moved != (name == "few") {
			t.Fatalf("%s: moved = %t, error %v", name, moved, err)
		}
		if parent, count := eliminate(p.H, tree.Order); !slices.Equal(parent, tree.Parent) || !slices.Equal(count, tree.Count) {
			t.Errorf("%s: the tree is not that of the order", name)
		}
		for j, parent := range tree.Parent {
			if moved && last[tree.Order[j]] && parent != none && !last[tree.Order[parent]] {
				t.Errorf("row %d waits for the postponed row %d", tree.Order[parent], tree.Order[j])
			}
		}
	}
}
