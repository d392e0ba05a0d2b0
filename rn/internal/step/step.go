// Package step holds the methods that move the point, one to a file, and the
// policy that says which comes next.
package step

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/optimality"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// A Method takes steps of one kind. The driver measures the point before each.
type Method interface {
	// Begin moves the point to where the method can start.
	Begin(from Handover)
	Step(p *Progress) Outcome
	// End moves the point to where the next method can start, and gives back memory.
	End()
}

// A Handover tells a method how it comes to have its turn.
type Handover struct {
	From Kind
	// Round counts the returns to the interior.
	Round int
	// UserStart is set if x began at a point that the user gave.
	UserStart bool
	// Again is set if this is the second turn of a method that paused.
	Again bool
	// Gap, if not zero, is about how far the objective is above its least, at an x so
	// near the solution that the method should stay close.
	Gap float64
}

// An Outcome is what a step did.
type Outcome struct {
	// Taken is false if the method only prepared, or found that it is Done.
	Taken bool
	// Done is set when the method has no more to offer.
	Done bool
	// Solved is set with Done if the method has found the minimiser to rounding.
	Solved bool
	// Paused is set with Done if the method has stopped early, and would take a second turn.
	Paused bool
	// Gain is the fall in the objective, where the method knows it.
	Gain float64
	// Merit is what the method drives to zero, if that is not the gradient.
	Merit float64
	// Changed is set if the step had a new working set, and Growing if the next
	// will have a larger one.
	Changed, Growing bool
}

// Parts are the owners of a solve's state, which a method works through.
type Parts struct {
	Space  *kernel.Space
	Run    *run.Run
	Model  *objective.Model
	Point  *iterate.Point
	System *newton.System
	Search *search.Searcher
	Test   *optimality.Test
}

// accept ends a search. It moves x to the trial's point if that is lower, and returns the gain.
func (s *Parts) accept(t search.Trial) (gain float64) {
	if t.Far && s.Test.Rays.Seek(t.Along) || s.Run.Interrupted() {
		t = search.Trial{}
	}
	if y := s.Search.Take(t); y != nil {
		s.Point.Descend(y)
		return -t.Change
	}
	return 0
}

// newton solves the system for the Step. If the matrix is not positive definite, it
// returns a direction that shows it, which the caller must give back to the space,
// and the Step is that of a regularised matrix.
func (s *Parts) newton(tol float64) (curved []float64) {
	s.Run.Iterations++
	res := s.System.Solve(tol)
	if !res.Indefinite() {
		return nil
	}
	curved = s.System.TakeDirection()
	s.System.SawCurvature(res.Curvature)
	s.resize(s.Model.RMS(s.Point.X))
	if s.normalise(curved); s.Test.Rays.Seek(curved) {
		return curved
	}
	// Along a flat direction, the step should be about as long as a variable is
	// large, and the gradient's rounding errors should not outgrow the rest of it.
	gradient := s.Test.Gradient
	least := min(max(gradient/s.Point.Size, kernel.Rounding*s.Test.Terms/gradient), 1) / 10
	s.System.Regularise(res.Curvature, least, tol)
	return curved
}

// resize keeps the typical size up with x, whose root mean square is given. It never
// shrinks, unless the units change from step to step.
func (s *Parts) resize(size float64) {
	floor := s.Point.Size
	if floor == 0 || !s.Model.Exact() {
		floor = s.Test.Gradient
	}
	s.Point.Resize(max(size, floor))
}

// normalise scales a direction so that its largest move is the typical size.
func (s *Parts) normalise(direction []float64) {
	_, largest := s.Space.Size(direction, s.Model.W)
	if scale := s.Point.Size / largest; scale > 0 && !math.IsInf(scale, 1) {
		s.Space.Scale(direction, direction, scale)
	}
}

// Escape leaves a point that Verify has found not to be a minimiser.
func (s *Parts) Escape(v optimality.Verdict) Outcome {
	if s.Run.Iterations++; v.Lower != nil {
		s.Point.Descend(v.Lower)
		return Outcome{Taken: true, Gain: v.Gain}
	}
	defer s.Space.Return(v.Curved)
	s.System.SawCurvature(math.Inf(-1))
	if s.Point.Size == 0 || !s.Model.Exact() {
		s.Point.MeasureSize()
	}
	s.normalise(v.Curved)
	s.Test.Rays.Seek(v.Curved)
	return Outcome{Taken: true, Gain: s.accept(s.Search.BothWays(v.Curved, s.Test.Negligible))}
}
