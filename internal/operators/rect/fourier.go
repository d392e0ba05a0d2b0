package rect

import (
	"math"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// The least lengths that fill the lanes of a transform: along an axis of an
	// image, and of a signal.
	shortestSide, shortestSignal = 64, 4096
	// otherOctaves is the work on an element besides the transform along one
	// axis, in doublings of that transform's length.
	otherOctaves = 8
)

// fourierTiling returns the tiling of least work among the fast lengths.
func fourierTiling(a Axis, shortest int) (best tiling) {
	least := math.Inf(1)
	for length := 1; length < 2*(a.Out+a.Taps) || math.IsInf(least, 1); length = fft.FastLength(length + 1) {
		t := tiling{a, length - (a.Taps - 1), length}
		switch {
		case a.fits(length):
			t.step = a.Out
		case t.step < 1 || length < shortest && t.step < a.Out:
			continue
		}
		if work := t.covered() * (otherOctaves + math.Log2(float64(length))); work < least {
			best, least = t, work
		}
	}
	return best
}

// fits reports whether one cyclic convolution of this length gives every
// output: if it is the period, or if what wraps round meets only zeros.
func (a Axis) fits(length int) bool {
	if a.Periodic {
		return length == a.In
	}
	return length >= max(a.In+a.Taps-1-a.Offset, a.Out+a.Offset)
}

// window returns the shape of a tile's window.
func (f *filter) window() fft.Shape { return fft.Shape{f.axes[0].length, f.axes[1].length, 1} }

// transformTaps sets the plan and the kernel's spectrum. The last tap is put at
// the origin, so that a tile's outputs come first in its window.
func (f *filter) transformTaps() {
	fast, slow := f.axes[0], f.axes[1]
	padded := make([]float64, f.window().Size())
	for k, v := range f.taps {
		i, r := mod(k%fast.Taps+1-fast.Taps, fast.length), mod(k/fast.Taps+1-slow.Taps, slow.length)
		padded[r*fast.length+i] += v
	}
	f.plan = fft.NewPlan(f.window())
	f.spectrum = f.plan.NewConvolver(team.New(0), f.window()).Transform(padded)
}

// fourierWorker convolves one tile at a time, in passes that a team shares.
func (f *filter) fourierWorker(t *team.Team) worker {
	width, height := f.axes[0].length, f.axes[1].length
	window, convolver := mem.Make[float64](width*height), f.plan.NewConvolver(t, f.window())
	var at place
	read := loop(t, height, width, func(_, x []float64, _, lo, hi int) {
		for r := lo; r < hi; r++ {
			f.read(window[r*width:][:width], x, at, r)
		}
	})
	write := loop(t, min(f.axes[1].step, f.axes[1].Out), width, func(dst, _ []float64, _, lo, hi int) {
		for r := lo; r < min(hi, at.count[1]); r++ {
			copy(f.output(dst, at, r), window[r*width:])
		}
	})
	return func(dst, x []float64, tile int) {
		at = f.place(tile)
		read(dst, x)
		convolver.Convolve(window, window, f.spectrum)
		write(dst, x)
	}
}
