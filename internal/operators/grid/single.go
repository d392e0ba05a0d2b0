package grid

import (
	"math"
	"unsafe"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// The largest element of a right-hand side is brought between these, so that float32
// has room for a solution far above it and a residual far below.
const leastLoad, mostLoad = 0x1p-30, 0x1p10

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
	largest float64 // of the last b, from which the next gain is guessed
	initial float64 // the squared norm of the first residual

	r, q, p, x field[float32] // z is in q, which is not yet needed
	loaded     field[float32] // the shift from Load. Bind's is spent when CG begins, and is in q.
	shifted    bool           // there is such a shift
	early      []float64      // the vector under r and q
	late       []float64      // and that under p and x
	zero       []float32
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

func (s *single) pieces(part, first int, out []team.Values) {
	w := s.workers[part]
	if w == nil {
		w = &singleWorker{single: s, table: newGatherer(&s.layout, s.stencil.table, s.stencil.patches)}
		w.wide, s.workers[part] = newRing(&s.layout, s.depth(), w.widen), w
		for i := range w.lanes {
			w.lanes[i] = s.lane()
		}
	}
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

// form runs a pass that sets r and gives the largest |b| as its second value. It runs
// it again if the gain was a poor guess.
func (s *single) form(ops team.Ops, pass func(w *singleWorker, k int, out *team.Values)) (v team.Values) {
	s.Release()
	s.early = s.h.Space.Borrow()
	lay(s.early, &s.r, &s.q)
	for range 2 {
		s.gain = reciprocalPower(s.largest)
		if v = s.run(ops, pass); !(v[1] > 0) {
			break
		}
		if s.largest = v[1]; leastLoad <= s.gain*s.largest && s.gain*s.largest <= mostLoad {
			break
		}
	}
	return v
}

const bindOps team.Ops = ">>>>>+"

func (s *single) Bind(x, g, c, l, u []float64) (scaled, plain, cMax, termsMax, relative, changed float64) {
	s.vectors, s.shifted = [...][]float64{x, g, c, l, u, s.h.Units}, false
	v := s.form(bindOps, (*singleWorker).bind)
	return v[0], v[1], v[2], v[3], v[4], v[5]
}

func (w *singleWorker) bind(k int, out *team.Values) {
	shift, r, inverse := w.q.plane(k), w.r.plane(k), w.inverse.plane(k)
	for seg := range w.segments() {
		var v team.Values
		v[0], v[1], v[2], v[3], v[4], v[5] = kernel.BindSingle(shift[seg.lo:], r[seg.lo:], inverse[seg.lo:],
			w.read(0, k, &seg), w.read(1, k, &seg), w.read(2, k, &seg), w.read(3, k, &seg), w.read(4, k, &seg), w.read(5, k, &seg), w.gain)
		bindOps.Merge(out, &v)
	}
	w.clearGaps(r)
}

func (s *single) Load(shift, b, spare []float64) {
	s.vectors[0], s.vectors[1], s.shifted = shift, b, true
	lay(spare, &s.loaded)
	s.form("+>", (*singleWorker).load)
}

func (w *singleWorker) load(k int, out *team.Values) {
	shift, r := w.loaded.plane(k), w.r.plane(k)
	for seg := range w.segments() {
		out[1] = max(out[1], kernel.LoadSingle(shift[seg.lo:], r[seg.lo:], w.read(0, k, &seg), w.read(1, k, &seg), w.scale, w.gain))
	}
	w.clearGaps(shift)
	w.clearGaps(r)
}

func (s *single) Begin() {
	s.late = s.h.Space.Borrow()
	lay(s.late, &s.p, &s.x)
	if s.own, s.lent.b = &s.lent, s.q; s.shifted {
		s.lent.b = s.loaded
	}
	s.levels.Shift()
	s.lent.b = s.r
}

func (s *single) End() {
	s.h.Space.Return(s.early)
	s.own, s.early = nil, nil
}

func (s *single) Release() {
	s.h.Space.Return(s.late, s.early)
	s.early, s.late = nil, nil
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

// unit returns what turns x into the solution of the system as it was given.
func (s *single) unit() float64 { return s.scale / s.gain }

func (s *single) Store(dst []float64) {
	s.vectors[0] = dst
	s.run("", (*singleWorker).store)
}

func (w *singleWorker) store(k int, _ *team.Values) {
	x, dst := w.x.plane(k), planeOf(w.vectors[0], k-w.far.held[0], w.planeLen())
	for seg := range w.segments() {
		kernel.WidenSingle(w.lanes[0].stage(&seg, dst), x[seg.lo:], w.unit())
		w.lanes[0].commit(&seg, dst)
	}
}
