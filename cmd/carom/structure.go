package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/carom/carom/format"
	"github.com/carom/carom/operator"
)

// structureFlags say what the entries of a file's H do not show.
type structureFlags struct {
	shape        gridShape
	components   int
	coords       string
	semidefinite bool
}

var structureNames = []string{"shape", "components", "coords", "semidefinite"}

func (f *structureFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&f.shape, "shape", "the unknowns lie on a grid of `NX[,NY[,NZ]]` nodes, with the first axis varying fastest")
	flags.IntVar(&f.components, "components", 0, "number `K` of unknowns at each node, adjacent in the numbering (default from --coords, else 1 on a grid, else from H)")
	flags.StringVar(&f.coords, "coords", "", "`file` with a row of coordinates for each node")
	flags.BoolVar(&f.semidefinite, "semidefinite", false, "declare the problem convex, and skip the test for negative curvature")
}

// override puts the flags that were given in place of what the file says.
func (f *structureFlags) override(ctx context.Context, cmd *cobra.Command, files *reader, p *format.Problem) error {
	given := cmd.Flags().Changed
	if given("shape") {
		p.Shape = f.shape
	}
	if given("semidefinite") {
		p.Semidefinite = f.semidefinite
	}
	if given("components") {
		if p.Components = f.components; f.components < 1 {
			return fmt.Errorf("--components %d must be at least 1", f.components)
		}
	}
	if given("coords") {
		coords, err := files.layout(f.coords).ReadMatrix(ctx, f.coords)
		if p.Coords, err = files.noted(f.coords, coords, err); err != nil {
			return fmt.Errorf("--coords: %w", err)
		}
	}
	return nil
}

// structured returns h with what p says of its unknowns.
func structured(ctx context.Context, h operator.Operator, p *format.Problem) (operator.Operator, error) {
	mesh, err := meshOf(p)
	if err == nil && (mesh.Components > 0 || mesh.Dim > 0) {
		h, err = operator.OnMesh(h, mesh)
	}
	if err == nil && p.Semidefinite {
		h, err = operator.AssumeSemidefinite(h)
	}
	if err == nil && p.Shape != nil {
		return operator.OnGridContext(ctx, h, operator.Grid{Shape: p.Shape})
	}
	return h, err
}

// meshOf returns the nodes of p, once their number agrees with its shape and with H.
func meshOf(p *format.Problem) (operator.Mesh, error) {
	mesh, n := operator.Mesh{Components: p.Components}, p.H.Rows
	if c := p.Coords; c != nil {
		if c.Dense == nil || c.Cols > 3 {
			return mesh, fmt.Errorf("the coordinates are %d x %d, and must be a dense matrix with a row for each node and 1 to 3 columns", c.Rows, c.Cols)
		}
		mesh.Coords, mesh.Dim = c.Dense, c.Cols
	}
	if p.Shape == nil {
		return mesh, nil
	}
	nodes := 1.0
	for _, side := range p.Shape {
		nodes *= float64(side)
	}
	shape := gridShape(p.Shape)
	if p.Coords != nil {
		if float64(p.Coords.Rows) != nodes {
			return mesh, fmt.Errorf("the shape %s has %.0f nodes, but the coordinates are of %d", &shape, nodes, p.Coords.Rows)
		}
		if p.Components == 0 {
			mesh.Components = n / p.Coords.Rows
		}
	}
	mesh.Components = max(mesh.Components, 1)
	if unknowns := nodes * float64(mesh.Components); unknowns != float64(n) {
		hint := ""
		if nodes <= float64(n) && n%int(nodes) == 0 {
			hint = fmt.Sprintf("; did you mean --components %d?", n/int(nodes))
		}
		return mesh, fmt.Errorf("the shape %s with %s a node has %.0f unknowns, but H has %d%s", &shape, count(mesh.Components, "component"), unknowns, n, hint)
	}
	return mesh, nil
}

// A gridShape is a flag that takes the nodes along each axis.
type gridShape []int

func (s *gridShape) Type() string { return "shape" }

func (s *gridShape) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(*s)), "[]"), " ", ",")
}

func (s *gridShape) Set(text string) error {
	*s = nil
	for word := range strings.SplitSeq(strings.ReplaceAll(text, "x", ","), ",") {
		side, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil {
			return fmt.Errorf("%q is not a whole number", word)
		}
		*s = append(*s, side)
	}
	if len(*s) > 3 || slices.Min(*s) < 1 {
		return fmt.Errorf("want 1 to 3 positive numbers, as in 40,30, but got %s", s)
	}
	return nil
}
