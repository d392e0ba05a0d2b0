package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// The smoother is two Jacobi sweeps whose weights are the reciprocal roots of
// Chebyshev's polynomial for the rough part of the spectrum, [0.4, 2].
const (
	omega1 = 1 / 1.766
	omega2 = 1 / 0.634
)

// The shift that a level passes down saturates at these shares of its diagonal.
// A whole diagonal makes the edge of a held region too stiff on the coarse
// grids, and costs a fifth more cycles on the obstacle problems. Under splines,
// which spread a shift over more nodes, the ceiling is lower on all levels.
const (
	fineCeiling   = 1.0 / 3
	coarseCeiling = 0.8
	splineCeiling = 0.16
)

// A level smooths on one grid. It stores nothing but the reciprocal diagonal:
// on the way up it repeats the sweeps of the way down, which is cheaper than
// a trip to memory.
type level struct {
	*Multigrid
	layout
	off           matrix[float32] // H's table, less the smoother's diagonal
	patches       *patchwork[float32]
	diagonal      field[float32]
	inverse       field[float32] // 1/(diagonal + shift)
	spans         [][]span       // of each plane
	finest        bool
	own           *vectors                // nil while the finest level works on the caller's
	next          *vectors                // nil on the last
	interpolation *interpolation[float32] // from next

	around      *exchange // held is this rank's planes, and has those that it reads
	smoothers   []*smoother
	shift, down team.Job
	up          team.Reducer
}

func newLevel(m *Multigrid, s *Stencil) *level {
	l := &level{Multigrid: m, layout: s.layout, finest: m.top == nil, smoothers: make([]*smoother, m.team.Size())}
	l.around = s.part.exchange(&s.layout, s.part.own, s.part.own.widened(s.cycleReach()))
	l.inverse = newField[float32](&s.layout, l.around.runs())
	l.spans = l.newSpans()
	l.shift, l.down, l.up = l.shiftPlanes, l.downPlanes, l.upPlanes
	l.off = matrix[float32]{layout: s.table.layout, legs: s.table.legs}
	if s.table.uniform != nil {
		l.splitUniform(s.table)
	} else {
		l.splitFields(s)
	}
	l.patches = newPatchwork(&l.layout, &l.off)
	return l
}

func (l *level) splitUniform(m *matrix[float64]) {
	l.off.uniform = make([]float32, len(m.uniform))
	kernel.Narrow(l.off.uniform, m.uniform, l.scale)
	d := make([]float32, 1)
	kernel.SafeDiagonal(d, l.off.uniform, m.uniform, []float64{uniformOff(m)}, l.scale)
	l.diagonal = field[float32]{runs: make(runs, l.n[2]), size: l.planeSize(), data: slices.Repeat(d, l.planeSize())}
	if l.off.uniform[0] == 0 {
		l.off.legs, l.off.uniform = l.off.legs[1:], l.off.uniform[1:]
	}
}

func (l *level) splitFields(s *Stencil) {
	m := s.table
	// A dominant diagonal serves the smoother as it is, and leaves no rest.
	if b := s.bounds; l.width == 1 && !b.negative && b.ratio <= 1+1e-3 && !b.zero {
		l.off.legs = l.off.legs[1:]
		l.diagonal = narrowed(l.team, m.fields[0], l.scale)
	} else {
		r := m.rowRuns()
		l.diagonal = newField[float32](&m.layout, r)
		for range l.width {
			l.off.fields = append(l.off.fields, newField[float32](m.sheet(), r))
		}
		r.each(l.team, m.planeNodes()*len(m.legs), func() func(int) {
			off := make([]float64, m.planeSize())
			return func(k int) {
				s.sumOff(off, k)
				for c, rest := range l.off.fields {
					d := sheetOf(&m.layout, l.diagonal.plane(k), c)
					kernel.SafeDiagonal(d, rest.plane(k), m.fields[c].plane(k), sheetOf(&m.layout, off, c), l.scale)
				}
			}
		})
	}
	l.diagonal = resize(l.diagonal, &m.layout, &l.layout)
	for _, f := range m.fields[l.width:] {
		l.off.fields = append(l.off.fields, narrowed(l.team, f, l.scale))
	}
}

// ceiling returns the share of the diagonal at which the shift saturates.
func (l *level) ceiling() float32 {
	switch {
	case l.interpolation != nil && l.interpolation.smooth():
		return splineCeiling
	case l.finest:
		return fineCeiling
	}
	return coarseCeiling
}

// cost is the work in a plane of a sweep, in vector elements.
func (l *level) cost() int { return l.planeNodes() * (1 + len(l.off.legs)/2) }

// receive completes the level's right-hand side, or its shift, from other ranks.
func (l *level) receive() {
	if l.own != nil {
		share(l.own.down, &l.own.b)
	}
}

// Shift sets the reciprocals as it restricts the saturated shift, and then in
// the few planes that this leaves out.
func (l *level) Shift() {
	l.receive()
	var done [2]int
	if l.next != nil {
		l.team.For(l.next.made[1]-l.next.made[0], l.cost(), l.shift)
		done = l.below(l.next.made[0], l.next.made[1])
	}
	for k, has := range l.around.has {
		if has && (k < done[0] || k >= done[1]) {
			s := l.smoother(0)
			s.stage, s.mine = shifting, [2]int{k, k + 1}
			s.outgoing.plane(k)
		}
	}
}

// below returns the fine planes up to each of the coarse planes lo to hi-1.
func (l *level) below(lo, hi int) [2]int {
	if h := l.interpolation.halvings[2]; h != nil {
		return [2]int{h.home(lo-1) + 1, h.home(hi-1) + 1}
	}
	return [2]int{lo, hi}
}

func (l *level) Down() {
	if l.receive(); l.next != nil {
		l.team.For(l.next.made[1]-l.next.made[0], 2*l.cost(), l.down)
	}
}

func (l *level) Up() {
	if l.next != nil {
		share(l.next.up, &l.next.z)
	}
	var ops team.Ops
	if l.finest {
		ops = "+"
	}
	l.rz = l.team.Reduce(l.around.held[1]-l.around.held[0], 2*l.cost(), ops, l.up)[0]
}

func (l *level) smoother(part int) *smoother {
	if l.smoothers[part] == nil {
		l.smoothers[part] = newSmoother(l)
	}
	s := l.smoothers[part]
	s.forget()
	return s
}

func (l *level) shiftPlanes(part, lo, hi int) { l.restrict(part, shifting, lo, hi) }
func (l *level) downPlanes(part, lo, hi int)  { l.restrict(part, descending, lo, hi) }

func (l *level) restrict(part int, stage stage, lo, hi int) {
	s := l.smoother(part)
	lo, hi = lo+l.next.made[0], hi+l.next.made[0]
	s.stage, s.mine = stage, l.below(lo, hi)
	for k := lo; k < hi; k++ {
		s.transfer.restrict(l.next.b.plane(k), s.outgoing, k)
	}
}

func (l *level) upPlanes(part, lo int, out []team.Values) {
	s := l.smoother(part)
	s.stage = ascending
	for i := range out {
		out[i][0] = s.finish(l.around.held[0] + lo + i)
	}
}
