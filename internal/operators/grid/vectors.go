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
		plane := injectAcross(p.halvings[2], w.transfer.plane, first+k, w.fine.plane)
		for c := range p.fine.width {
			sheet, dst := sheetOf(&p.fine, plane, c), sheetOf(&p.coarse, w.plane, c)
			row := func(j int) []float64 { return sheet[p.fine.index(0, j):] }
			for j := range p.coarse.n[1] {
				line := injectAcross(p.halvings[1], w.transfer.line[:p.fine.n[0]], j, row)
				injectLine(p.halvings[0], dst[p.coarse.index(0, j):][:p.coarse.n[0]], line)
			}
		}
		p.coarse.unpack(r.dst[k*p.coarse.planeLen():], w.plane)
	}
}

// injectAcross returns coarse plane or line c, given the fine ones. It is one of those, or else dst.
func injectAcross(h *halving[float64], dst []float64, c int, fine func(int) []float64) []float64 {
	switch {
	case h == nil:
		return fine(c)
	case h.ends == nil:
		return fine(h.home(c))
	}
	f := splineSites(c, h.fine.n[h.axis])
	x0, x1, x2, x3 := fine(f[0]), fine(f[1]), fine(f[2]), fine(f[3])
	for i := range dst {
		dst[i] = splineCoefficient(x0[i], x1[i], x2[i], x3[i])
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
		switch z.kind {
		case kept:
			copy(dst, line)
		case paired:
			for part := range slices.Chunk(dst, chunk) {
				kernel.Unzip(even[:len(part)], part, line)
				line = line[2*len(part):]
			}
		case splines:
			for c := range dst {
				f := splineSites(c, z.hi)
				dst[c] = splineCoefficient(line[f[0]], line[f[1]], line[f[2]], line[f[3]])
			}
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
