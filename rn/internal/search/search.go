// Package search finds a lower point along a step from the current one.
package search

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// The paper's parameters, from its section 4.
const (
	sigmaL = 0.1 // σ_l of (2.9)
	sigmaU = 0.9 // σ_u of (2.10)
	alphaU = 1.9 // α_u of Algorithm 8
)

const (
	// shortOfBound is the share of its distance from a bound that a variable keeps on
	// the damped path, or where the reflective path would end on a breakpoint: ε of (3.8).
	shortOfBound = 0.03
	// wellShort takes its place in a large quadratic. On a mesh, variables that come close
	// to their bounds too soon get away one layer a step, and a fine mesh has many layers.
	wellShort = 0.1
	// pastBreakpoint lengthens a step to a bound by enough that rounding cannot leave it short.
	pastBreakpoint = 1 + 1e-12
	// maxTrials caps each loop of a search. Halving so often leaves nothing of a step.
	maxTrials = 60
)

// A Path is the way that a step turns at the bounds.
type Path int

// The paths.
const (
	Reflected Path = iota // Algorithm 2
	Damped                // projected, but stopping just short of each bound
	Projected
)

// A Trial is a point on a path from x. Its zero value is x itself.
type Trial struct {
	Along  []float64
	Path   Path
	Alpha  float64
	Slope  float64 // gᵀd, for the step d to the point
	Change float64 // in the objective
	// Stopped is set if a bound cut a projected step short.
	Stopped bool
	// Far is set if the objective kept falling as fast as its slope for hundreds of
	// times the step, as it does along a ray.
	Far bool

	serial int // tells it from the others
}

// Lower returns the lower of two trials.
func Lower(a, b Trial) Trial {
	if b.Change < a.Change {
		return b
	}
	return a
}

// Parabola returns the minimiser of the parabola through x and the trial, with the
// trial's slope at x, as a multiple of the trial's step.
func (t Trial) Parabola() float64 {
	if curvature := 2 * (t.Change - t.Slope); curvature > 0 {
		return -t.Slope / curvature
	}
	return math.Inf(1)
}

// backtrack returns the share of a rejected step to try next.
func (t Trial) backtrack() float64 { return max(0.1, min(t.Parabola(), 0.5)) }

// vanished reports whether a trial's step is too short to matter. No change alone
// does not show that: a step twice as long as the best one has none.
func (t Trial) vanished(negligible float64) bool { return t.Change == 0 && !(t.Slope < -negligible) }

// A Searcher tries points. It holds two vectors from the first Try until Take.
type Searcher struct {
	space     *kernel.Space
	run       *run.Run
	objective objective.Objective
	model     *objective.Model
	point     *iterate.Point

	y, d          []float64 // the point of the trial in built, and the step to it
	built, serial int       // of that trial, and of the last
	walker        walker
}

// New returns a searcher from a point of an objective.
func New(space *kernel.Space, r *run.Run, f objective.Objective, p *iterate.Point) *Searcher {
	return &Searcher{space: space, run: r, objective: f, model: f.Model(), point: p}
}

// Large reports whether the objective is a quadratic with too many breakpoints to walk over.
func (s *Searcher) Large() bool { return s.model.Exact() && s.space.Total() > walkLimit }

// Build returns the point of a trial and the step to it, which last until the next call.
func (s *Searcher) Build(t *Trial) (y, d []float64) {
	if t.serial == s.built && s.built != 0 {
		return s.y, s.d
	}
	if s.y == nil {
		s.y, s.d = s.space.Borrow(), s.space.Borrow()
	}
	p, keep, stopped := s.point, shortOfBound, 0.0
	if s.Large() {
		keep = wellShort
	}
	switch t.Path {
	case Reflected:
		t.Slope = s.space.Reflect(s.y, s.d, p.X, t.Along, p.G, p.Lower, p.Upper, t.Alpha, keep)
	case Projected:
		keep = 0
		fallthrough
	case Damped:
		t.Slope, stopped = s.space.Project(s.y, s.d, p.X, t.Along, p.G, p.Lower, p.Upper, t.Alpha, keep)
	}
	s.serial++
	t.Stopped, t.serial, s.built = stopped > 0, s.serial, s.serial
	return s.y, s.d
}

// Try evaluates a point. Where the change is not finite, it is +Inf.
func (s *Searcher) Try(along []float64, path Path, alpha float64) Trial {
	t := Trial{Along: along, Path: path, Alpha: alpha}
	y, d := s.Build(&t)
	t.Change = s.objective.Change(objective.Move{X: s.point.X, G: s.point.G, Y: y, D: d, Slope: t.Slope})
	if !finite.Is(t.Change) {
		t.Change = math.Inf(1)
	}
	return t
}

// Take ends a search. If the trial is lower than x it returns its point, in a
// vector that is then the caller's, and otherwise nil.
func (s *Searcher) Take(t Trial) (y []float64) {
	if t.Change < 0 {
		y, _ = s.Build(&t)
		s.y = nil
	}
	s.space.Return(s.d, s.y)
	s.y, s.d, s.built = nil, nil, 0
	return y
}

// FirstBreak returns the length at which a step has just met its first bound, and
// its slope over the variables that can move.
func (s *Searcher) FirstBreak(along []float64) (alpha, slope float64) {
	inverse, slope := s.space.FirstBreak(s.point.X, along, s.point.G, s.point.Lower, s.point.Upper)
	return pastBreakpoint / inverse, slope
}

// extend lengthens a step, by ever larger factors, while it fails (2.10): the
// objective falls almost as fast as its slope says, as it does towards a far bound.
func (s *Searcher) extend(best Trial) Trial {
	const far = 3 // extensions
	path := max(best.Path, Damped)
	for k, factor := range [...]float64{4, 4, 16, 256, 4096, 4096, 4096, 4096} {
		if !(best.Change < 0 && best.Change <= sigmaU*best.Slope) {
			break
		}
		alpha := factor * best.Alpha
		if k == far+1 { // go all the way, while rounding still lets the slope be seen
			if breakpoint, _ := s.FirstBreak(best.Along); !math.IsInf(breakpoint, 1) {
				if t := s.Try(best.Along, path, max(alpha, breakpoint)); t.Change < best.Change {
					t.Far = true
					return t
				}
			}
		}
		if best.Far = k >= far; k > far && !s.model.Exact() { // a ray is lost in rounding if x leaps too far out
			break
		}
		t := s.Try(best.Along, path, alpha)
		if t.Far = best.Far; !(t.Change < best.Change) {
			break
		}
		best = t
	}
	return best
}
