package amg

import (
	"errors"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/cycle"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// minEnergy is the least energy, relative to the finest diagonal, that a coarse
	// unknown is given. A floating part has none, and a cycle that divided by its
	// rounding error would drown the rest in single precision.
	minEnergy = 1e-11

	// fewNodes is the number of nodes, with several unknowns each, that one more
	// level would leave too few to bend.
	fewNodes = 32
)

// A graph is one level's matrix, with what coarsening needs to know of it.
type graph struct {
	team *team.Team
	a    *block.Matrix

	// root is the square root of a positive stand-in for A's diagonal, which is at
	// least floor. Dividing rows and columns by it leaves no entry much above one.
	root, floor []float64

	modes
}

// newGraph returns the graph of a. It takes over its vectors, of which diagonal
// has no negative element.
func newGraph(t *team.Team, a *block.Matrix, diagonal, floor []float64) (*graph, error) {
	for i, d := range diagonal {
		floor[i] = max(floor[i], minEnergy*d)
		if diagonal[i] = max(d, floor[i]); diagonal[i] == 0 { // of a mode that its aggregate lacks
			diagonal[i] = 1
		}
	}
	g := &graph{team: t, a: a, root: diagonal, floor: floor}
	scale := sparse.Roots(diagonal)
	for i, r := range scale {
		scale[i] = 1 / r
	}
	t.For(a.Rows, a.Cost(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			g.coverRows(i, scale)
		}
	})
	for _, r := range g.root {
		if !(r < math.MaxFloat64) {
			return nil, errors.New("an entry is too large beside its diagonal")
		}
	}
	return g, t.Err()
}

// coverRows sets root at node i. Only in an indefinite matrix can an entry exceed
// one after scaling by the diagonal, and then its row is scaled by that much more.
func (g *graph) coverRows(i int, scale []float64) {
	size, columns := g.a.R, g.a.Row(i)
	values, stride := g.a.Values(i)
	for r := range size {
		largest, row := 0.0, values[r*stride:]
		for c := range size {
			for k, j := range columns {
				if v := math.Abs(row[k*size+c]) * scale[int(j)*size+c]; !(v <= largest) {
					largest = v
				}
			}
		}
		own := scale[i*size+r]
		g.root[i*size+r] = math.Sqrt(max(largest*own, 1)) / own
	}
}

// isSmall reports whether the level is to be solved directly.
func (g *graph) isSmall() bool { return len(g.root) <= cycle.DirectSize || g.a.Rows <= fewNodes }

// pivot sets d to node i's diagonal block, scaled to a unit diagonal.
func (g *graph) pivot(d *small, i int) {
	size := g.a.R
	clear(d[:size*size])
	if size > 1 {
		if k, ok := slices.BinarySearch(g.a.Row(i), int32(i)); ok {
			g.a.Block(d[:], i, k)
		}
	}
	root := g.root[i*size:][:size]
	for r := range size {
		for c := range r {
			d[r*size+c] /= root[r] * root[c]
			d[c*size+r] = d[r*size+c]
		}
		d[r*size+r] = 1
	}
}

// diagonalOf returns the magnitudes on the diagonal of a.
func diagonalOf(a *block.Matrix) []float64 {
	d := mem.Make[float64](a.Rows * a.R)
	for i := range a.Rows {
		if k, ok := slices.BinarySearch(a.Row(i), int32(i)); ok {
			values, stride := a.Values(i)
			for r := range a.R {
				d[i*a.R+r] = math.Abs(values[r*stride+k*a.C+r])
			}
		}
	}
	return d
}
