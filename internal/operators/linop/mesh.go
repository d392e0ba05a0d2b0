package linop

// A Mesh says how an operator's unknowns belong to nodes. It mirrors
// operator.Mesh, has been checked against the operator, and does not change.
type Mesh struct {
	Components int // zero if unknown
	Dim        int
	Coords     []float64
	NearNull   [][]float64
}

// A Meshed operator may know its mesh. The zero Mesh says nothing.
type Meshed interface{ Mesh() Mesh }

// A Meshable operator can be put on another mesh, sharing its entries.
type Meshable interface{ OnMesh(m Mesh) Operator }

// MeshOf returns what h says of its mesh.
func MeshOf(h Operator) Mesh {
	if m, ok := h.(Meshed); ok {
		return m.Mesh()
	}
	return Mesh{}
}

// Known reports whether m says anything.
func (m Mesh) Known() bool { return m.Components > 0 || len(m.NearNull) > 0 }
