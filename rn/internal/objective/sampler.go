package objective

import (
	"hash/maphash"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// Functions are a user's, as rn.SmoothProblem describes them.
type Functions struct {
	Value    func(x []float64) float64
	Gradient func(g, x []float64)
	Both     func(g, x []float64) float64
	Hessian  func(x []float64) (operator.Operator, error)
	// Interrupt, if not nil, is asked at each new point whether to stop.
	Interrupt func() error
}

// Calls counts the calls of a user's functions. One of Both counts as each.
type Calls struct{ Values, Gradients int }

// remembered is the number of recent values that are kept, which is more than a search takes.
// As many gradients are kept if they fit in gradientRoom numbers, and at least two.
const remembered, gradientRoom = 128, 1 << 14

// A sampler calls the user's functions, and remembers what they said, so that it
// does not ask twice at one point. It knows a point by a hash of its bits.
type sampler struct {
	Calls
	fn    Functions
	space *kernel.Space
	run   *run.Run
	// needed is set while the Result needs the calls, even if the context is done.
	needed bool

	seed   maphash.Seed
	values [remembered]sample
	// gradients has the lowest point since forgetLowest, and then a ring of the latest.
	gradients []sample
	oldest    int        // in the ring
	numerical *numerical // nil if the user gives a gradient
}

// A sample is what is known at the point with this key.
type sample struct {
	key uint64
	f   float64
	g   []float64
}

func (s *sampler) init(space *kernel.Space, r *run.Run, fn Functions) {
	s.fn, s.space, s.run, s.seed = fn, space, r, maphash.MakeSeed()
	s.gradients = make([]sample, 1+max(2, min(gradientRoom/space.Len(), remembered)))
	s.forgetLowest()
}

func (s *sampler) key(x []float64) uint64 { return maphash.Bytes(s.seed, team.Bytes(x)) }

// cancelled reports whether the user's functions must be left alone, since the context is done.
func (s *sampler) cancelled() bool { return !s.needed && s.run.Context().Err() != nil }

func (s *sampler) allFinite(v []float64) bool {
	_, infinite, _ := s.space.Summarise(v, 0)
	return infinite == 0
}

// value returns the function at x, or NaN if it may not be called there.
func (s *sampler) value(x []float64) float64 {
	key := s.key(x)
	for k := range min(s.Values, remembered) {
		if s.values[k].key == key {
			return s.values[k].f
		}
	}
	switch {
	case s.cancelled() || !s.allFinite(x):
		return math.NaN()
	case s.fn.Value == nil:
		return s.differentiate(key, x).f
	}
	return s.remember(key, s.fn.Value(x))
}

func (s *sampler) remember(key uint64, f float64) float64 {
	s.values[s.Values%remembered] = sample{key: key, f: f}
	s.Values++
	return f
}

// gradient returns the gradient at x, which lasts until the next call but one, and
// reports whether it is finite. It is nil if the function may not be called there.
func (s *sampler) gradient(x []float64) (g []float64, ok bool) {
	key := s.key(x)
	if k := slices.IndexFunc(s.gradients, func(p sample) bool { return p.key == key }); k >= 0 {
		return s.gradients[k].g, s.allFinite(s.gradients[k].g)
	}
	if s.cancelled() || !s.allFinite(x) {
		return nil, false
	}
	g = s.differentiate(key, x).g
	return g, s.allFinite(g)
}

// differentiate calls for the gradient at x.
func (s *sampler) differentiate(key uint64, x []float64) sample {
	lowest, slot := &s.gradients[0], &s.gradients[1+s.oldest]
	s.oldest = (s.oldest + 1) % (len(s.gradients) - 1)
	p := sample{key: key, f: math.NaN(), g: slot.g}
	if p.g == nil {
		p.g = s.space.Borrow()
	}
	switch {
	case s.numerical != nil:
		s.numerical.gradient(p.g, x, s)
	case s.fn.Both != nil && (s.fn.Gradient == nil || s.fn.Value == nil):
		s.Gradients++
		p.f = s.remember(key, s.fn.Both(p.g, x))
	default:
		s.Gradients++
		s.fn.Gradient(p.g, x)
	}
	if *slot = p; p.f < lowest.f {
		*lowest, *slot = p, *lowest
	}
	return p
}

// forgetLowest lets the next points compete for the place of the lowest.
func (s *sampler) forgetLowest() { s.gradients[0].f = math.Inf(1) }
