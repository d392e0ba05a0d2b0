package grid

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/team"
)

// agreement is how closely a recovered stencil must reproduce a product,
// relative to the magnitudes in the row: a few hundred rounding errors.
const agreement = 1e-13

// A prober recovers the stencil of a black box.
type prober struct {
	h     linop.Operator
	shape []int
	space *kernel.Space
	x, y  []float64    // x is zero between probes
	noise [2][]float64 // random vectors, and their products
	want  [2][]float64
}

// Probe returns the stencil that h is on a grid of this shape. If there is
// none, it returns nil and a row that the widest stencil failed to reproduce.
//
// It tries the cheapest explanations first, guided by the response to an
// impulse in the middle and one in a corner.
func Probe(t *team.Team, h linop.Operator, shape []int) (s *Stencil, row int) {
	p := &prober{h: h, shape: shape, space: kernel.NewSpace(t, h.Dim())}
	p.x, p.y = p.space.Borrow(), p.space.Borrow()
	for k := range p.noise {
		p.noise[k], p.want[k] = p.space.Borrow(), p.space.Borrow()
		p.space.Noise(p.noise[k], k)
		p.space.Fill(p.want[k], math.NaN()) // shows an Apply that does not overwrite
		p.apply(p.want[k], p.noise[k])
	}

	seen, radius, star := p.middle()
	g := Geometry{Shape: shape, Periodic: p.wraps(radius)}
	attempts := []func() *Stencil{
		func() *Stencil { return New(t, g, seen) },
		func() *Stencil { return p.colour(g, radius, star && g.Periodic == [3]bool{}) },
		func() *Stencil { return p.colour(p.torus(radius), radius, false) },
		func() *Stencil { return p.colour(p.torus(MaxRadius), MaxRadius, false) },
	}
	if radius == MaxRadius {
		attempts = attempts[:3]
	}
	for _, attempt := range attempts {
		if s = attempt(); t.Err() != nil {
			break
		}
		if row = p.mismatch(s); row < 0 {
			return s, 0
		}
	}
	return nil, row
}

// apply sets dst = Hx, unless the team is cancelled.
func (p *prober) apply(dst, x []float64) {
	if p.space.Team.Err() == nil {
		p.h.Apply(dst, x)
	}
}

// Node returns the coordinates of node i.
func (g Geometry) Node(i int) []int {
	at := make([]int, len(g.Shape))
	for a, n := range g.Shape {
		at[a], i = i%n, i/n
	}
	return at
}

// impulse sets p.y to column i.
func (p *prober) impulse(i int) {
	p.x[i] = 1
	p.apply(p.y, p.x)
	p.x[i] = 0
}

// middle reads the row of the middle node, as far as MaxRadius, and reports
// whether it lies along the axes at radius one.
func (p *prober) middle() (row []Coupling, radius int, star bool) {
	g, centre, stride := Geometry{Shape: p.shape}, 0, 1
	for _, n := range p.shape {
		centre, stride = centre+(n-1)/2*stride, stride*n
	}
	p.impulse(centre)
	from := g.Node(centre)
	radius, star = 1, true
	for i, v := range p.y[centre:] {
		if v == 0 {
			continue
		}
		var o Offset
		far, steps := 0, 0
		for a, to := range g.Node(centre + i) {
			o[a] = to - from[a]
			far, steps = max(far, o[a], -o[a]), steps+max(o[a], -o[a])
		}
		if far <= MaxRadius {
			row, radius, star = append(row, Coupling{o, []float64{v}}), max(radius, far), star && steps <= 1
		}
	}
	return row, radius, star
}

// wraps finds the axes along which the first node is coupled to the last.
func (p *prober) wraps(radius int) (periodic [3]bool) {
	p.impulse(0)
	stride := 1
	for a, n := range p.shape {
		periodic[a], stride = n > 2*radius && p.y[(n-1)*stride] != 0, stride*n
	}
	return periodic
}

// torus returns the grid that is periodic along each axis whose ends the
// stencil would not otherwise join.
func (p *prober) torus(radius int) Geometry {
	g := Geometry{Shape: p.shape}
	for a, n := range p.shape {
		g.Periodic[a] = n > radius+1
	}
	return g
}

// A colouring gives node (i, j, k) the colour (of[0][i] + of[1][j] + of[2][k])
// mod count, so that no row has two entries in columns of one colour.
type colouring struct {
	of    [3][]int
	count int
}

func newColouring(l *layout, star bool) colouring {
	c := colouring{count: 1}
	for a, n := range l.n {
		c.of[a] = make([]int, n)
		period := min(2*l.pad[a]+1, n)
		regular := n
		if l.periodic[a] { // the nodes left over get colours of their own
			regular -= n % period
		}
		for i := range n {
			switch {
			case star:
				c.of[a][i] = i * ((c.count + 1) / 2)
			case i < regular:
				c.of[a][i] = c.count * (i % period)
			default:
				c.of[a][i] = c.count * (period + i - regular)
			}
		}
		if !star {
			c.count *= period + n - regular
		} else if n > 1 {
			c.count += 2
		}
	}
	return c
}

// colour reads every coefficient of a box or a star, with one product for each colour.
func (p *prober) colour(g Geometry, radius int, star bool) *Stencil {
	t, m := p.space.Team, matrix[float64]{layout: g.layout(), offsets: []Offset{{}}}
	side := 2*radius + 1
	for k := range side * side * side {
		o := Offset{k%side - radius, k/side%side - radius, k/side/side - radius}
		if m.reaches(o) && (!star || o[0]*o[0]+o[1]*o[1]+o[2]*o[2] == 1) {
			m.include(o)
		}
	}
	all := newRuns(m.n[2], func(int) bool { return false })
	for range m.offsets {
		m.fields = append(m.fields, newField[float64](&m.layout, all))
	}
	c := newColouring(&m.layout, star)
	inLine := make([][]int, c.count)
	for i, colour := range c.of[0] {
		inLine[colour%c.count] = append(inLine[colour%c.count], i)
	}
	for colour := range c.count {
		eachLine := func(do func(nodes []int, j, k int)) {
			t.For(m.n[1]*m.n[2], m.n[0], func(_, lo, hi int) {
				for line := lo; line < hi; line++ {
					j, k := line%m.n[1], line/m.n[1]
					do(inLine[(colour+c.count-(c.of[1][j]+c.of[2][k])%c.count)%c.count], j, k)
				}
			})
		}
		set := func(v float64) {
			eachLine(func(nodes []int, j, k int) {
				for _, i := range nodes {
					p.x[(k*m.n[1]+j)*m.n[0]+i] = v
				}
			})
		}
		set(1)
		p.apply(p.y, p.x)
		set(0)
		eachLine(func(nodes []int, j, k int) { m.read(p.y, nodes, j, k) })
	}
	m.tidy()
	return newStencil(t, g, m, divide(nil, m.n[2]))
}

// read takes the coefficients of some nodes in a line from y, the sum of their columns.
func (m *matrix[T]) read(y []T, nodes []int, j, k int) {
	for t, o := range m.offsets {
		toJ, okJ := m.neighbour(1, j, o[1])
		toK, okK := m.neighbour(2, k, o[2])
		if !okJ || !okK {
			continue
		}
		dst, src := m.fields[t].plane(k)[m.index(0, j):], y[(toK*m.n[1]+toJ)*m.n[0]:]
		for _, i := range nodes {
			if to, ok := m.neighbour(0, i, o[0]); ok {
				dst[i] = src[to]
			}
		}
	}
}

// neighbour returns the node d steps from i along an axis, if there is one. Half
// way round, both directions lead to it, and only the one that does not wrap counts.
func (l *layout) neighbour(axis, i, d int) (int, bool) {
	to, ok := l.wrap(axis, i+d)
	return to, ok && (to == i+d || to != i-d)
}

// tidy drops the offsets whose coefficients are all zero, fills the ghost
// cells, and stores equal planes once.
func (m *matrix[T]) tidy() {
	for t := len(m.offsets) - 1; t > 0; t-- {
		if !slices.ContainsFunc(m.fields[t].data, func(v T) bool { return v != 0 }) {
			m.offsets, m.fields = slices.Delete(m.offsets, t, t+1), slices.Delete(m.fields, t, t+1)
		}
	}
	for i := range m.fields {
		for k := range m.n[2] {
			fillGhosts(&m.layout, m.fields[i].plane(k))
		}
	}
	mergeRuns(m.fields)
}

// mismatch returns a row in which s does not reproduce the random products, or -1.
func (p *prober) mismatch(s *Stencil) int {
	var rows []int
	var values []float64
	for k, want := range p.want {
		s.Apply(p.y, p.noise[k])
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
