package grid

import "github.com/carom/carom/internal/compute/kernel"

type stage int

const (
	shifting stage = iota
	descending
	ascending
)

// A smoother is one thread's pipeline on a level. With t = b/(d + shift), the
// first sweep from zero is ω₁t, so the stages are
//
//	down: t → second sweep → residual → restriction
//	up:   t → second sweep + correction → third sweep → fourth sweep
type smoother struct {
	*level
	stage    stage
	mine     [2]int // the planes of level.inverse that this thread sets
	t        *ring[float32]
	second   *ring[float32]
	outgoing *ring[float32] // the saturated shift, the residual or the third sweep
	transfer *transfer[float32]
	rest     *gatherer[float32]
	scratch  [2][]float32
	in, out  lane
}

func newSmoother(l *level) *smoother {
	s := &smoother{level: l, rest: newGatherer(&l.layout, &l.off, l.patches), in: l.lane(), out: l.lane()}
	s.scratch = [2][]float32{make([]float32, chunk), make([]float32, chunk)}
	depth := l.depth()
	s.t = newRing(&l.layout, max(depth, 3*l.pad[2]+1), s.fillScaled)
	s.second = newRing(&l.layout, depth, s.fillSecond)
	if l.next != nil {
		s.transfer = newTransfer(l.interpolation, l.next.z.plane)
		depth = max(depth, l.interpolation.restrictDepth())
	}
	s.outgoing = newRing(&l.layout, depth, s.fillOutgoing)
	return s
}

func (s *smoother) forget() {
	s.t.forget()
	s.second.forget()
	s.outgoing.forget()
	if s.transfer != nil {
		s.transfer.lifted.forget()
	}
}

func (s *smoother) fillScaled(t []float32, _, node int) {
	inverse := s.inverse.plane(node)
	if s.own != nil {
		b := s.own.b.plane(node)
		for lo, hi := range s.moving(t, node) {
			kernel.Product(t[lo:hi], inverse[lo:], b[lo:])
		}
		return
	}
	r := s.input.plane(node)
	for seg := range s.segments() {
		kernel.NarrowProduct(t[seg.lo:seg.hi], inverse[seg.lo:], s.in.read(&seg, r), s.gain)
	}
}

func (s *smoother) fillSecond(z []float32, k, node int) {
	corrected := s.stage == ascending && s.transfer != nil
	if corrected {
		s.transfer.interpolate(k)
	}
	s.rest.gather(s.t, k)
	t, inverse, d := s.t.plane(k), s.inverse.plane(node), s.diagonal.plane(node)
	for lo, hi := range s.moving(z, node) {
		kernel.Sweep(z[lo:hi], t[lo:], t[lo:], inverse[lo:], s.rest.product(lo, hi), (1-omega2)*omega1, omega2, omega1*omega2)
		if corrected {
			e := s.scratch[0][:hi-lo]
			s.transfer.sum.Eval(e, lo-s.rest.first)
			kernel.Correct(z[lo:hi], e, inverse[lo:], d[lo:])
		}
	}
}

func (s *smoother) fillOutgoing(out []float32, k, node int) {
	if s.stage == shifting {
		s.saturate(out, k, node)
		return
	}
	z, t := s.prepare(s.second, k)
	inverse, d := s.inverse.plane(node), s.diagonal.plane(node)
	for lo, hi := range s.moving(out, node) {
		if s.stage == descending {
			kernel.Defect(out[lo:hi], z[lo:], t[lo:], inverse[lo:], s.rest.product(lo, hi), d[lo:])
		} else {
			kernel.Sweep(out[lo:hi], z[lo:], t[lo:], inverse[lo:], s.rest.product(lo, hi), 1-omega2, omega2, omega2)
		}
	}
}

// prepare readies plane k of the product with from, and returns that
// plane of from and of t.
func (s *smoother) prepare(from *ring[float32], k int) (z, t []float32) {
	s.rest.gather(from, k)
	return from.plane(k), s.t.plane(k)
}

// finish makes the fourth sweep on plane k, into the level's solution. On the
// finest level it returns the plane's share of rᵀz.
func (s *smoother) finish(k int) (rz float64) {
	z, t := s.prepare(s.outgoing, k)
	inverse := s.inverse.plane(k)
	sweep := func(out []float32, lo, hi int) {
		kernel.Sweep(out, z[lo:], t[lo:], inverse[lo:], s.rest.product(lo, hi), 1-omega1, omega1, omega1)
	}
	if s.own != nil {
		out := s.own.z.plane(k)
		for lo, hi := range s.moving(nil, k) {
			if sweep(out[lo:hi], lo, hi); s.finest {
				rz += kernel.InnerSingle(out[lo:hi], s.own.b.plane(k)[lo:], 1)
			}
		}
		if !s.finest {
			fillGhosts(&s.layout, out)
		} else if s.periodic[0] { // the copies would count twice in a sum
			s.clearGaps(out)
		}
		return rz
	}
	r, dst := s.input.plane(k), s.dst[(k-s.input.held[0])*s.input.size:]
	for seg := range s.segments() {
		out := s.scratch[1][:seg.hi-seg.lo]
		sweep(out, seg.lo, seg.hi)
		rz += kernel.Widen(s.out.stage(&seg, dst), out, s.in.read(&seg, r), s.scale/s.gain)
		s.out.commit(&seg, dst)
	}
	return rz
}

// saturate sets out to the saturated shift, and the level's reciprocals if the
// plane is this thread's.
func (s *smoother) saturate(out []float32, k, node int) {
	ceiling, mine := s.ceiling(), s.mine[0] <= k && k < s.mine[1]
	for seg := range s.segments() {
		if s.own != nil && s.own.masked {
			kernel.SaturateHeld(out[seg.lo:seg.hi], s.inverse.plane(node)[seg.lo:], s.diagonal.plane(node)[seg.lo:], ceiling)
			continue
		}
		shift, inverse := s.scratch[0][:seg.hi-seg.lo], s.scratch[1][:seg.hi-seg.lo]
		if s.own != nil {
			shift = s.own.b.plane(node)[seg.lo:]
		} else {
			kernel.Narrow(shift, s.in.read(&seg, s.input.plane(node)), s.scale)
		}
		if mine {
			inverse = s.inverse.plane(node)[seg.lo:seg.hi]
		}
		kernel.Saturate(inverse, out[seg.lo:], shift, s.diagonal.plane(node)[seg.lo:], ceiling)
	}
	if mine && s.finest {
		s.findHeld(node)
	}
}
