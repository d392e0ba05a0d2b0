package problems

import (
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/operator"
)

// solveBytes is the memory for each unknown of a problem with a constant
// stencil and of its solve together.
const solveBytes = 90

// A cube is the grid of a problem of size m, or one rank's share of it.
type cube struct {
	m, dims      int
	grid         operator.Grid
	first, nodes int
	ranks        Ranks // nil for the whole grid
}

// newCube returns the grid with m nodes along each axis, and one unknown at each.
func newCube(ranks Ranks, m, dims int, bytes float64) (cube, error) {
	return newBox(ranks, m, operator.Grid{Shape: slices.Repeat([]int{m}, dims), Components: 1}, bytes)
}

// newBox checks the size, given the memory that each unknown will take.
func newBox(ranks Ranks, m int, grid operator.Grid, bytes float64) (cube, error) {
	g, nodes, width := cube{m: m, dims: len(grid.Shape), grid: grid, ranks: ranks}, 1.0, float64(grid.Components)
	for _, side := range grid.Shape {
		nodes *= math.Abs(float64(side))
	}
	what, share := fmt.Sprintf("a problem of %.3g unknowns", nodes*width), nodes
	if ranks != nil && nodes*width < 1<<53 {
		g.first, g.nodes = ranks.Share(grid)
		what, share = "this rank's share of "+what, float64(g.nodes)
	}
	err := mem.Check(what, share*width*bytes)
	if m < 1 {
		err = fmt.Errorf("the size m = %d must be at least 1", m)
	}
	if g.nodes = int(share); ranks != nil {
		err = ranks.Agree(err)
	}
	if err != nil {
		return cube{}, fmt.Errorf("problems: %w", err)
	}
	return g, nil
}

func (g cube) h() float64 { return 1 / float64(g.m+1) }

func (g cube) stencil(couplings ...operator.Coupling) (operator.Operator, error) {
	if g.ranks != nil {
		return g.ranks.NewStencil(g.grid, couplings...)
	}
	return operator.NewStencil(g.grid, couplings...)
}

func (g cube) vector() []float64 { return mem.Make[float64](g.nodes * g.grid.Components) }

// axis returns f at the coordinates of the nodes along an axis.
func (g cube) axis(f func(t float64) float64) []float64 {
	v := make([]float64, g.m)
	for i := range v {
		v[i] = f(float64(i+1) * g.h())
	}
	return v
}

// eachLine calls do, in parallel, for each line of nodes along the first axis.
// The line is elements lo to hi-1 of a vector, and is at j and k on the others.
func (g cube) eachLine(do func(lo, hi, j, k int)) {
	nx, ny := g.grid.Shape[0], g.grid.Shape[1]
	length := nx * g.grid.Components
	team.New(0).For(g.nodes/nx, length, func(_, first, end int) {
		for line := first; line < end; line++ {
			whole := g.first/nx + line
			do(line*length, (line+1)*length, whole%ny, whole/ny)
		}
	})
}

func (g cube) laplacian() (operator.Operator, error) {
	couplings := []operator.Coupling{{Values: []float64{float64(2 * g.dims)}}}
	for a := range g.dims {
		c := operator.Coupling{Values: []float64{-1}}
		c.Offset[a] = 1
		couplings = append(couplings, c)
	}
	return g.stencil(couplings...)
}

// load returns the linear term of a uniform load.
func (g cube) load(f float64) []float64 {
	c, line := g.vector(), slices.Repeat([]float64{-f * g.h() * g.h()}, g.m)
	g.eachLine(func(lo, hi, _, _ int) { copy(c[lo:hi], line) })
	return c
}
