package operator

import (
	"errors"
	"fmt"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/operators/linop"
)

// maxNearNull is the most near-null vectors that a Mesh may give. A shell has six.
const maxNearNull = 8

// A Mesh says how the unknowns of a finite-element operator belong to its
// nodes. Algebraic multigrid builds its coarse levels from that. Every field
// may be left out, and none changes the solution.
type Mesh struct {
	// Components is the number of unknowns at each node, which are adjacent in
	// the numbering. If it is zero, it is found from Coords or from H's pattern.
	Components int
	// Coords holds the coordinates of each node in turn: x₀, y₀, x₁, y₁, … in a plane. If
	// a node has as many unknowns as the mesh has dimensions, they are taken for the
	// displacements of an elastic body, and its rigid-body modes are used.
	Coords []float64
	// Dim is the number of coordinates of a node: 1, 2 or 3.
	Dim int
	// NearNull lists up to eight near-null vectors: those that H would take nearly to
	// zero without boundary conditions. They replace the rigid-body modes.
	NearNull [][]float64
}

// OnMesh returns H with a copy of mesh attached. The result keeps H's optional
// interfaces, as for [Sum], and shares the entries of a [Matrix].
// [Sum], [Scale], [AddDiagonal] and [AssumeSemidefinite] keep the mesh.
func OnMesh(h Operator, mesh Mesh) (Operator, error) {
	if h == nil {
		return nil, errors.New("operator: H is nil")
	}
	checked, err := mesh.check(h.Dim())
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return combination{terms: []Operator{h}, scale: 1, mesh: checked}.build()
}

// check returns a copy of m for n unknowns, with the components that Coords implies.
func (m Mesh) check(n int) (none linop.Mesh, err error) {
	if m.Components < 0 || m.Components > 0 && n%m.Components != 0 {
		return none, fmt.Errorf("H has %d variables, which do not make nodes of %d components", n, m.Components)
	}
	if len(m.Coords) == 0 {
		m.Dim = 0
	} else if m.Components, err = m.checkCoords(n); err != nil {
		return none, err
	}
	if len(m.NearNull) > maxNearNull {
		return none, fmt.Errorf("there are %d near-null vectors, and the limit is %d", len(m.NearNull), maxNearNull)
	}
	m.Coords, m.Dim = m.spanned()
	m.NearNull = slices.Clone(m.NearNull)
	for k, v := range m.NearNull {
		if len(v) != n {
			return none, fmt.Errorf("NearNull[%d] has %d elements, but H has %d variables", k, len(v), n)
		}
		if err := finite.Check(fmt.Sprintf("NearNull[%d]", k), v); err != nil {
			return none, err
		}
		if !slices.ContainsFunc(v, func(x float64) bool { return x != 0 }) {
			return none, fmt.Errorf("NearNull[%d] is zero", k)
		}
		m.NearNull[k] = slices.Clone(v)
	}
	return linop.Mesh{Components: m.Components, Dim: m.Dim, Coords: m.Coords, NearNull: m.NearNull}, nil
}

// spanned returns a copy of the coordinates. If there are more than components, as
// when a plane mesh is stored in space, it drops an axis along which none differ.
func (m Mesh) spanned() (coords []float64, dim int) {
	flat := []bool{true, true, true}[:m.Dim]
	for k, x := range m.Coords {
		flat[k%m.Dim] = flat[k%m.Dim] && x == m.Coords[k%m.Dim]
	}
	drop := slices.Index(flat, true)
	if drop < 0 || m.Dim <= m.Components {
		return slices.Clone(m.Coords), m.Dim
	}
	for k, x := range m.Coords {
		if k%m.Dim != drop {
			coords = append(coords, x)
		}
	}
	return coords, m.Dim - 1
}

// checkCoords returns the number of components.
func (m Mesh) checkCoords(n int) (int, error) {
	if m.Dim < 1 || m.Dim > 3 {
		return 0, fmt.Errorf("a node has Dim = %d coordinates, want 1, 2 or 3", m.Dim)
	}
	if len(m.Coords)%m.Dim != 0 {
		return 0, fmt.Errorf("%d coordinates do not make rows of %d", len(m.Coords), m.Dim)
	}
	nodes := len(m.Coords) / m.Dim
	if m.Components > 0 && nodes*m.Components != n {
		return 0, fmt.Errorf("the coordinates are of %d nodes, but H's %d variables make %d nodes of %d components", nodes, n, n/m.Components, m.Components)
	}
	if n%nodes != 0 {
		return 0, fmt.Errorf("the coordinates are of %d nodes, which cannot share H's %d variables equally", nodes, n)
	}
	return n / nodes, finite.Check("Coords", m.Coords)
}
