package picture

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/carom/carom/internal/compute/finite"
)

// huge is the largest size drawn to scale. It leaves room to subtract and pad.
const huge = 1e300

func clamp(v, lo, hi float64) float64 { return min(max(v, lo), hi) }

// A span is the range of some finite values.
type span struct {
	lo, hi float64
	filled bool
}

func (s *span) include(v float64) {
	if !finite.Is(v) {
		return
	}
	v = clamp(v, -huge, huge)
	if !s.filled {
		*s = span{v, v, true}
	}
	s.lo, s.hi = min(s.lo, v), max(s.hi, v)
}

// opened returns s, widened if its ends are too close to tell apart.
func (s span) opened() span {
	size := max(-s.lo, s.hi)
	switch {
	case size < 1/huge:
		return span{-1, 1, true}
	case s.hi-s.lo < 1e-12*size:
		return span{s.lo - size/2, s.hi + size/2, true}
	}
	return s
}

// padded returns s, opened, with a share of its width added at each end.
func (s span) padded(share float64) span {
	s = s.opened()
	pad := share * (s.hi - s.lo)
	return span{s.lo - pad, s.hi + pad, true}
}

// An Axis is a label and a scale.
type Axis struct {
	Label string
	Log   bool
	Whole bool // only whole numbers are marked
}

// position returns the coordinate at which v is drawn. It is not finite for a
// value that the axis cannot show.
func (a Axis) position(v float64) float64 {
	if a.Log {
		return math.Log10(v)
	}
	return v
}

// fit makes an axis of a plot show the positions in s.
func (a Axis) fit(axis *plot.Axis, s span) {
	switch {
	case a.Log && s.hi-s.lo < 1, a.Whole && s.hi == s.lo:
		s = span{min(s.lo, s.hi-0.5), max(s.hi, s.lo+0.5), true}
	case !s.filled:
		s.hi = 1
	}
	s = s.padded(0.04)
	axis.Min, axis.Max, axis.Tick.Marker = s.lo, s.hi, a
}

// Ticks marks round values between two positions.
func (a Axis) Ticks(lo, hi float64) []plot.Tick {
	step := roundStep((hi - lo) / 7)
	if a.Log || a.Whole {
		step = max(step, 1)
	}
	var ticks []plot.Tick
	for k := math.Floor(lo / step); k*step <= hi; k++ {
		v := k * step
		if !a.Log {
			ticks = append(ticks, plot.Tick{Value: v, Label: linearLabel(v, step)})
			continue
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: powerLabel(1, v)})
		if hi-lo < 2.5 {
			for _, m := range []int{2, 5} {
				ticks = append(ticks, plot.Tick{Value: v + math.Log10(float64(m)), Label: powerLabel(m, v)})
			}
		}
	}
	return slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value < lo || t.Value > hi })
}

// roundStep rounds up to 1, 2 or 5 times a power of ten.
func roundStep(step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	for _, m := range []float64{1, 2, 5} {
		if step <= m*unit {
			return m * unit
		}
	}
	return 10 * unit
}

// linearLabel writes a multiple of step without the noise of its last digits.
func linearLabel(v, step float64) string {
	if v == 0 {
		return "0"
	}
	digits := int(math.Log10(math.Abs(v/step))) + 2
	return tidy.Replace(strconv.FormatFloat(v, 'g', max(digits, 6), 64))
}

// powerLabel writes m·10ᵉ.
func powerLabel(m int, e float64) string {
	if math.Abs(e) <= 3 {
		return strconv.FormatFloat(float64(m)*math.Pow10(int(e)), 'g', 6, 64)
	}
	return tidy.Replace(strconv.Itoa(m) + "e" + strconv.Itoa(int(e)))
}

var tidy = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−")
