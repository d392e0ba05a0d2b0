package picture

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/carom/carom/internal/compute/finite"
)

const (
	maxPoints  = 1000 // in a curve, after thinning
	maxMarkers = 60   // in a curve that shows each of its points
)

// A Series is a named curve through the points (X[i], Y[i]).
type Series struct {
	Name string
	X, Y []float64
}

// Lines is a chart of curves. A logarithmic Y axis shows a zero as a ring below
// all other values. Other points that an axis cannot show are left out.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Write draws the chart to a .png or .svg file.
func (l *Lines) Write(path string) error {
	for _, s := range l.Series {
		if len(s.X) != len(s.Y) {
			return fmt.Errorf("cannot draw %s: series %q has %d values of X and %d of Y", path, s.Name, len(s.X), len(s.Y))
		}
	}
	return write(path, l.Title, 560, 380, func(c draw.Canvas) { l.draw(c, hues) })
}

func (l *Lines) draw(c draw.Canvas, hues []color.RGBA) {
	var xs, ys span
	for _, s := range l.Series {
		for i, x := range s.X {
			xs.include(l.X.position(x))
			ys.include(l.Y.position(s.Y[i]))
		}
	}
	floor := ys.lo - max(1, (ys.hi-ys.lo)/10)
	if !ys.filled {
		floor = -16 // rounding level
	}
	p := newPlot(l.X.Label, l.Y.Label)
	var keys, notes []key
	for k, s := range l.Series {
		hue := hues[k%len(hues)]
		points, zeros := l.points(s, floor)
		keys = append(keys, key{s.Name, hue})
		p.Add(curve(points, hue, 1.6))
		if len(points) <= maxMarkers {
			p.Add(dots(points, hue, 2.4))
		}
		if len(zeros) > 0 {
			p.Add(dots(zeros, hue, 3.6), dots(zeros, white, 2.4))
			ys.include(floor)
			notes = []key{{name: "rings are exact zeros"}}
		}
	}
	l.X.fit(&p.X, xs)
	l.Y.fit(&p.Y, ys)
	if !xs.filled {
		notes = []key{{name: "nothing recorded"}}
		p.X.Tick.Marker, p.Y.Tick.Marker = plot.ConstantTicks{}, plot.ConstantTicks{}
	}
	p.Draw(legend(c, append(keys, notes...)))
}

// points returns the positions of a series, with its zeros at floor.
func (l *Lines) points(s Series, floor float64) (all, zeros plotter.XYs) {
	for i, x := range s.X {
		at := plotter.XY{X: l.X.position(x), Y: l.Y.position(s.Y[i])}
		isZero := l.Y.Log && s.Y[i] == 0
		if isZero {
			at.Y = floor
		}
		if !finite.Is(at.X) || !finite.Is(at.Y) {
			continue
		}
		at.X, at.Y = clamp(at.X, -huge, huge), clamp(at.Y, -huge, huge)
		if all = append(all, at); isZero {
			zeros = append(zeros, at)
		}
	}
	return thin(len(all), func(i int) plotter.XY { return all[i] }), thin(len(zeros), func(i int) plotter.XY { return zeros[i] })
}

// thin returns about maxPoints of n points: the ends, and the lowest and highest
// of each run, so that no spike is lost. It leaves out those whose Y is NaN.
func thin(n int, point func(i int) plotter.XY) plotter.XYs {
	var out plotter.XYs
	run := 1 + 2*n/maxPoints
	for start := 0; start < n; start += run {
		low, high := plotter.XY{Y: math.Inf(1)}, plotter.XY{Y: math.Inf(-1)}
		var kept plotter.XYs
		for i := start; i < min(start+run, n); i++ {
			p := point(i)
			if p.Y < low.Y {
				low = p
			}
			if p.Y > high.Y {
				high = p
			}
			if i == 0 || i == n-1 {
				kept = append(kept, p)
			}
		}
		kept = slices.DeleteFunc(append(kept, low, high), func(p plotter.XY) bool { return !finite.Is(p.Y) })
		slices.SortFunc(kept, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
		out = append(out, slices.Compact(kept)...)
	}
	return out
}

func curve(points plotter.XYs, c color.Color, width vg.Length) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}}
}

func dots(points plotter.XYs, c color.Color, radius vg.Length) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c, Radius: radius, Shape: draw.CircleGlyph{}}}
}
