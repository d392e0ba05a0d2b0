// Package search finds a lower point along a step.
package search

import (
	"math"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// The paper's parameters.
const (
	sigmaL = 0.1 // σ_l of (2.9)
	sigmaU = 0.9 // σ_u of (2.10)
	AlphaU = 1.9 // α_u of Algorithm 8
)

// A Searcher tries points near x.
type Searcher struct {
	Y          []float64  // the point of the trial in Built
	D          *[]float64 // the step there
	Built      int
	Change     func(slope float64) float64
	Negligible func() float64
	SeekRay    func([]float64) bool
	Plain      func() bool

	serial int
	walker walker
	space  *kernel.Space
	run    *run.Run
	local  *objective.Model
	point  *iterate.Point
}

// New returns a searcher from a point.
func New(space *kernel.Space, r *run.Run, model *objective.Model, point *iterate.Point) *Searcher {
	return &Searcher{space: space, run: r, local: model, point: point}
}

// A path is the way that a step turns at the bounds.
type Path int

const (
	Reflected Path = iota // Algorithm 2
	Damped                // projected, but stopping just short of each bound
	Projected
)

// shortOfBound is the share of its distance from a bound that a variable keeps
// on the damped path, or where the reflective path would end on a breakpoint.
const shortOfBound = 0.03

// A trial is a point on a path from x. Its zero value is x itself.
type Trial struct {
	Along   []float64
	Path    Path
	Alpha   float64
	Slope   float64 // gᵀd, for the step d to the point
	Change  float64 // in the objective
	Serial  int     // tells it from the others
	Stopped bool    // a bound cut the projected step short
}

func Lower(a, b Trial) Trial {
	if b.Change < a.Change {
		return b
	}
	return a
}

// build sets y to the trial's point and r to the step.
func (s *Searcher) Build(t *Trial) {
	if s.Y == nil {
		s.Y = s.space.Borrow()
	}
	keep, stopped := shortOfBound, 0.0
	switch t.Path {
	case Reflected:
		t.Slope = s.space.Reflect(s.Y, *s.D, s.point.X, t.Along, s.point.G, s.point.Lower, s.point.Upper, t.Alpha, keep)
	case Projected:
		keep = 0
		fallthrough
	case Damped:
		t.Slope, stopped = s.space.Project(s.Y, *s.D, s.point.X, t.Along, s.point.G, s.point.Lower, s.point.Upper, t.Alpha, keep)
	}
	s.serial++
	t.Stopped, t.Serial, s.Built = stopped > 0, s.serial, s.serial
}

// try evaluates a point. Where the change is not finite, it is +Inf.
func (s *Searcher) Try(along []float64, p Path, alpha float64) Trial {
	t := Trial{Along: along, Path: p, Alpha: alpha}
	s.Build(&t)
	if t.Change = s.Change(t.Slope); t.Change-t.Change != 0 {
		t.Change = math.Inf(1)
	}
	return t
}

// vanished reports whether a trial's step is too short to matter. No change alone
// does not show that: a step twice as long as the best one has none.
func (s *Searcher) vanished(t Trial) bool { return t.Change == 0 && !(t.Slope < -s.Negligible()) }

// parabola returns the minimiser of the parabola through x and a trial, with
// the trial's slope at x, as a multiple of the trial's step.
func (t Trial) Parabola() float64 {
	if curvature := 2 * (t.Change - t.Slope); curvature > 0 {
		return -t.Slope / curvature
	}
	return math.Inf(1)
}

// maxTrials caps each loop of a search. Halving so often leaves nothing of a step.
const maxTrials = 60

// searchInterior is Algorithm 8, with two additions that each save Newton steps:
// it minimises roughly over (0, α_u] even if the unit step would do, and it
// also tries the damped path. It is given the unit step, or only its direction
// if that has not been tried.
func (s *Searcher) Interior(unit Trial) Trial {
	if s.run.Ended() {
		return Trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	slope := s.space.Dot(s.point.G, unit.Along)
	best := s.bisect(unit, slope)
	if best.Change < 0 {
		best = s.improve(s.refine(best, slope))
	}
	other := s.Try(unit.Along, Damped, max(1, best.Alpha))
	return s.extend(Lower(best, other))
}

// bisect finds a step that satisfies (2.9), trying the unit step first.
func (s *Searcher) bisect(t Trial, slope float64) Trial {
	alpha := 1.0
	for range maxTrials {
		if t.Alpha != alpha {
			t = s.Try(t.Along, Reflected, alpha)
		}
		if t.Change < sigmaL*alpha*min(slope, 0) {
			return t
		}
		if s.vanished(t) || s.run.Interrupted() {
			break
		}
		t.Slope = alpha * slope
		alpha *= max(0.1, min(t.Parabola(), 0.5))
	}
	return Trial{}
}

// refine moves a step towards the minimiser on its path by successive parabolas.
// That also brings (2.10), unless the step reaches α_u.
func (s *Searcher) refine(best Trial, slope float64) Trial {
	last := best
	last.Slope = best.Alpha * slope
	alpha := min(best.Alpha*last.Parabola(), 1.5*best.Alpha, AlphaU)
	const refinements = 2
	for range refinements {
		if !(math.Abs(alpha-best.Alpha) > 0.05*best.Alpha) {
			break
		}
		t := s.Try(best.Along, Reflected, alpha)
		// The parabola through x and the last two trials.
		a, b := best.Change/best.Alpha, t.Change/t.Alpha
		curvature := (b - a) / (t.Alpha - best.Alpha)
		alpha = AlphaU
		if curvature > 0 {
			alpha = (curvature*t.Alpha - b) / (2 * curvature)
		}
		best = Lower(best, t)
		alpha = max(best.Alpha/2, min(alpha, 1.5*best.Alpha, AlphaU))
	}
	return best
}

// extend lengthens a step, by ever larger factors, while the objective falls
// almost as fast as its slope says, as it does towards a far bound.
func (s *Searcher) extend(best Trial) Trial {
	for k, factor := range [...]float64{4, 4, 16, 256, 4096, 4096, 4096, 4096} {
		if !(best.Change < 0 && best.Change <= sigmaU*best.Slope) || k == 3 && s.SeekRay(best.Along) {
			break
		}
		alpha := factor * best.Alpha
		if k == 4 { // go all the way, while rounding still lets the slope be seen
			if inverse, _ := s.space.FirstBreak(s.point.X, best.Along, s.point.G, s.point.Lower, s.point.Upper); inverse > 0 {
				if t := s.Try(best.Along, max(best.Path, Damped), max(alpha, 1/inverse)); t.Change < best.Change {
					return t
				}
			}
		}
		t := s.Try(best.Along, max(best.Path, Damped), alpha)
		if !(t.Change < best.Change) {
			break
		}
		best = t
	}
	return best
}

// searchProjected backtracks along the projected path from the unit step until
// the decrease is sufficient. It never steps over the first breakpoint, so a
// step that a bound cuts short puts a variable on that bound.
func (s *Searcher) Projected(along []float64) Trial {
	if s.run.Ended() {
		return Trial{}
	}
	defer s.run.Spend(&s.run.Time.Search, time.Now())
	alpha, breakpoint, stopped, uphill := 1.0, 0.0, false, false
	for k := range maxTrials {
		t := s.Try(along, Projected, alpha)
		if s.local.Varying && t.Stopped && math.IsInf(t.Change, 1) { // perhaps undefined on the bound alone
			t = s.Try(along, Damped, alpha)
		}
		stopped = stopped || t.Stopped
		if t.Stopped = stopped; t.Change < 0 && t.Change <= sigmaL*t.Slope {
			if k == 0 {
				return s.extend(t)
			}
			return t
		}
		if k == 0 {
			inverse, slope := s.space.FirstBreak(s.point.X, along, s.point.G, s.point.Lower, s.point.Upper)
			breakpoint, uphill = (1+1e-12)/inverse, slope > 0
		}
		if (s.vanished(t) || uphill) && alpha <= breakpoint || s.run.Interrupted() {
			break
		}
		switch next := alpha * max(0.1, min(t.Parabola(), 0.5)); {
		case alpha <= breakpoint && t.Parabola() > 0 && !s.local.Varying: // the path is straight, and the parabola exact
			alpha *= min(t.Parabola(), 0.5)
		case alpha > breakpoint && (uphill || next < breakpoint || k == maxTrials/2):
			alpha = breakpoint
		default:
			alpha = next
		}
	}
	return Trial{Stopped: stopped}
}
