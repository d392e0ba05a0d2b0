package grid

import (
	"math"
	"unsafe"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A single is the linop.Single of a stencil. Its system is the finest level's,
//
//	(scale·H + diag(shift))x = gain·b,
//
// in padded planes like those of a coarse level. They lie in borrowed vectors, which
// hold rubbish where no pass has written: in held spans, and around the nodes.
type single struct {
	*level
	h       *linop.Bound
	stencil *Stencil
	gain    float64
	unit    float64 // turns x into the solution of the system as it was given
	largest float64 // of the last b, from which the next gain is guessed
	initial float64 // the squared norm of the first residual

	r, q, p, x field[float32] // z is in q, which is not yet needed
	loaded     field[float32] // the shift from Load. Bind has none, and sets the level's reciprocals.
	shifted    bool           // there is such a shift
	early      []float64      // the vector under r and q
	late       []float64      // and that under p and x
	zero       []float32
	bound      team.Values // the measures of the next Bind, if it has been made ahead
	ahead      bool
	far, near  *exchange // as far as the cycle and the sweeps read, and as a product does
	lent       vectors   // to the finest level

	// The pass in progress.
	pass    func(w *singleWorker, k int, out *team.Values)
	vectors [6][]float64
	factor  float64
	first   bool
	group   int
	reducer team.Reducer
	workers []*singleWorker
}

type singleWorker struct {
	*single
	wide  *ring[float64] // p
	table *gatherer[float64]
	lanes [6]lane
}

// NewSingle returns the system in single precision of the stencil under h, whose cycle is m.
func NewSingle(h *linop.Bound, stencil *Stencil, m *Multigrid) linop.Single {
	l, part := m.top, stencil.part
	s := &single{level: l, h: h, stencil: stencil, largest: 1, zero: make([]float32, chunk), workers: make([]*singleWorker, m.team.Size())}
	s.far, s.near = l.around.byPlane(), part.exchange(&l.layout, part.own, part.own.widened(l.pad[2])).byPlane()
	for _, f := range []*field[float32]{&s.r, &s.q, &s.p, &s.x, &s.loaded} {
		f.runs, f.size = l.inverse.runs, l.planeSize()
	}
	s.lent.down, s.reducer, s.group = s.far, s.pieces, (kernel.Block+l.planeLen()-1)/l.planeLen()
	return s
}

// lay puts the fields in a vector's storage, from its first cache line on.
func lay(v []float64, fields ...*field[float32]) {
	const line = 16
	room := unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(v))), 2*len(v))
	if skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(v))) / 4 % line); len(room) > line {
		room = room[skip:][:len(room)-line]
	}
	for _, f := range fields {
		room = f.occupy(room)
	}
}

// run makes a pass over this rank's planes.
func (s *single) run(ops team.Ops, pass func(w *singleWorker, k int, out *team.Values)) team.Values {
	s.pass = pass
	return s.team.Reduce((s.far.held[1]-s.far.held[0]+s.group-1)/s.group, s.group*s.planeLen(), ops, s.reducer)
}

func (s *single) worker(part int) *singleWorker {
	w := s.workers[part]
	if w == nil {
		w = &singleWorker{single: s, table: newGatherer(&s.layout, s.stencil.table, s.stencil.patches)}
		w.wide, s.workers[part] = newRing(&s.layout, s.depth(), w.widen), w
		for i := range w.lanes {
			w.lanes[i] = s.lane()
		}
	}
	return w
}

func (s *single) pieces(part, first int, out []team.Values) {
	w := s.worker(part)
	w.wide.forget()
	for i := range out {
		out[i] = team.Values{}
		lo := s.far.held[0] + (first+i)*s.group
		for k := lo; k < min(lo+s.group, s.far.held[1]); k++ {
			s.pass(w, k, &out[i])
		}
	}
}

// read returns a segment in plane k of one of the pass's vectors.
func (w *singleWorker) read(vector, k int, seg *segment) []float64 {
	return w.lanes[vector].read(seg, planeOf(w.vectors[vector], k-w.far.held[0], w.planeLen()))
}

func (s *single) Begin() {
	s.late = s.h.Space.Borrow()
	lay(s.late, &s.p, &s.x)
	if s.own, s.lent.b, s.lent.masked = &s.lent, s.inverse, !s.shifted; s.shifted {
		s.lent.b = s.loaded
	}
	s.levels.Shift()
	s.lent.b, s.unit = s.r, s.scale/s.gain
}

func (s *single) End() {
	s.h.Space.Return(s.early)
	s.own, s.early = nil, nil
}

func (s *single) Release() {
	s.h.Space.Return(s.late, s.early)
	s.early, s.late, s.ahead = nil, nil, false
}

func (s *single) Precondition(first bool) float64 {
	if s.lent.z = s.q; first {
		s.lent.z = s.p
	}
	s.levels.Cycle()
	return s.rz
}

func (s *single) Turn(beta float64) {
	s.factor = beta
	s.run("", (*singleWorker).turn)
}

func (w *singleWorker) turn(k int, _ *team.Values) {
	p, z := w.p.plane(k), w.q.plane(k)
	for lo, hi := range w.moving(nil, k) {
		kernel.TurnSingle(p[lo:hi], z[lo:], float32(w.factor))
	}
}

func (s *single) Multiply() (curvature, length float64) {
	s.h.Products++
	share(s.near, &s.p)
	v := s.run("++", (*singleWorker).multiply)
	return v[0], v[1]
}

func (w *singleWorker) widen(plane []float64, _, node int) {
	p := w.p.plane(node)
	for _, at := range w.spans[node] {
		if at.held {
			clear(plane[at.lo:at.hi])
		} else {
			kernel.WidenSingle(plane[at.lo:at.hi], p[at.lo:], 1)
		}
	}
}

func (w *singleWorker) multiply(k int, out *team.Values) {
	w.table.gather(w.wide, k)
	p, q := w.p.plane(k), w.q.plane(k)
	for lo, hi := range w.moving(nil, k) {
		shift := w.zero
		if w.shifted {
			shift = w.loaded.plane(k)[lo:]
		}
		curvature, length := kernel.ShiftedSingle(q[lo:], p[lo:], shift, w.table.product(lo, hi), w.scale)
		out[0] += curvature
		out[1] += length
	}
}

func (s *single) Advance(alpha float64, first bool) (residual float64) {
	s.factor, s.first = alpha, first
	v := s.run("++", (*singleWorker).advance)
	if first {
		s.initial = v[0]
	}
	return math.Sqrt(v[1] / s.initial)
}

func (w *singleWorker) advance(k int, out *team.Values) {
	x, r, p, q, inverse, first := w.x.plane(k), w.r.plane(k), w.p.plane(k), w.q.plane(k), w.inverse.plane(k), 0.0
	if w.first {
		first = 1
	}
	for _, at := range w.spans[k] {
		if !at.held {
			before, after := kernel.AdvanceSingle(x[at.lo:at.hi], r[at.lo:], p[at.lo:], q[at.lo:], inverse[at.lo:], w.factor, first)
			out[0] += before
			out[1] += after
		} else if w.first {
			clear(x[at.lo:at.hi])
		}
	}
}

func (s *single) Store(dst []float64) {
	s.vectors[0] = dst
	s.run("", (*singleWorker).store)
}

func (w *singleWorker) store(k int, _ *team.Values) {
	x, dst := w.x.plane(k), planeOf(w.vectors[0], k-w.far.held[0], w.planeLen())
	for seg := range w.segments() {
		kernel.WidenSingle(w.lanes[0].stage(&seg, dst), x[seg.lo:], w.unit)
		w.lanes[0].commit(&seg, dst)
	}
}
