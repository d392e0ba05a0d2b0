package operator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/internal/operators/linop"
)

// OnGrid returns the stencil that h is on a grid with shape[a] nodes along axis
// a, where the first axis varies fastest. The stencil may reach two nodes along
// each axis, vary from node to node, and wrap round any axis.
//
// It reads the coefficients from a few products with coloured probes, and checks
// them on random vectors: four products for constant coefficients, and eleven for
// a varying five-point stencil. Coefficients that are constant, or differ only in
// the boundary rows, take no storage. The result does not call h again. If h is
// no such stencil, the error says what was seen.
//
// For several unknowns a node, or a grid too large for its coefficients to be
// stored, see [OnGridContext].
func OnGrid(h Operator, shape ...int) (Stencil, error) {
	s, err := onGrid(context.Background(), h, Grid{Shape: shape}, false)
	if err != nil {
		return nil, err
	}
	return s.(Stencil), nil
}

// ErrNotStencil is wrapped by the error of [OnGrid] or [OnGridContext] for an
// operator that is linear and symmetric, but is not a stencil on the given grid.
var ErrNotStencil = errors.New("H is not a stencil")

// OnGridContext is like [OnGrid], but can be cancelled, allows several unknowns at
// each node, and need not store the coefficients.
//
// If g.Components is zero, it comes from h's [Mesh], or from h's Dim if h is a
// [HasGrid] of this shape; otherwise it is one. It ignores g.Periodic, and detects
// periodic axes from h.
//
// The result is a [Stencil], unless h has no columns and its coefficients would take
// over 100 bytes for each unknown and 4 MB in all. In that case the result keeps
// calling h, and stores only the diagonal and the coarser grids.
func OnGridContext(ctx context.Context, h Operator, g Grid) (HasGrid, error) {
	return onGrid(ctx, h, g, true)
}

// The room for the coefficients of a function, in bytes.
const (
	roomPerUnknown = 100
	roomAtLeast    = 4e6
)

func onGrid(ctx context.Context, h Operator, g Grid, mayCall bool) (HasGrid, error) {
	geometry, err := geometryOf(h, g)
	if err != nil {
		return nil, err
	}
	_, columns := h.(HasColumns)
	if s, ok := h.(grid.Operator); ok && (columns || mayCall) && slices.Equal(s.Shape(), g.Shape) && s.Geometry().Components == geometry.Components {
		return s, nil
	}
	if linop.NetworkOf(h) != nil {
		return nil, errDistributed
	}
	if err := checkCount(geometry, h.Dim()); err != nil {
		return nil, err
	}
	if err := checkRoom(h); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	room := math.Inf(1)
	if mayCall && !columns {
		room = max(roomPerUnknown*float64(h.Dim()), roomAtLeast)
	}
	t := team.New(team.FromContext(ctx).Size())
	t.Begin(ctx)
	defer t.End()
	s, err := grid.Probe(t, h, geometry, room)
	var wrong *grid.Misfit
	switch {
	case ctx.Err() != nil:
		return nil, interruption(ctx)
	case errors.As(err, &wrong):
		return nil, explain(ctx, h, geometry, wrong.Row)
	case err != nil:
		return nil, fmt.Errorf("operator: %w", err)
	}
	switch s := s.OnMesh(linop.MeshOf(h)).(type) {
	case *grid.Function:
		return declare(s, semidefinite(h)), nil
	default:
		return declare(s.(*grid.Stencil), semidefinite(h)), nil
	}
}

// geometryOf returns a checked copy of g, with the components that h implies.
func geometryOf(h Operator, g Grid) (grid.Geometry, error) {
	geometry := grid.Geometry{Shape: slices.Clone(g.Shape), Components: g.Components}
	if h == nil {
		return geometry, errors.New("operator: H is nil")
	}
	err := geometry.Check(nil, 0)
	if err == nil && g.Components == 0 {
		geometry.Components = max(linop.MeshOf(h).Components, 1)
		if own, ok := h.(grid.Operator); ok && slices.Equal(own.Shape(), g.Shape) {
			geometry.Components = own.Geometry().Components
		} else if own, ok := h.(HasGrid); ok && slices.Equal(own.Shape(), g.Shape) && h.Dim()%geometry.Nodes() == 0 {
			geometry.Components = max(h.Dim()/geometry.Nodes(), 1)
		}
		err = geometry.Check(nil, 0)
	}
	if err != nil {
		return geometry, fmt.Errorf("operator: %w", err)
	}
	return geometry, nil
}

func checkCount(g grid.Geometry, n int) error {
	switch {
	case g.Nodes()*g.Components == n:
		return nil
	case g.Components == 1:
		return fmt.Errorf("operator: the shape %v has %d nodes, but H has %d variables", g.Shape, g.Nodes(), n)
	}
	return fmt.Errorf("operator: the shape %v with %d components a node has %d unknowns, but H has %d", g.Shape, g.Components, g.Nodes()*g.Components, n)
}

// interruption returns the error of a context that is done, with its cause.
func interruption(ctx context.Context) error {
	if cause := context.Cause(ctx); !errors.Is(cause, ctx.Err()) {
		return fmt.Errorf("operator: %w: %w", ctx.Err(), cause)
	}
	return fmt.Errorf("operator: %w", context.Cause(ctx))
}

var errDistributed = errors.New("operator: H is shared among ranks, and this needs all of it")

// explain says why no stencil reproduces this row of h.
func explain(ctx context.Context, h Operator, g grid.Geometry, row int) error {
	cancellable := Func(h.Dim(), func(dst, x []float64) {
		if ctx.Err() == nil {
			h.Apply(dst, x)
		}
	})
	_, err := checkProducts(cancellable)
	if err == nil {
		err = fmt.Errorf("%w on the grid %v: %w", ErrNotStencil, g.Shape, misfit(cancellable, g, row))
	}
	if ctx.Err() != nil {
		return interruption(ctx)
	}
	return fmt.Errorf("operator: %w", err)
}

// misfit looks for an entry that reaches too far. One also spoils the probes of
// nearby rows, so it looks in all of those.
func misfit(h Operator, g grid.Geometry, row int) error {
	reversed := grid.Geometry{Shape: slices.Clone(g.Shape), Components: g.Components}
	slices.Reverse(reversed.Shape)
	for j := range h.Dim() {
		if distance(g, row, j) > grid.MaxRadius {
			continue
		}
		entries, hint := column(h, j), ""
		i := tooFar(g, entries, j)
		if i < 0 {
			continue
		}
		if tooFar(reversed, entries, j) < 0 {
			hint = fmt.Sprintf(" (the first axis is the one that varies fastest: try the shape %v)", reversed.Shape)
		}
		return fmt.Errorf("node %v is coupled to node %v by H[%d, %d] = %v, a distance of %d where the limit is %d%s",
			g.Node(j), g.Node(i), i, j, entries[i], distance(g, i, j), grid.MaxRadius, hint)
	}
	return fmt.Errorf("no stencil of radius %d reproduces the row of node %v to 13 digits", grid.MaxRadius, g.Node(row))
}

// tooFar returns the row of an entry in column j that no stencil reaches, or -1.
func tooFar(g grid.Geometry, column []float64, j int) int {
	for i, v := range column {
		if math.Abs(v) > asymmetry*math.Abs(column[j]) && distance(g, i, j) > grid.MaxRadius {
			return i
		}
	}
	return -1
}

// distance returns the most steps between the nodes of two unknowns along any one
// axis, by the shorter way round.
func distance(g grid.Geometry, i, j int) (most int) {
	i, j = i/g.Components, j/g.Components
	for _, n := range g.Shape {
		d := max(i%n-j%n, j%n-i%n)
		most, i, j = max(most, min(d, n-d)), i/n, j/n
	}
	return most
}
