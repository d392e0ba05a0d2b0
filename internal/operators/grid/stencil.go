package grid

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A Stencil is a symmetric operator on a grid. It does not change, and is safe
// for concurrent use.
type Stencil struct {
	layout
	table        *matrix[float64] // its first legs are the diagonals
	rows         [][]link         // of the table
	patches      *patchwork[float64]
	geometry     Geometry
	part         partition
	units        team.Values // of the components
	bounds       rowBounds
	semidefinite bool
	mesh         linop.Mesh
	level        int // the number of finer grids
	coarser      *lazyCoarse
}

// New returns the sum of the couplings, whose offsets must be within MaxRadius
// and, on a periodic axis, less than half way round.
//
// If t is on a network, this rank gets a share of the planes, and the values for
// each node are those of its own nodes.
func New(t *team.Team, g Geometry, couplings []Coupling) *Stencil {
	g.Shape = slices.Clone(g.Shape)
	m := newMatrix(g.layout())
	part := divide(t.Network(), m.n[2])
	var kept []source
	uniform := m.width == 1
	for _, c := range couplings {
		if c = g.inward(c); m.reaches(c.Offset) {
			m.include(c.leg())
			from := part.source(t, &m.layout, c)
			kept, uniform = append(kept, from), uniform && len(c.Values) == 1 && c.Skip == [3][2]int{}
			part.partial = part.partial || from.halo != nil && part.net != nil
		}
	}
	if !uniform || part.partial {
		return newStencil(t, g, m.layout, tabulate(t, m, kept, part), part)
	}
	m.uniform = make([]float64, len(m.legs))
	for _, c := range kept {
		m.uniform[m.find(c.leg())] += c.Values[0]
	}
	return newStencil(t, g, m.layout, m, part)
}

// newStencil returns the stencil on l with a table of any size.
func newStencil(t *team.Team, g Geometry, l layout, table *matrix[float64], part partition) *Stencil {
	if table.uniform == nil && !part.partial {
		table = table.folded(&l)
	}
	g.Components = l.width
	s := &Stencil{layout: l, table: table, geometry: g, part: part, coarser: new(lazyCoarse)}
	s.rows, s.patches = table.rows(), newPatchwork(&s.layout, table)
	s.units = s.componentUnits(t)
	s.bounds = s.boundRows(t)
	// Gershgorin's theorem, up to the rounding of a diagonal that was summed.
	s.semidefinite = !s.bounds.negative && s.bounds.ratio <= 1+kernel.Rounding
	return s
}

// Geometry returns the grid.
func (s *Stencil) Geometry() Geometry { return s.geometry }

// Radius returns the most nodes that a coupling spans along any axis.
func (s *Stencil) Radius() int { return slices.Max(s.pad[:]) }

// Shape returns the number of nodes along each axis.
func (s *Stencil) Shape() []int { return slices.Clone(s.geometry.Shape) }

// Dim returns the number of this rank's unknowns.
func (s *Stencil) Dim() int {
	lo, hi := s.part.mine()
	return (hi - lo) * s.planeLen()
}

// Network returns the ranks that share the grid, or nil.
func (s *Stencil) Network() team.Network { return s.part.net }

// Apply sets dst = Hx.
func (s *Stencil) Apply(dst, x []float64) { linop.Apply(s, dst, x) }

// Semidefinite reports whether H is diagonally dominant or was declared semidefinite.
func (s *Stencil) Semidefinite() bool { return s.semidefinite }

// AssumeSemidefinite returns s, declared positive semidefinite.
func (s *Stencil) AssumeSemidefinite() *Stencil {
	declared := s.clone()
	declared.semidefinite = true
	return declared
}

// Fresh returns s without the coarse grids that it has built.
func (s *Stencil) Fresh() linop.Operator { return s.clone() }

func (s *Stencil) clone() *Stencil {
	fresh := *s
	fresh.coarser = new(lazyCoarse)
	return &fresh
}

// Mesh returns what is known of the nodes.
func (s *Stencil) Mesh() linop.Mesh { return s.geometry.describe(s.mesh) }

// describe adds the grid's components to a mesh that does not say otherwise.
func (g Geometry) describe(m linop.Mesh) linop.Mesh {
	if m.Components == 0 && g.Components > 1 {
		m.Components = g.Components
	}
	return m
}

// OnMesh returns s on another mesh.
func (s *Stencil) OnMesh(m linop.Mesh) linop.Operator {
	moved := *s
	moved.mesh = m
	return &moved
}

// UniformDiagonal returns the diagonal of a stencil with constant coefficients.
func (s *Stencil) UniformDiagonal() (float64, bool) {
	if s.table.uniform == nil {
		return math.NaN(), false
	}
	return s.table.uniform[0], true
}

// Diagonal sets dst to the diagonal of H.
func (s *Stencil) Diagonal(dst []float64) {
	if d, ok := s.UniformDiagonal(); ok {
		for i := range dst {
			dst[i] = d
		}
		return
	}
	m, line := s.table, make([]float64, s.n[0])
	for k, hi := s.part.mine(); k < hi; k++ {
		for j := range s.n[1] {
			for c := range s.width {
				resizeLine(line, m.fields[c].plane(k)[m.index(0, counterpart(j, s.n[1], m.n[1])):][:m.n[0]])
				(&segment{step: s.width}).put(dst[c:], line)
			}
			dst = dst[s.width*s.n[0]:]
		}
	}
}

// Column appends the non-zeros of column j, among this rank's unknowns.
func (s *Stencil) Column(j int, rows []int, values []float64) ([]int, []float64) {
	from, n := len(rows), s.Dim()
	rows, values = s.WholeColumn(j, rows, values)
	for k := len(rows) - 1; k >= from && s.part.net != nil; k-- {
		if at := len(values) - len(rows) + k; rows[k] < 0 || rows[k] >= n {
			rows, values = slices.Delete(rows, k, k+1), slices.Delete(values, at, at+1)
		}
	}
	return rows, values
}

// WholeColumn is Column with the rows of other ranks too, which lie before zero
// and from Dim on.
func (s *Stencil) WholeColumn(j int, rows []int, values []float64) ([]int, []float64) {
	first, _ := s.part.mine()
	m, node, c := s.table, j/s.width, j%s.width
	x, y, z := node%s.n[0], node/s.n[0]%s.n[1], first+node/s.planeNodes()
	atX, atY := counterpart(x, s.n[0], m.n[0]), counterpart(y, s.n[1], m.n[1])
	for i := range s.rows[c] {
		e := &s.rows[c][i]
		toX, okX := s.wrap(0, x+e.Offset[0])
		toY, okY := s.wrap(1, y+e.Offset[1])
		toZ, okZ := s.wrap(2, z+e.Offset[2])
		if v := m.entry(e, atX, atY, z); okX && okY && okZ && v != 0 {
			rows, values = append(rows, s.unknown(e.to, toX, toY, toZ-first)), append(values, v)
		}
	}
	return rows, values
}
