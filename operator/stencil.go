package operator

import (
	"fmt"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/grid"
)

// A Grid is a box of nodes in one to three dimensions. Node (i, j, k) is
// variable i + Shape[0]·(j + Shape[1]·k).
type Grid struct {
	Shape []int
	// Periodic marks the axes whose last node neighbours their first. Along the
	// others, a coupling that leaves the grid is dropped: a zero boundary value.
	Periodic [3]bool
	// Components is the number of unknowns at each node, which are adjacent in the
	// numbering: component c of node p is variable c + Components·p. Zero means one,
	// and the limit is 8.
	Components int
}

// A Coupling joins each node p to the node p + Offset. It stands for both
// H[p, p+Offset] and H[p+Offset, p]; the zero Offset gives the diagonal.
type Coupling struct {
	// Offset is at most 2 along each axis.
	Offset [3]int
	// Values holds the entry for each p. It may also hold one value for all, or
	// values for the first axis or the first two, which repeat along the rest.
	Values []float64
	// From and To are the components that it joins, counted from zero: From at p, and
	// To at p + Offset. Leave them zero if a node has one unknown.
	From, To int
	// Skip leaves out the first Skip[a][0] and the last Skip[a][1] nodes p along
	// axis a. Couplings that differ only in Skip add up, so the boundary rows of
	// a constant stencil need no value for each node.
	Skip [3][2]int
}

// NewStencil returns the operator on g with the given couplings, which it
// copies. The five-point Laplacian has three: 4 at {0, 0}, and −1 at {1, 0}
// and {0, 1}. If every coupling has one value, it takes next to no storage.
func NewStencil(g Grid, couplings ...Coupling) (Stencil, error) {
	geometry, inner := grid.Geometry(g), grid.Couplings(couplings)
	if err := geometry.Check(inner, geometry.Nodes()); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return grid.New(team.New(0), geometry, inner), nil
}
