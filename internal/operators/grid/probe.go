package grid

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// agreement is how closely a recovered stencil must reproduce a product,
// relative to the magnitudes in the row: a few hundred rounding errors.
const agreement = 1e-13

// An Operator is a Stencil or a Function.
type Operator interface {
	linop.Operator
	linop.Meshable
	Shape() []int
	Geometry() Geometry
}

// A Misfit is the error for an operator that is no stencil on the grid.
type Misfit struct {
	Row int // one that the widest stencil failed to reproduce
}

func (m *Misfit) Error() string { return fmt.Sprintf("no stencil reproduces row %d", m.Row) }

// A prober recovers the stencil of a black box.
type prober struct {
	h       linop.Operator
	columns *sparse.CSR // nil unless h is assembled
	grid    Geometry
	room    float64 // for the coefficients, in bytes
	space   *kernel.Space
	x, y    []float64    // x is zero between probes
	noise   [2][]float64 // random vectors, and their products
	want    [2][]float64
	seen    []Coupling // the forward entries of the middle node
}

// Probe returns the stencil that h is on the grid g, whose periodic axes it finds
// itself. If its coefficients would take more than room bytes, the result is a
// Function. The error is a *Misfit, a *mem.Error or t's.
func Probe(t *team.Team, h linop.Operator, g Geometry, room float64) (Operator, error) {
	found, err := newProber(t, h, g, room).search()
	switch found := found.(type) {
	case *Stencil:
		return found, nil
	case *summary: // the prober's vectors are free by now
		return newFunction(t, h, found)
	}
	return nil, err
}

func newProber(t *team.Team, h linop.Operator, g Geometry, room float64) *prober {
	p := &prober{h: h, grid: g, room: room, space: kernel.NewSpace(t, h.Dim())}
	if a, ok := h.(linop.Assembled); ok {
		p.columns = a.CSR()
	}
	p.x, p.y = p.space.Borrow(), p.space.Borrow()
	for k := range p.noise {
		p.noise[k], p.want[k] = p.space.Borrow(), p.space.Borrow()
		p.space.Noise(p.noise[k], k)
		p.space.Fill(p.want[k], math.NaN()) // shows an Apply that does not overwrite
		p.apply(p.want[k], p.noise[k])
	}
	return p
}

// A guess is what a prober makes of H: a *Stencil or a *summary.
type guess interface {
	// mismatch returns a row in which it does not reproduce the random products, or -1.
	mismatch(p *prober) int
}

// search tries the cheapest explanations first, guided by the responses to
// impulses in the middle and in a corner.
func (p *prober) search() (guess, error) {
	t, misfit := p.space.Team, new(Misfit)
	radius, star := p.middle()
	g := p.grid
	g.Periodic = p.wraps(radius)
	constant := New(t, g, p.seen)
	if misfit.Row = constant.mismatch(p); misfit.Row < 0 && t.Err() == nil {
		return constant, nil
	}
	// Coefficients may drift too slowly for one node to be told from the next.
	for _, alike := range p.likenesses(&constant.layout) {
		for _, a := range p.attempts(g, radius, star) {
			found, err := p.read(a.g, newPattern(a.g, a.radius, a.star), alike)
			if err != nil {
				return nil, err
			}
			if misfit.Row = found.mismatch(p); misfit.Row < 0 {
				return found, nil
			}
		}
	}
	return nil, misfit
}

// An attempt is a pattern to try.
type attempt struct {
	g      Geometry
	radius int
	star   bool
}

// attempts widens the middle node's pattern step by step. Only some nodes may
// reach further than it does, or round an axis.
func (p *prober) attempts(g Geometry, radius int, star bool) []attempt {
	return slices.CompactFunc([]attempt{
		{g, radius, star && g.Periodic == [3]bool{}},
		{g, radius, false},
		{g, MaxRadius, false},
		{p.torus(radius), radius, false},
		{p.torus(MaxRadius), MaxRadius, false},
	}, func(a, b attempt) bool {
		return a.g.Periodic == b.g.Periodic && a.radius == b.radius && a.star == b.star
	})
}

// apply sets dst = Hx, unless the team is cancelled.
func (p *prober) apply(dst, x []float64) {
	if p.space.Team.Err() == nil {
		p.h.Apply(dst, x)
	}
}

// middle reads the rows of the middle node, as far as MaxRadius, and reports
// whether they lie along the axes at radius one.
func (p *prober) middle() (radius int, star bool) {
	g, centre, stride := p.grid, 0, p.grid.width()
	for _, n := range g.Shape {
		centre, stride = centre+(n-1)/2*stride, stride*n
	}
	from := g.Node(centre)
	radius, star = 1, true
	for c := range g.width() {
		p.x[centre+c] = 1
		p.apply(p.y, p.x)
		p.x[centre+c] = 0
		for i := centre + c; i < len(p.y); i++ {
			if p.y[i] == 0 {
				continue
			}
			var o Offset
			for a, to := range g.Node(i) {
				o[a] = to - from[a]
			}
			if far := max(slices.Max(o[:]), -slices.Min(o[:])); far <= MaxRadius {
				p.seen = append(p.seen, Coupling{Offset: o, Values: []float64{p.y[i]}, From: c, To: i % g.width()})
				radius, star = max(radius, far), star && o.steps() <= 1
			}
		}
	}
	return radius, star
}

// wraps finds the axes along which the first node is coupled to the last.
func (p *prober) wraps(radius int) (periodic [3]bool) {
	width := p.grid.width()
	copy(p.x, p.noise[0][:width])
	p.apply(p.y, p.x)
	clear(p.x[:width])
	stride := width
	for a, n := range p.grid.Shape {
		periodic[a] = n > 2*radius && slices.ContainsFunc(p.y[(n-1)*stride:][:width], func(v float64) bool { return v != 0 })
		stride *= n
	}
	return periodic
}

// torus returns the grid that is periodic along each axis whose ends the
// stencil would not otherwise join.
func (p *prober) torus(radius int) Geometry {
	g := p.grid
	for a, n := range g.Shape {
		g.Periodic[a] = n > radius+1
	}
	return g
}

// read returns the stencil with this pattern that agrees with H in the columns that
// stand for the rest, or its summary if there is no room for it.
func (p *prober) read(g Geometry, shape pattern, alike likeness) (guess, error) {
	t, l := p.space.Team, &shape.layout
	m := &matrix[float64]{layout: alike.table(*l), legs: slices.Clone(shape.legs)}
	fieldBytes := 8 * float64(m.sheetSize()) * float64(alike.planes.count())
	if need := fieldBytes * float64(len(p.seen)); need <= p.room {
		if err := mem.Check("the table of the stencil's coefficients", need); err != nil {
			return nil, err
		}
		if p.fill(m, shape, alike.planes, p.room/fieldBytes) && t.Err() == nil {
			m.tidy(alike.planes)
			return newStencil(t, g, *l, m, divide(nil, l.n[2])), t.Err()
		}
	}
	if t.Err() != nil {
		return nil, t.Err()
	}
	return p.summarise(g, shape), t.Err()
}

// fill reads m's fields, of which it allocates only those that are not zero. It
// reports whether the given number of those was enough.
func (p *prober) fill(m *matrix[float64], shape pattern, r runs, most float64) bool {
	l, once := &shape.layout, make([]sync.Once, len(m.legs))
	m.fields = make([]field[float64], len(m.legs))
	var used atomic.Int64
	plane := func(t, k int) []float64 {
		once[t].Do(func() { m.fields[t] = newField[float64](m.sheet(), r); used.Add(1) })
		return m.fields[t].plane(k)
	}
	full := func() bool { return float64(used.Load()) > most }
	p.scan(shape, &m.layout, r, func(y []float64, nodes []int, c, j, k int) {
		line := counterpart(j, m.n[1], l.n[1])
		for t := range m.legs {
			if m.legs[t].from != c {
				continue
			}
			start, ok := l.neighbourLine(m.legs[t], line, k)
			var dst []float64
			for at := 0; ok && at < len(nodes); at++ {
				to, inside := l.neighbour(0, counterpart(nodes[at], m.n[0], l.n[0]), m.legs[t].Offset[0])
				if !inside || y[start+to*l.width] == 0 {
					continue
				}
				if dst == nil {
					dst = plane(t, k)[m.index(0, j):]
				}
				dst[nodes[at]] = y[start+to*l.width]
			}
		}
	}, full)
	return !full()
}

// tidy drops the legs that have no field, fills the ghost cells, and stores equal planes once.
func (m *matrix[T]) tidy(r runs) {
	for t := len(m.legs) - 1; t >= 0; t-- {
		switch {
		case m.fields[t].data != nil:
		case t < m.width:
			m.fields[t] = newField[T](m.sheet(), r)
		default:
			m.legs, m.fields = slices.Delete(m.legs, t, t+1), slices.Delete(m.fields, t, t+1)
		}
	}
	for k := range m.n[2] {
		m.fillGhosts(k)
	}
	mergeRuns(m.fields)
}

func (s *Stencil) mismatch(p *prober) int {
	var rows []int
	var values []float64
	store := func(at int, hx []float64, _ *team.Values) { copy(p.y[at:], hx) }
	multiply := s.Stream(p.space.Team)
	for k, want := range p.want {
		multiply(p.noise[k], store)
		for i, got := range p.y {
			off := math.Abs(got - want[i])
			if off <= agreement*math.Abs(got) {
				continue
			}
			var size float64
			rows, values = s.Column(i, rows[:0], values[:0])
			for _, v := range values {
				size += math.Abs(v)
			}
			if !(off <= agreement*size) {
				return i
			}
		}
	}
	return -1
}
