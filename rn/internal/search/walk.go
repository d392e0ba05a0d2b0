package search

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// maxBreakpoints is the paper's k_u, the most that one walk crosses.
	maxBreakpoints = 20
	// walkLimit is the order above which breakpoints lie so close together that
	// crossing k_u of them gains nothing.
	walkLimit = 1 << 14
)

// A breakpoint is where variable j meets a bound, at a distance t along the path.
type breakpoint struct {
	t float64
	j int
}

// A walker holds the walk's storage between searches.
type walker struct {
	ahead  []breakpoint // the nearest, in order
	rows   []int
	values []float64
}

func (w *walker) add(b breakpoint) {
	if len(w.ahead) > maxBreakpoints {
		if b.t >= w.ahead[maxBreakpoints].t {
			return
		}
		w.ahead = w.ahead[:maxBreakpoints]
	}
	at := len(w.ahead)
	for at > 0 && w.ahead[at-1].t > b.t {
		at--
	}
	w.ahead = slices.Insert(w.ahead, at, b)
}

// improve is the paper's subroutine of that name: from a point on the reflective
// path, it walks downhill to the nearest minimiser. It needs an exact
// model whose columns are cheap, which those of a sum of squares are not.
func (s *Searcher) improve(from Trial) Trial {
	if !s.model.Exact() || s.model.Gram || s.model.H.Columns == nil || s.space.Len() > walkLimit || s.space.Team.Network() != nil {
		return from
	}
	alpha, gain := s.walk(from)
	if !(gain < 0) {
		return from
	}
	return Lower(from, s.Try(from.Along, Reflected, alpha))
}

// findBreakpoints gives the walker the nearest ones along p from the last trial, up to a distance.
func (s *Searcher) findBreakpoints(p []float64, reach float64) {
	s.walker.ahead = s.walker.ahead[:0]
	for j, y := range s.y {
		if t := max((kernel.At(s.point.Lower, j)-y)/p[j], (kernel.At(s.point.Upper, j)-y)/p[j]); p[j] != 0 && t < reach { // (2.7)
			s.walker.add(breakpoint{t, j})
		}
	}
}

// walk is Algorithm 7, from a trial and in whichever direction is downhill. It
// returns where it stopped, and the change in the objective on the way there.
func (s *Searcher) walk(from Trial) (alpha, gain float64) {
	space, w := s.space, &s.walker
	p, hp, g := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(p, hp, g)
	s.Build(&from)
	s.model.H.Apply(g, s.d)
	space.Combine(g, g, s.point.G, 1, 1)
	space.Heading(p, s.point.X, from.Along, s.point.Lower, s.point.Upper, from.Alpha)
	way, reach, slope := 1.0, alphaU-from.Alpha, space.Dot(g, p)
	if slope > 0 {
		way, reach, slope = -1, from.Alpha, -slope
		space.Scale(p, p, -1)
	}
	s.model.H.Apply(hp, p)
	curvature := space.Dot(p, hp)

	s.findBreakpoints(p, reach)

	// At distance t the gradient is g + t·hp, and the path's direction is p.
	var t float64
	for crossed := 0; ; crossed++ {
		next := breakpoint{reach, -1}
		if len(w.ahead) > 0 {
			next = w.ahead[0]
			w.ahead = slices.Delete(w.ahead, 0, 1)
		}
		length := next.t - t
		if slope+length*curvature >= 0 { // the minimiser is in this interval
			length, next.j = -slope/curvature, -1
		}
		advance := func(length float64) (float64, float64) {
			return from.Alpha + way*(t+length), gain + length*(slope+length*curvature/2)
		}
		if next.j < 0 {
			return advance(length)
		}
		// If the minimiser is the breakpoint, stop short of it, as in (3.8).
		shortAlpha, shortGain := advance(length * (1 - shortOfBound))
		_, gain = advance(length)
		t, slope = next.t, slope+length*curvature

		j := next.j
		slope -= 2 * p[j] * (g[j] + t*hp[j])
		if slope >= 0 || crossed == maxBreakpoints {
			return shortAlpha, shortGain
		}
		curvature -= 2 * p[j] * hp[j]
		w.rows, w.values = s.model.H.Columns.Column(j, w.rows[:0], w.values[:0])
		for k, i := range w.rows {
			hp[i] -= 2 * p[j] * w.values[k]
			g[i] += 2 * t * p[j] * w.values[k]
		}
		curvature -= 2 * p[j] * hp[j]
		p[j] = -p[j]
		if back := t + (kernel.At(s.point.Upper, j)-kernel.At(s.point.Lower, j))/math.Abs(p[j]); back < reach {
			w.add(breakpoint{back, j})
		}
	}
}
