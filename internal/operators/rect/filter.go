package rect

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// The nanoseconds that a filter spends on each element of a tile.
const (
	tapCost    = 0.06 // for each tap, when it sums directly
	octaveCost = 0.9  // for each doubling of the tile, when it transforms
	copyCost   = 1
)

// directTile is the most outputs along each axis of a tile that is summed directly.
var directTile = [2]int{1024, 32}

// A filter convolves by overlap and save. It cuts the output into tiles, which
// stay in cache and which threads share. Each is computed from a window of the
// input that is larger by the kernel: by FFT, or directly if the kernel is so
// small that this is faster.
type filter struct {
	axes     [2]tiling
	taps     []float64
	plan     *fft.Plan // nil for direct sums
	spectrum fft.Spectrum
	cost     float64
}

// A tiling cuts an axis into tiles of step outputs, with windows of length inputs.
type tiling struct {
	Axis
	step, length int
}

func (a tiling) tiles() int { return ceilDiv(a.Out, a.step) }

// covered returns the total length of the windows.
func (a tiling) covered() float64 { return float64(a.tiles()) * float64(a.length) }

// tile returns the first of tile k's outputs, their number, and the start of its window.
func (a tiling) tile(k int) (first, count, start int) {
	first = k * a.step
	return first, min(a.step, a.Out-first), first + a.Offset - (a.Taps - 1)
}

// newFilter returns the faster of the two filters.
func newFilter(taps []float64, axes [2]Axis) (*filter, error) {
	direct, f := directFilter(taps, axes), fourierFilter(taps, axes)
	width, height := f.axes[0].length, f.axes[1].length
	if direct.cost < f.cost {
		return direct, nil
	}
	if err := mem.Check(fmt.Sprintf("an FFT of %d × %d", width, height), 2*fft.Bytes(f.window())); err != nil {
		return nil, err
	}
	f.transformTaps()
	return f, nil
}

func directFilter(taps []float64, axes [2]Axis) *filter {
	f := &filter{taps: taps, cost: copyCost + tapCost*float64(len(taps))}
	for k, a := range axes {
		step := min(a.Out, directTile[k])
		f.axes[k] = tiling{a, step, step + a.Taps - 1}
		f.cost *= float64(a.Out)
	}
	return f
}

// fourierFilter leaves the spectrum to be computed.
func fourierFilter(taps []float64, axes [2]Axis) *filter {
	shortest := shortestSide
	if min(axes[0].Out, axes[1].Out) == 1 {
		shortest = shortestSignal
	}
	fast, slow := fourierTiling(axes[0], shortest), fourierTiling(axes[1], shortest)
	octaves := math.Log2(float64(fast.length) * float64(slow.length))
	return &filter{axes: [2]tiling{fast, slow}, taps: taps, cost: fast.covered() * slow.covered() * (copyCost + octaveCost*octaves)}
}

func (f *filter) product(t *team.Team) product {
	tiles := f.axes[0].tiles() * f.axes[1].tiles()
	cost := int(f.cost) / tiles
	if f.plan == nil {
		return share(t, tiles, cost, false, f.directWorker)
	}
	return share(t, tiles, cost, tiles < t.Size(), f.fourierWorker)
}

// A place locates a tile along each axis. See tiling.tile.
type place struct{ first, count, start [2]int }

func (f *filter) place(tile int) (p place) {
	across := f.axes[0].tiles()
	for k, at := range [2]int{tile % across, tile / across} {
		p.first[k], p.count[k], p.start[k] = f.axes[k].tile(at)
	}
	return p
}

// output returns row r of the tile at p.
func (f *filter) output(dst []float64, p place, r int) []float64 {
	return dst[(p.first[1]+r)*f.axes[0].Out+p.first[0]:][:p.count[0]]
}

// read sets line to row r of the window at p.
func (f *filter) read(line, x []float64, p place, r int) {
	fast, slow := f.axes[0], f.axes[1]
	row, start := p.start[1]+r, p.start[0]
	if slow.Periodic {
		row = mod(row, slow.In)
	} else if row < 0 || row >= slow.In {
		clear(line)
		return
	}
	x = x[row*fast.In:][:fast.In]
	if fast.Periodic {
		for start = mod(start, fast.In); len(line) > 0; start = 0 {
			line = line[copy(line, x[start:]):]
		}
		return
	}
	before := min(max(-start, 0), len(line))
	clear(line[:before])
	clear(line[before+copy(line[before:], x[min(max(start, 0), fast.In):]):])
}

func mod(i, n int) int { return (i%n + n) % n }

// directWorker sums shifted views of the window, one for each tap.
func (f *filter) directWorker(*team.Team) worker {
	fast, slow := f.axes[0], f.axes[1]
	window, sum := mem.Make[float64](fast.length*slow.length), new(paddedSum)
	for k, v := range f.taps {
		if v != 0 {
			sum.Add(v, window[fast.Taps-1-k%fast.Taps+(slow.Taps-1-k/fast.Taps)*fast.length:])
		}
	}
	return func(dst, x []float64, tile int) {
		p := f.place(tile)
		for r := range p.count[1] + slow.Taps - 1 {
			f.read(window[r*fast.length:][:fast.length], x, p, r)
		}
		for r := range p.count[1] {
			sum.Eval(f.output(dst, p, r), r*fast.length)
		}
	}
}
