package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A Function is a stencil that is too large to store, and is applied by the user's
// code. It has the diagonal and the next grid, and is as safe for concurrent use as that code.
type Function struct {
	linop.Operator
	geometry     Geometry
	diagonal     []float64
	smoothing    []float32   // the smoother's diagonal, over the magnitude of H's
	coarse       *coarseGrid // nil unless H is elliptic
	semidefinite bool
	mesh         linop.Mesh
}

// A summary is what a Function keeps of the entries that a scan has shown.
type summary struct {
	geometry Geometry
	diagonal []float64
	off      []float64 // Σⱼ≠ᵢ|Hᵢⱼ|wᵢ/wⱼ, as in sumOff
	product  []float64 // with the first random vector
	units    [MaxComponents]float64
	// outline is H collapsed onto the axes, within each component. It has H's row
	// sums, and gives much the same interpolation.
	outline *matrix[float64]
}

// summarise scans all the entries of H, and stores none.
func (p *prober) summarise(g Geometry, shape pattern) *summary {
	l, n := &shape.layout, len(p.x)
	s := &summary{geometry: g, outline: newMatrix(*l)}
	s.diagonal, s.off, s.product = mem.Make[float64](n), mem.Make[float64](n), mem.Make[float64](n)
	for c := range s.units {
		s.units[c] = 1
	}
	for _, c := range p.seen {
		if c.leg().diagonal() {
			s.units[c.From] = math.Sqrt(math.Abs(c.Values[0]))
		}
	}
	for e := range shape.links() {
		for _, along := range e.projections() {
			s.outline.include(along)
		}
	}
	all := newRuns(l.n[2], func(int) bool { return false })
	s.outline.allocate(all)
	var links [MaxComponents][]outlined
	for e := range shape.links() {
		o := outlined{leg: e.leg}
		for _, along := range e.projections() {
			o.fields = append(o.fields, s.outline.find(along))
		}
		links[e.from] = append(links[e.from], o)
	}
	p.scan(shape, l, all, func(y []float64, nodes []int, c, j, k int) {
		for i := range links[c] {
			s.add(&links[c][i], y, p.noise[0], nodes, j, k)
		}
	}, func() bool { return false })
	return s
}

// An outlined leg knows the fields of the outline that it adds to.
type outlined struct {
	leg
	fields []int
}

// projections returns the parts of a leg within one component that lead forwards along an axis.
func (g leg) projections() (along []leg) {
	for a, d := range g.Offset {
		if d > 0 && g.from == g.to {
			along = append(along, leg{from: g.from, to: g.to})
			along[len(along)-1].Offset[a] = d
		}
	}
	return along
}

// add takes in one entry, from y, of the rows of some nodes in line (j, k).
func (s *summary) add(e *outlined, y, x []float64, nodes []int, j, k int) {
	m := s.outline
	start, ok := m.neighbourLine(e.leg, j, k)
	if !ok {
		return
	}
	var lines [4][]float64
	sums := lines[:0]
	for _, t := range e.fields {
		sums = append(sums, m.fields[t].plane(k)[m.index(0, j):])
	}
	if e.from == e.to { // the outline's diagonal holds the row's sum for now
		sums = append(sums, m.fields[e.from].plane(k)[m.index(0, j):])
	}
	first, w, diagonal := m.unknown(e.from, 0, j, k), s.units[e.from]/s.units[e.to], e.diagonal()
	for _, i := range nodes {
		to, inside := m.neighbour(0, i, e.Offset[0])
		if !inside {
			continue
		}
		row, column := first+i*m.width, start+to*m.width
		v := y[column]
		if s.product[row] += v * x[column]; diagonal {
			s.diagonal[row] = v
		} else {
			s.off[row] += w * math.Abs(v)
		}
		for _, sum := range sums {
			sum[i] += v
		}
	}
}

func (s *summary) mismatch(p *prober) int {
	spread := slices.Max(s.units[:s.outline.width]) / slices.Min(s.units[:s.outline.width])
	for i, want := range p.want[0] {
		if !(math.Abs(s.product[i]-want) <= agreement*(math.Abs(s.diagonal[i])+spread*s.off[i])) {
			return i
		}
	}
	s.product = nil
	return -1
}

// finishOutline turns the row sums into the outline's diagonal. It reports whether
// most of them are small beside H's diagonal, as in linop's Elliptic.
func (s *summary) finishOutline() (elliptic bool) {
	m, votes := s.outline, 0
	for k := range m.n[2] {
		m.fillGhosts(k)
	}
	for k := range m.n[2] {
		for seg := range m.segments() {
			for i, sum := range m.fields[seg.component].plane(k)[seg.lo%m.sheetSize():][:seg.hi-seg.lo] {
				if row := k*m.planeLen() + seg.at + i*seg.step; math.Abs(sum) < s.diagonal[row]/4 {
					votes++
				} else if s.off[row] > 0 {
					votes--
				}
			}
		}
		for e := range m.links() {
			if entries := m.entries(e, k); !e.diagonal() && entries != nil {
				for j := range m.n[1] {
					floats.Sub(m.fields[e.from].plane(k)[m.index(0, j):][:m.n[0]], entries[j*m.stride():][:m.n[0]])
				}
			}
		}
	}
	return votes > 0
}

// newFunction takes the interpolation from the outline, and reads PᵀHP from its products.
func newFunction(t *team.Team, h linop.Operator, s *summary) (Operator, error) {
	f := &Function{Operator: h, geometry: s.geometry, diagonal: s.diagonal, smoothing: mem.Make[float32](h.Dim())}
	elliptic := s.finishOutline()
	for i, d := range s.diagonal {
		if d != 0 { // with this much, the spectrum of the smoother lies below 2
			f.smoothing[i] = float32(max(1, (1+s.off[i]/math.Abs(d))/2))
		}
	}
	if s.off = nil; !elliptic {
		return f, t.Err()
	}
	l, outline := s.outline.layout, s.outline
	s.outline = nil
	f.coarse = (&Stencil{layout: l, part: divide(nil, l.n[2])}).newCoarse(t, outline)
	if f.coarse == nil {
		return f, t.Err()
	}
	g := f.coarse.h.geometry
	f.coarse.h = nil
	product := &galerkinProduct{h, newCarrier(t, f.coarse), mem.Make[float64](h.Dim()), mem.Make[float64](h.Dim())}
	found, err := Probe(t, product, g, math.Inf(1))
	if err != nil {
		return nil, err
	}
	f.coarse.h = found.(*Stencil)
	f.coarse.h.level = 1
	return f, nil
}

// A galerkinProduct is PᵀHP, applied one factor at a time.
type galerkinProduct struct {
	h       linop.Operator
	carrier *carrier
	x, hx   []float64
}

func (g *galerkinProduct) Dim() int {
	return g.carrier.steps.coarse.planeLen() * g.carrier.steps.coarse.n[2]
}

func (g *galerkinProduct) Apply(dst, x []float64) {
	g.carrier.interpolate(g.x, x)
	g.h.Apply(g.hx, g.x)
	g.carrier.restrict(dst, g.hx)
}

// Geometry returns the grid.
func (f *Function) Geometry() Geometry { return f.geometry }

// Shape returns the number of nodes along each axis.
func (f *Function) Shape() []int { return slices.Clone(f.geometry.Shape) }

// Diagonal sets dst to the diagonal of H.
func (f *Function) Diagonal(dst []float64) { copy(dst, f.diagonal) }

// Elliptic reports whether H suits multigrid.
func (f *Function) Elliptic() bool { return f.coarse != nil }

// Semidefinite reports whether H was declared semidefinite.
func (f *Function) Semidefinite() bool { return f.semidefinite }

// AssumeSemidefinite returns f, declared positive semidefinite.
func (f *Function) AssumeSemidefinite() *Function {
	declared := f.clone()
	if declared.semidefinite = true; f.coarse != nil {
		declared.coarse.h.semidefinite = true
	}
	return declared
}

// Coarser returns the next grid, if H is elliptic.
func (f *Function) Coarser(t *team.Team) (linop.Operator, linop.Transfer) { return f.coarse.chained(t) }

// Fresh returns f with only the first of its coarse grids.
func (f *Function) Fresh() linop.Operator { return f.clone() }

func (f *Function) clone() *Function {
	fresh := *f
	if f.coarse != nil {
		next := *f.coarse
		next.h, fresh.coarse = next.h.clone(), &next
	}
	return &fresh
}

// Mesh returns what is known of the nodes.
func (f *Function) Mesh() linop.Mesh { return f.geometry.describe(f.mesh) }

// OnMesh returns f on another mesh.
func (f *Function) OnMesh(m linop.Mesh) linop.Operator {
	moved := *f
	moved.mesh = m
	return &moved
}
