package objective

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
)

// These methods find the rounding errors of a smooth function and of its gradient.
// The model's own terms do not show them all: those of eˣ − 1 stay as x vanishes.

// noiseSamples is the number of samples behind an estimate, and noiseMargin the
// factor by which an error may exceed the largest of them.
const noiseSamples, noiseMargin = 3, 4

// ValueError returns the size of a change in the function that may be only rounding.
// It expects a sum with a term for each variable.
func (s *Smooth) ValueError() float64 {
	roundings := max(1, math.Sqrt(float64(s.space.Total()))/8)
	return noiseMargin * (roundings*kernel.Rounding*math.Abs(s.here.f) + s.noise)
}

// mayBeRounding reports whether a step with this slope could be lost in the errors
// of a sum with many terms, or with terms as large as those of the model.
func (s *Smooth) mayBeRounding(slope float64) bool {
	squares, _ := s.space.Size(s.here.x, s.model.W)
	return math.Abs(slope) < 1e-12*math.Abs(s.here.f)+1e-13*squares
}

// sampleValues measures the error of a value by third differences along a short line,
// in which slope and curvature cancel (Moré and Wild, 2011).
func (s *Smooth) sampleValues() {
	const length = 1e-8 // long enough to change every rounding
	space, d, y := s.space, s.space.Borrow(), s.space.Borrow()
	defer space.Return(d, y)
	space.Noise(d, 0)
	space.Inward(d, s.here.x, s.lower, s.upper, s.model.W, length, 0)
	f := [3 + noiseSamples]float64{s.here.f}
	for k := 1; k < len(f); k++ {
		space.Combine(y, s.here.x, d, 1, float64(k)/float64(len(f)))
		if f[k] = s.calls.value(y); k >= 3 {
			s.noteNoise((f[k] - f[k-3] - 3*(f[k-1]-f[k-2])) / 2)
		}
	}
	s.sampled = true
}

func (s *Smooth) noteNoise(err float64) {
	if finite.Is(err) {
		s.noise = max(s.noise, math.Abs(err))
	}
}

// expectNoise sets the Noise of a new model, unless it has been measured: none, but for a
// numerical gradient's.
func (s *Smooth) expectNoise() {
	m := &s.model
	if s.noiseMeasured {
		return
	}
	s.space.Return(m.Noise)
	if m.Noise = nil; s.calls.numerical != nil {
		m.Noise = s.space.Borrow()
		s.space.Fill(m.Noise, 0)
		s.calls.numerical.errors(m.Noise, s.here.x, s.ValueError()/noiseMargin)
	}
}

// MeasureNoise measures the errors of the gradient and of a value, from how far
// their changes over short steps are out of proportion.
func (s *Smooth) MeasureNoise() bool {
	m, d := &s.model, &s.curvature.differences
	if s.noiseMeasured {
		return false
	}
	if s.noiseMeasured = true; m.Noise == nil {
		m.Noise = s.space.Borrow()
		s.space.Fill(m.Noise, 0)
	}
	d.calibrate(m.W)
	for k := range noiseSamples {
		d.nonlinearity(1+k, func(gradientError []float64, valueError float64) {
			s.space.Scale(gradientError, gradientError, noiseMargin/2)
			s.space.RaiseToAbs(m.Noise, gradientError)
			s.noteNoise(valueError)
		})
	}
	return true
}
