package objective

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/run"
)

// Smooth is any smooth function. Its model at each point has H the Hessian there,
// or something like it, and c = g − Hx. So the directions and the optimality test
// are those of a quadratic, and only the searches see the function.
type Smooth struct {
	model        Model
	space        *kernel.Space
	run          *run.Run
	lower, upper []float64
	calls        sampler
	curvature    curvature

	here           point // as Evaluate last left it
	current        bool  // the model is at here
	gradientFailed bool  // a gradient has been undefined where the function was not

	lowest        float64 // the least value since x last jumped uphill
	highest       float64 // the most that the last search would have accepted
	noise         float64 // the rounding error of a value, where it has been measured
	sampled       bool    // a value's has been measured at here
	noiseMeasured bool    // the gradient's rounding error has been measured near here
}

// A point has the function's value and gradient at x.
type point struct {
	x, g []float64
	f    float64
}

// NewSmooth returns the objective. Begin must follow.
func NewSmooth(space *kernel.Space, r *run.Run, fn Functions) *Smooth {
	s := &Smooth{space: space, run: r, here: point{x: space.Borrow(), g: space.Borrow()}}
	s.model.C, s.model.Approximation = space.Borrow(), s
	s.calls.init(space, r, fn)
	return s
}

// Begin evaluates the function at the start, x, and builds the first model.
func (s *Smooth) Begin(x, lower, upper []float64, choice Choice) error {
	s.lower, s.upper = lower, upper
	if fn := s.calls.fn; fn.Gradient == nil && fn.Both == nil {
		s.calls.numerical = newNumerical(s.space, x, lower, upper)
	}
	s.calls.needed, s.lowest, s.highest = true, math.Inf(1), math.Inf(1)
	err := s.evaluateAt(x)
	if s.calls.needed = false; err != nil {
		return fmt.Errorf("at the start, %w", err)
	}
	s.curvature.init(s, choice)
	return s.refresh()
}

// Model returns the model at the point last evaluated, once Expand has seen it.
func (s *Smooth) Model() *Model { return &s.model }

// Calls returns the number of calls of the user's functions.
func (s *Smooth) Calls() Calls { return s.calls.Calls }

// Evaluate takes x back towards its last value for as long as the function or its
// gradient is undefined there. Not every move of x comes from a search, and a
// search seldom sees the gradient.
func (s *Smooth) Evaluate(g, x []float64) float64 {
	const retreats = 10
	s.calls.needed = s.run.Ended()
	for k := 0; k < retreats && !slices.Equal(x, s.here.x) && s.evaluateAt(x) != nil; k++ {
		s.space.Combine(x, x, s.here.x, 0.25, 0.75)
		s.space.Clip(x, x, s.lower, s.upper)
	}
	s.calls.needed = false
	s.space.Scale(x, s.here.x, 1)
	s.space.Scale(g, s.here.g, 1)
	return s.here.f
}

// evaluateAt makes x the present point, or says why it is of no use.
func (s *Smooth) evaluateAt(x []float64) error {
	f := s.calls.value(x)
	if !finite.Is(f) {
		return fmt.Errorf("the function is %v", f)
	}
	g, ok := s.calls.gradient(x)
	if !ok {
		s.gradientFailed = true
		return cmp.Or(finite.Check("grad", g), s.run.Context().Err())
	}
	if math.Abs(f-s.here.f) > 1000*s.ValueError() { // the errors were measured far from here
		s.noise, s.noiseMeasured = 0, false
	}
	if f < s.lowest || f > s.highest { // only a jump goes higher
		s.lowest = f
	}
	s.space.Scale(s.here.x, x, 1)
	s.space.Scale(s.here.g, g, 1)
	s.here.f, s.current, s.sampled = f, false, false
	s.calls.forgetLowest()
	if interrupt := s.calls.fn.Interrupt; interrupt != nil {
		if err := interrupt(); err != nil {
			s.run.Stop(run.Canceled, err)
		}
	}
	return nil
}

// Change is the difference of two values where that stands out from rounding. Near
// the solution it does not, and the trapezoidal rule on the slope takes over. Rises
// are measured from the lowest value, so they cannot add up.
func (s *Smooth) Change(m Move) float64 {
	f := s.calls.value(m.Y)
	if f > s.lowest+s.ValueError() && !s.sampled && s.mayBeRounding(m.Slope) {
		s.sampleValues()
	}
	change := f - s.here.f
	if s.highest = max(s.lowest+s.ValueError(), s.here.f); !(f <= s.highest) {
		return max(change, -m.Slope)
	}
	certain := change < -s.ValueError()
	if certain && !s.gradientFailed {
		return change
	}
	slope := s.Slope(m.Y, m.D)
	switch {
	case math.IsNaN(slope) || math.IsInf(f, -1):
		return math.NaN()
	case certain:
		return change
	}
	// A search takes a change of zero to mean that its step has vanished.
	return cmp.Or((m.Slope+slope)/2, math.Abs(m.Slope)*kernel.Rounding)
}

// Value returns the function at y, or NaN.
func (s *Smooth) Value(y []float64) float64 { return s.calls.value(y) }

// Slope returns the derivative along d at y, or NaN.
func (s *Smooth) Slope(y, d []float64) float64 {
	g, ok := s.calls.gradient(y)
	if !ok {
		s.gradientFailed = true
		return math.NaN()
	}
	return s.space.Dot(g, d)
}

// Expand brings the model to the point last evaluated.
func (s *Smooth) Expand() {
	if s.current || s.run.Interrupted() {
		return
	}
	if err := s.refresh(); err != nil && !s.run.Interrupted() {
		s.run.Stop(run.NumericalError, err)
	}
}

func (s *Smooth) refresh() error {
	m := &s.model
	s.current = true
	h, given, err := s.curvature.hessian()
	if err != nil {
		return err
	}
	m.use(s.run, h, given)
	h.Apply(m.C, s.here.x)
	s.space.Combine(m.C, s.here.g, m.C, 1, -1)
	m.CMax, _, _ = s.space.Summarise(m.C, 0)
	s.expectNoise()
	return nil
}

// Refine moves to the function's own Hessian at this point.
func (s *Smooth) Refine() bool {
	changed := s.curvature.sharpen()
	s.current = s.current && !changed
	return changed
}

// RejectStep answers a step that did not help, with a better Hessian for the next.
func (s *Smooth) RejectStep() { s.current = !s.curvature.distrust() && s.current }
