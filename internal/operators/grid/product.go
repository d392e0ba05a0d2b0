package grid

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A product streams Hx through a sink, after any number of projected Jacobi
// sweeps on x, all in one pass over memory.
type product struct {
	*Stencil
	team    *team.Team
	sweeps  int
	group   int // planes in a piece of the reduction
	workers []*productWorker
	reducer team.Reducer

	// The call in progress.
	x, step, c, lower, upper, inverse *halo
	move                              linop.Step
	next                              *single // whose system is formed on the way, or nil
	dst                               []float64
	sink                              linop.Sink
}

type productWorker struct {
	*product
	stages []*ring[float64] // x, and x after each sweep
	h      *gatherer[float64]
	lanes  [4]lane
	joined []float64 // all components of a segment's nodes
}

func newProduct(s *Stencil, t *team.Team, sweeps int) *product {
	p := &product{Stencil: s, team: t, sweeps: sweeps, workers: make([]*productWorker, t.Size())}
	p.group = (kernel.Block + s.planeLen() - 1) / s.planeLen()
	p.reducer = p.pieces
	around := s.part.exchange(&s.layout, s.part.own, s.part.own.widened((sweeps+1)*s.pad[2]))
	p.x = newHalo(around, &s.layout)
	for _, h := range []**halo{&p.step, &p.c, &p.lower, &p.upper, &p.inverse} {
		if sweeps > 0 {
			*h = newHalo(around, &s.layout)
		}
	}
	return p
}

// Stream returns the fused product on t's threads.
func (s *Stencil) Stream(t *team.Team) linop.Stream { return newProduct(s, t, 0).run }

// Relaxer returns the fused smoother on t's threads, or nil if a zero or a
// negative number on the diagonal rules Jacobi's method out.
func (s *Stencil) Relaxer(t *team.Team, sweeps int) linop.Relaxer {
	if s.bounds.negative || !(s.bounds.ratio < maxRelaxRatio) {
		return nil
	}
	p := newProduct(s, t, sweeps)
	return func(r linop.Relaxation, x []float64, sink linop.Sink) team.Values {
		if p.dst, p.move = r.Dst, r.Step; r.Step.Vector != nil {
			p.step.start(r.Step.Vector)
		} else if from, ok := r.Step.Single.(*single); ok {
			share(from.far, &from.x)
		}
		p.c.start(r.C)
		p.lower.start(r.Lower)
		p.upper.start(r.Upper)
		p.inverse.start(r.Inverse)
		if p.next, _ = r.Next.(*single); p.next == nil {
			return p.run(x, sink)
		}
		p.next.beginBind(r.Dst, r.Gradient, r.C, r.Lower, r.Upper)
		p.next.bound, p.next.ahead = p.run(x, sink), true
		return p.next.bound
	}
}

const (
	// relaxWeight is Jacobi's weight times the bound on the spectrum. Below 2,
	// every projected sweep lowers the objective; 1.6 smooths the Laplacian best.
	relaxWeight = 1.6
	// maxRelaxRatio is the lack of dominance at which such sweeps do too little.
	maxRelaxRatio = 8
)

// run works on the planes that need no halo while the halos are on their way.
func (p *product) run(x []float64, sink linop.Sink) team.Values {
	p.sink = sink
	p.x.start(x)
	lo, hi := p.part.mine()
	pieces, cost := (hi-lo+p.group-1)/p.group, p.group*p.planeLen()*p.width*(1+p.sweeps)
	from, to := 0, pieces
	if reach := (p.sweeps + 1) * p.pad[2]; len(p.x.receives) > 0 {
		from = min((reach+p.group-1)/p.group, pieces)
		to = max((hi-lo-reach)/p.group, from)
	}
	p.team.Evaluate(pieces, from, to, cost, p.reducer)
	p.x.wait()
	p.team.Evaluate(pieces, 0, from, cost, p.reducer)
	p.team.Evaluate(pieces, to, pieces, cost, p.reducer)
	if p.next != nil {
		return p.team.Merge(pieces, bindOps)
	}
	return p.team.Merge(pieces, linop.SinkOps)
}

func (p *product) pieces(part, first int, out []team.Values) {
	if p.workers[part] == nil {
		p.workers[part] = p.newWorker()
	}
	w := p.workers[part]
	for _, stage := range w.stages {
		stage.forget()
	}
	lo, hi := p.part.mine()
	for i := range out {
		out[i] = team.Values{}
		for k := lo + (first+i)*p.group; k < min(lo+(first+i+1)*p.group, hi); k++ {
			if w.emit(k, &out[i]); p.next != nil {
				p.next.worker(part).bind(k, &out[i])
			}
		}
	}
}

func (p *product) newWorker() *productWorker {
	w := &productWorker{product: p, h: newGatherer(&p.layout, p.table, p.patches)}
	if p.width > 1 {
		w.lanes, w.joined = [4]lane{p.lane(), p.lane(), p.lane(), p.lane()}, make([]float64, kernel.Block)
	}
	w.stages = append(w.stages, newRing(&p.layout, p.depth(), w.load))
	for range p.sweeps {
		from := w.stages[len(w.stages)-1]
		w.stages = append(w.stages, newRing(&p.layout, p.depth(), func(plane []float64, k, node int) { w.relax(plane, from, k, node) }))
	}
	return w
}

// load fills a plane with x, or with the projection of x plus the relaxation's step.
func (w *productWorker) load(plane []float64, _, node int) {
	x := w.x.plane(node)
	if !w.move.Exists() {
		w.pack(plane, x)
		return
	}
	l, u, in := w.lower.plane(node), w.upper.plane(node), &w.lanes
	if from, ok := w.move.Single.(*single); ok {
		step, unit := from.x.plane(node), from.unit
		for s := range w.segments() {
			kernel.ProjectedStepSingle(plane[s.lo:s.hi], in[0].read(&s, x), step[s.lo:], in[2].read(&s, l), in[3].read(&s, u), unit)
		}
		return
	}
	step := w.step.plane(node)
	for s := range w.segments() {
		kernel.ProjectedStep(plane[s.lo:s.hi], in[0].read(&s, x), in[1].read(&s, step), in[2].read(&s, l), in[3].read(&s, u))
	}
}

func (w *productWorker) relax(plane []float64, from *ring[float64], k, node int) {
	w.h.gather(from, k)
	x, omega, in := from.plane(k), relaxWeight/(1+w.bounds.ratio), &w.lanes
	c, l, u, inverse := w.c.plane(node), w.lower.plane(node), w.upper.plane(node), w.inverse.plane(node)
	for s := range w.segments() {
		kernel.Relax(plane[s.lo:s.hi], x[s.lo:], w.h.row(s.lo, s.hi),
			in[0].read(&s, c), in[1].read(&s, l), in[2].read(&s, u), in[3].read(&s, inverse), omega)
	}
}

func (w *productWorker) emit(k int, out *team.Values) {
	last, start := w.stages[w.sweeps], (k-w.x.held[0])*w.x.size
	w.h.gather(last, k)
	for s := range w.segments() {
		if w.sweeps > 0 {
			s.put(w.dst[start+s.at:], last.plane(k)[s.lo:s.hi])
		}
		hx := w.h.row(s.lo, s.hi)
		if w.width == 1 {
			w.sink(start+s.at, hx, out)
		} else if s.put(w.joined[s.component:], hx); s.component == w.width-1 {
			w.sink(start+s.at-s.component, w.joined[:w.width*len(hx)], out)
		}
	}
}
