package grid

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// This file forms the system of a single.

// The largest element of a right-hand side is brought between these, so that float32
// has room for a solution far above it and a residual far below.
const leastLoad, mostLoad = 0x1p-30, 0x1p10

// renew readies r for a new right-hand side. It takes the place of p, if there is one,
// and so the last x can be read until CG begins.
func (s *single) renew() {
	if s.early == nil {
		s.early, s.late = s.late, nil
	}
	if s.early == nil {
		s.early = s.h.Space.Borrow()
	}
	lay(s.early, &s.r, &s.q)
	s.gain = reciprocalPower(s.largest)
}

// rescale repeats the pass that set r if the gain was a poor guess for this largest |b|.
func (s *single) rescale(largest float64, pass func(w *singleWorker, k int, out *team.Values)) {
	if !(largest > 0) {
		return
	}
	if s.largest = largest; !(leastLoad <= s.gain*largest && s.gain*largest <= mostLoad) {
		s.gain = reciprocalPower(largest)
		s.run("", pass)
	}
}

// bindOps merges the measures of Bind. They follow the values of a sink, with which
// they may share a pass.
const bindOps team.Ops = "++>>>>>+"

// beginBind readies a pass that calls bind on every plane.
func (s *single) beginBind(x, g, c, l, u []float64) {
	s.vectors, s.shifted = [...][]float64{x, g, c, l, u, s.h.Units}, false
	s.renew()
}

func (s *single) Bind(x, g, c, l, u []float64) (scaled, plain, cMax, termsMax, relative, changed float64) {
	if !s.ahead {
		s.beginBind(x, g, c, l, u)
		s.bound = s.run(bindOps, (*singleWorker).bind)
	}
	v := &s.bound
	s.ahead = false
	s.rescale(v[3], (*singleWorker).bind)
	return v[2], v[3], v[4], v[5], v[6], v[7]
}

func (w *singleWorker) bind(k int, out *team.Values) {
	r, inverse, d := w.r.plane(k), w.inverse.plane(k), w.diagonal.plane(k)
	for seg := range w.segments() {
		var v team.Values
		v[2], v[3], v[4], v[5], v[6], v[7] = kernel.BindSingle(r[seg.lo:], inverse[seg.lo:], d[seg.lo:],
			w.read(0, k, &seg), w.read(1, k, &seg), w.read(2, k, &seg), w.read(3, k, &seg), w.read(4, k, &seg), w.read(5, k, &seg), w.gain)
		bindOps.Merge(out, &v)
	}
	w.clearGaps(r)
}

func (s *single) Load(shift, b, spare []float64) {
	s.vectors[0], s.vectors[1], s.shifted = shift, b, true
	lay(spare, &s.loaded)
	s.renew()
	s.rescale(s.run(">", (*singleWorker).load)[0], (*singleWorker).load)
}

func (w *singleWorker) load(k int, out *team.Values) {
	shift, r := w.loaded.plane(k), w.r.plane(k)
	for seg := range w.segments() {
		out[0] = max(out[0], kernel.LoadSingle(shift[seg.lo:], r[seg.lo:], w.read(0, k, &seg), w.read(1, k, &seg), w.scale, w.gain))
	}
	w.clearGaps(shift)
	w.clearGaps(r)
}
