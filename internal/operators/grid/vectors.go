package grid

import (
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// A carrier moves whole vectors between two grids. On one rank, it allocates only
// in its first calls. The vectors are each rank's own parts, and the input may be a tile.
type carrier struct {
	*coarseGrid
	team         *team.Team
	above, below *halo // of a fine vector, and of a coarse one
	workers      []*carrierWorker

	restricting, injecting, interpolating team.Job
	dst                                   []float64
}

type carrierWorker struct {
	fine, coarse *ring[float64] // the input
	transfer     *transfer[float64]
	plane        []float64 // a coarse one
	out          lane
}

func newCarrier(t *team.Team, c *coarseGrid) *carrier {
	p, r := &c.steps, &carrier{coarseGrid: c, team: t, workers: make([]*carrierWorker, t.Size())}
	r.above = newHalo(c.fine.exchange(&p.fine, c.fine.own, c.fine.own.widened(min(2*p.fine.pad[2], childReach))), &p.fine)
	r.below = newHalo(c.part.exchange(&p.coarse, c.part.own, p.parents(c.fine.own.widened(0))), &p.coarse)
	r.restricting, r.injecting, r.interpolating = r.restrictPlanes, r.injectPlanes, r.interpolatePlanes
	return r
}

func (r *carrier) worker(part int) *carrierWorker {
	if p := &r.steps; r.workers[part] == nil {
		w := &carrierWorker{plane: make([]float64, p.coarse.planeSize()), out: p.fine.lane()}
		w.fine = newRing(&p.fine, max(2, p.restrictDepth()), func(plane []float64, _, k int) { p.fine.pack(plane, r.above.plane(k)) })
		w.coarse = newRing(&p.coarse, 1, func(plane []float64, _, k int) { p.coarse.pack(plane, r.below.plane(k)) })
		w.transfer = newTransfer(p, w.coarse.plane)
		r.workers[part] = w
	}
	w := r.workers[part]
	w.fine.forget()
	w.coarse.forget()
	w.transfer.lifted.forget()
	return w
}

func (r *carrier) restrict(dst, x []float64) { r.produce(dst, x, r.restricting) }
func (r *carrier) inject(dst, x []float64)   { r.produce(dst, x, r.injecting) }

// produce runs a job that makes coarse planes from x. Those that another rank
// owns are sent there.
func (r *carrier) produce(dst, x []float64, job team.Job) {
	l, part := &r.steps.coarse, r.part
	first, end := part.makes()
	moves := !slices.Equal(part.made, part.own)
	if r.dst = dst; moves {
		r.dst = make([]float64, (end-first)*l.planeLen())
	}
	r.above.fetch(x)
	r.team.For(end-first, 2*r.steps.fine.planeLen(), job)
	if moves {
		moved := newHalo(part.exchange(l, part.made, part.own.widened(0)), l)
		moved.fetch(r.dst)
		for lo, hi := part.mine(); lo < hi; lo++ {
			dst = dst[copy(dst, moved.plane(lo)):]
		}
	}
}

func (r *carrier) restrictPlanes(part, lo, hi int) {
	w, l := r.worker(part), &r.steps.coarse
	first, _ := r.part.makes()
	for k := lo; k < hi; k++ {
		w.transfer.restrict(w.plane, w.fine, first+k)
		l.unpack(r.dst[k*l.planeLen():], w.plane)
	}
}

func (r *carrier) injectPlanes(part, lo, hi int) {
	w, p := r.worker(part), &r.steps
	first, _ := r.part.makes()
	for k := lo; k < hi; k++ {
		before, at := p.sites(2, first+k)
		plane := mean(w.transfer.plane, w.fine.plane(before), w.fine.plane(at))
		for c := range p.fine.width {
			sheet, dst := sheetOf(&p.fine, plane, c), sheetOf(&p.coarse, w.plane, c)
			for j := range p.coarse.n[1] {
				before, at := p.sites(1, j)
				line := mean(w.transfer.line[:p.fine.n[0]], sheet[p.fine.index(0, before):], sheet[p.fine.index(0, at):])
				injectLine(p.halvings[0], dst[p.coarse.index(0, j):][:p.coarse.n[0]], line)
			}
		}
		p.coarse.unpack(r.dst[k*p.coarse.planeLen():], w.plane)
	}
}

// sites returns the two fine nodes that a coarse one lies between, or twice the one that it is.
func (p *interpolation[T]) sites(axis, c int) (before, at int) {
	switch h := p.halvings[axis]; {
	case h == nil:
		return c, c
	case h.ends != nil:
		return h.home(c) - 1, h.home(c)
	default:
		return h.home(c), h.home(c)
	}
}

// mean returns the mean of x and y: x itself if they are one slice, or else dst.
func mean(dst, x, y []float64) []float64 {
	if &x[0] == &y[0] {
		return x
	}
	for i := range dst {
		dst[i] = x[i]/2 + y[i]/2
	}
	return dst
}

func injectLine(h *halving[float64], dst, line []float64) {
	if h == nil {
		copy(dst, line)
		return
	}
	var even [chunk]float64
	for _, z := range h.zones {
		dst, line := dst[z.coarse:][:z.count()], line[z.lo:]
		if z.kind == kept {
			copy(dst, line)
			continue
		}
		for part := range slices.Chunk(dst, chunk) {
			if kernel.Unzip(even[:len(part)], part, line); z.kind == splines {
				mean(part, even[:], part)
			}
			line = line[2*len(part):]
		}
	}
}

func (r *carrier) interpolate(dst, x []float64) {
	r.dst = dst
	r.below.fetch(x)
	first, end := r.fine.mine()
	r.team.For(end-first, r.steps.fine.planeLen(), r.interpolating)
}

func (r *carrier) interpolatePlanes(part, lo, hi int) {
	w, l := r.worker(part), &r.steps.fine
	first, _ := r.fine.mine()
	for k := lo; k < hi; k++ {
		dst := r.dst[k*l.planeLen():]
		w.transfer.interpolate(first + k)
		for s := range l.segments() {
			w.transfer.sum.Eval(w.out.stage(&s, dst), s.lo-l.index(0, 0))
			w.out.commit(&s, dst)
		}
	}
}
