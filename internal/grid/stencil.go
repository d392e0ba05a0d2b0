package grid

import (
	"math"
	"slices"
	"sync"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/team"
)

// A Geometry is a grid as its user numbers it, with axis 0 varying fastest.
type Geometry struct {
	Shape      []int // one to three positive sizes
	Periodic   [3]bool
	Components int // unknowns a node; zero means one
}

// Nodes returns the number of nodes.
func (g Geometry) Nodes() int {
	n := 1
	for _, size := range g.Shape {
		n *= size
	}
	return n
}

// axes returns the layout's axis for each of the user's. Axes of one node take
// the places that the others leave, and a second real axis counts the planes.
func (g Geometry) axes() (axes [3]int) {
	var long, flat []int
	for a := range 3 {
		if a < len(g.Shape) && g.Shape[a] > 1 {
			long = append(long, a)
		} else {
			flat = append(flat, a)
		}
	}
	places := []int{0, 1, 2}
	if len(long) == 2 {
		places = []int{0, 2, 1}
	}
	for k, a := range append(long, flat...) {
		axes[a] = places[k]
	}
	return axes
}

// A Coupling gives H[i, i+Offset] = H[i+Offset, i] for each node i. Values has
// one element, or one for each node of the first few axes, repeated along the rest.
type Coupling struct {
	Offset Offset
	Values []float64
}

// A Stencil is a symmetric operator on a grid. It does not change, and is safe
// for concurrent use.
type Stencil struct {
	matrix[float64] // offsets[0] is zero
	geometry        Geometry
	part            partition
	bounds          rowBounds
	semidefinite    bool
	mesh            linop.Mesh
	coarser         *lazyCoarse
}

type lazyCoarse struct {
	sync.Mutex
	done   bool
	coarse *Coarse
}

// New returns the sum of the couplings, whose offsets must be within MaxRadius
// and, on a periodic axis, less than half way round.
//
// If t is on a network, this rank gets a share of the planes, and the values for
// each node are those of its own nodes.
func New(t *team.Team, g Geometry, couplings []Coupling) *Stencil {
	g.Shape = slices.Clone(g.Shape)
	m := matrix[float64]{layout: g.layout(), offsets: []Offset{{}}}
	part := divide(t.Network(), m.n[2])
	var kept []source
	longest := 1
	for _, c := range couplings {
		if c.Offset = g.inward(c.Offset); m.reaches(c.Offset) {
			m.include(c.Offset)
			from := part.source(t, &m.layout, c)
			kept, longest = append(kept, from), max(longest, len(c.Values))
			part.partial = part.partial || from.halo != nil && part.net != nil
		}
	}
	if longest == 1 && !part.partial {
		m.uniform = make([]float64, len(m.offsets))
		for _, c := range kept {
			m.uniform[m.find(c.Offset)] += c.Values[0]
		}
	} else {
		m.fields = m.tabulate(t, kept, part)
	}
	return newStencil(t, g, m, part)
}

func newStencil(t *team.Team, g Geometry, m matrix[float64], part partition) *Stencil {
	s := &Stencil{matrix: m, geometry: g, part: part, coarser: new(lazyCoarse)}
	s.bounds = s.boundRows(t)
	// Gershgorin's theorem, up to the rounding of a diagonal that was summed.
	s.semidefinite = !s.bounds.negative && s.bounds.ratio <= 1+kernel.Rounding
	return s
}

func (g Geometry) layout() layout {
	l := layout{n: [3]int{1, 1, 1}}
	for a, n := range g.Shape {
		l.n[g.axes()[a]], l.periodic[g.axes()[a]] = n, g.Periodic[a] && n > 1
	}
	return l
}

// inward returns the user's offset o along the layout's axes.
func (g Geometry) inward(o Offset) (in Offset) {
	for a, axis := range g.axes() {
		in[axis] = o[a]
	}
	return in
}

// reaches reports whether any node has a neighbour at o.
func (l *layout) reaches(o Offset) bool {
	for a, d := range o {
		if !l.periodic[a] && max(d, -d) >= l.n[a] {
			return false
		}
	}
	return true
}

// find returns the number of the offset o or its mirror image, or -1.
func (m *matrix[T]) find(o Offset) int {
	return slices.IndexFunc(m.offsets, func(p Offset) bool { return p == o || p == o.mirror() })
}

// include adds the forward one of o and its mirror image to the offsets.
func (m *matrix[T]) include(o Offset) {
	if m.find(o) >= 0 {
		return
	}
	if !o.forward() {
		o = o.mirror()
	}
	m.offsets = append(m.offsets, o)
	for a, d := range o {
		m.pad[a] = max(m.pad[a], d, -d)
	}
}

// Couplings returns couplings from which New builds s again.
func (s *Stencil) Couplings() []Coupling {
	couplings := make([]Coupling, len(s.offsets))
	for i, o := range s.offsets {
		c := &couplings[i]
		for a, axis := range s.geometry.axes() {
			c.Offset[a] = o[axis]
		}
		if s.uniform != nil {
			c.Values = []float64{s.uniform[i]}
			continue
		}
		c.Values = make([]float64, s.nodes())
		for k := range s.n[2] {
			s.unpack(c.Values[k*s.planeNodes():], s.fields[i].plane(k))
		}
	}
	return couplings
}

// Geometry returns the grid.
func (s *Stencil) Geometry() Geometry { return s.geometry }

// Radius returns the most nodes that a coupling spans along any axis.
func (s *Stencil) Radius() int { return slices.Max(s.pad[:]) }

// Shape returns the number of nodes along each axis.
func (s *Stencil) Shape() []int { return slices.Clone(s.geometry.Shape) }

// Dim returns the number of this rank's nodes.
func (s *Stencil) Dim() int {
	lo, hi := s.part.mine()
	return (hi - lo) * s.planeNodes()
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

// Mesh returns what is known of the nodes.
func (s *Stencil) Mesh() linop.Mesh { return s.mesh }

// OnMesh returns s on another mesh.
func (s *Stencil) OnMesh(m linop.Mesh) linop.Operator {
	moved := *s
	moved.mesh = m
	return &moved
}

func (s *Stencil) clone() *Stencil {
	fresh := *s
	fresh.coarser = new(lazyCoarse)
	return &fresh
}

// UniformDiagonal returns the diagonal of a stencil with constant coefficients.
func (s *Stencil) UniformDiagonal() (float64, bool) {
	if s.uniform == nil {
		return math.NaN(), false
	}
	return s.uniform[0], true
}

// Diagonal sets dst to the diagonal of H.
func (s *Stencil) Diagonal(dst []float64) {
	if d, ok := s.UniformDiagonal(); ok {
		for i := range dst {
			dst[i] = d
		}
		return
	}
	for k, hi := s.part.mine(); k < hi; k, dst = k+1, dst[s.planeNodes():] {
		s.unpack(dst, s.fields[0].plane(k))
	}
}

// Column appends the non-zeros of column j, among this rank's nodes.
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
	x, y, z := j%s.n[0], j/s.n[0]%s.n[1], first+j/s.planeNodes()
	for e := range s.links() {
		toX, okX := s.wrap(0, x+e.to[0])
		toY, okY := s.wrap(1, y+e.to[1])
		toZ, okZ := s.wrap(2, z+e.to[2])
		var v float64
		switch {
		case !okX || !okY || !okZ:
		case s.uniform != nil:
			v = s.uniform[e.t]
		default:
			v = s.entries(e, z)[y*s.stride()+x]
		}
		if v != 0 {
			rows, values = append(rows, ((toZ-first)*s.n[1]+toY)*s.n[0]+toX), append(values, v)
		}
	}
	return rows, values
}
