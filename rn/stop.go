package rn

import (
	"cmp"
	"errors"
	"math"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/run"
)

// A tolerance says which components of the gradient count as zero. With aᵢ the
// sum of the magnitudes in gᵢ, that is |cᵢ| + (|H||x|)ᵢ, the allowance is
//
//	min(min(load·wᵢ, Tol·aᵢ) + noise·wᵢ, ceiling) + rounding·aᵢ.
//
// The load is Tol times the size of c/w, which is the usual relative test in each
// variable's own units. That size is the largest among the variables that no bound
// holds, so one huge penalty loosens nothing, but at most the typical one, so
// that a few rows of large boundary values do not either. The term Tol·aᵢ keeps a
// weak part of the problem from hiding behind a strong one. The ceiling, Tol·‖c‖∞,
// is the usual test in the given units. Neither the bounds' values nor the
// objective's value come into it.
type tolerance struct{ load, noise, ceiling float64 }

// measures describe x and g, as measure last saw them.
type measures struct {
	tolerance
	ratio        float64 // the largest ratio of the projected gradient to its allowance
	cFree, terms float64 // the maxima behind load and noise
	typical      float64 // the squared mean of √|c/w|, once it is known
	peak         float64 // the largest that terms has been
	gradient     float64 // the largest projected gᵢ/wᵢ
	floor        float64 // a gradient that the model knows to be only rounding, or zero
	changed      bool    // the working set differs from the last

	// lenient is set once steps have stopped helping. Only then does one variable's
	// rounding count as noise for the others. It also lifts the ceiling and the
	// typical load, which may be below that noise, and lets the terms stand in for
	// a load that is zero.
	lenient bool
	probed  []float64 // estimates of |H||x| from probeTerms, or nil
	hidden  []float64 // the sizes of terms in g that H and c do not show, or nil
}

func (s *state) residual() float64 { return s.ratio * s.settings.Tol }

// known returns what the kernels are told of |H||x|.
func (s *state) known() []float64 {
	if s.probed != nil {
		return s.probed
	}
	return s.unprobed
}

// measure evaluates the stopping test at x, and for a working-set step also forms
// the system in shift and r. The pass that applies the tolerance also finds the
// maxima that define it, so it uses those of the last pass, and is repeated if
// they have moved enough to matter.
func (s *state) measure() {
	s.point.Evaluate()
	s.model.expand()
	if s.point.Q-s.point.Q != 0 && !s.run.Interrupted() {
		s.run.Stop(run.NumericalError, errors.New("the objective overflows"))
	}
	if s.probeTerms(); s.typical == 0 || s.local.Varying {
		mean := s.space.SumRoots(s.local.C, s.local.W) / float64(s.space.Total())
		s.typical = mean * mean
	}
	tol := s.settings.Tol
	if s.ceiling = tol * s.local.CMax; s.local.CMax == 0 || s.lenient {
		s.ceiling = math.Inf(1)
	}
	s.changed = false
	for range 2 {
		if s.phase == Reflective {
			s.ratio, s.cFree, s.terms, s.gradient = s.space.Measure(
				s.point.X, s.point.G, s.local.C, s.point.Lower, s.point.Upper, s.local.W, s.known(), tol, s.load, s.noise, s.ceiling)
		} else {
			var changed float64
			s.ratio, s.cFree, s.terms, s.gradient, changed = s.space.Bind(
				s.system.Shift, s.system.RHS, s.point.X, s.point.G, s.local.C, s.point.Lower, s.point.Upper, s.local.W, s.known(), tol, s.load, s.noise, s.ceiling)
			s.changed = s.changed || changed > 0
		}
		if s.retune() {
			break
		}
	}
	if s.gradient < s.floor {
		s.ratio = min(s.ratio, s.gradient/s.floor)
	}
}

// retune sets the tolerance from the maxima, and reports whether the old one was close enough.
func (s *state) retune() bool {
	used := s.load + s.noise
	s.peak = max(s.peak, s.terms)
	s.load, s.noise = s.settings.Tol*min(s.cFree, s.typical), 0
	if s.lenient {
		s.load, s.noise = s.settings.Tol*cmp.Or(s.cFree, s.terms), kernel.Rounding*s.terms
	}
	due := s.load + s.noise
	return due <= 2*used && (used <= 1.01*due || s.ratio > 1 && used <= 2*due)
}

// probeTerms estimates |H||x| from products with random signs, which find the terms
// that cancel in g. The diagonal gives a cheaper bound, so this waits until that
// is unknown or has proved too small.
func (s *state) probeTerms() {
	if !s.lenient && !s.local.H.Estimated {
		s.space.Return(s.probed)
		s.probed = nil
		return
	}
	if s.probed == nil {
		s.probed = s.space.Borrow()
	}
	s.space.Fill(s.probed, 0)
	if s.hidden != nil {
		s.space.Widest(s.probed, s.hidden)
	}
	const probes = 4
	for k := range probes {
		s.space.Noise(s.system.Step, k)
		s.space.Multiply(s.system.Step, s.system.Step, s.point.X)
		s.local.H.Apply(s.system.RHS, s.system.Step)
		s.space.Widest(s.probed, s.system.RHS)
	}
}
