package picture

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Solution is a point between bounds, and the history of its computation.
type Solution struct {
	Title        string
	X            []float64
	Lower, Upper []float64 // nil for no bound
	Shape        []int     // nodes along each axis of a grid, x varying fastest; or nil
	Components   int       // values at each node of the grid, adjacent in X; 0 means 1
	Residuals    []float64 // at iterations 0, 1, ...
}

// Write draws the solution beside its history, to a .png or .svg file. A grid in
// two dimensions is drawn as a map of the contact sets, and one in three by a
// slice; of several components, the one with most contact is drawn.
// Anything else is drawn as values against their bounds.
func (s *Solution) Write(path string) error {
	if err := s.check(); err != nil {
		return fmt.Errorf("cannot draw %s: %w", path, err)
	}
	if s.Components > 1 && len(s.Shape) > 0 {
		s = s.component(s.busiest())
	}
	const width, height, split = 880, 440, 470
	return write(path, s.Title, width, height, func(c draw.Canvas) {
		left, right := c, c
		left.Max.X, right.Min.X = split, split+2*margin
		if plane, ok := s.plane(); ok {
			s.drawMap(left, plane)
		} else {
			s.drawValues(left)
		}
		s.history().draw(right, []color.RGBA{ink})
	})
}

func (s *Solution) check() error {
	n, nodes := len(s.X), float64(max(s.Components, 1))
	for _, side := range s.Shape {
		nodes *= float64(max(side, 0))
	}
	switch {
	case n == 0:
		return errors.New("the solution has no values")
	case len(s.Lower) != 0 && len(s.Lower) != n, len(s.Upper) != 0 && len(s.Upper) != n:
		return fmt.Errorf("%d values have %d lower and %d upper bounds", n, len(s.Lower), len(s.Upper))
	case len(s.Shape) > 0 && nodes != float64(n):
		return fmt.Errorf("%d values do not fill the grid %v", n, s.Shape)
	}
	return nil
}

// busiest returns the component with most values on a bound, the last of equals.
// Fixed values do not count, as supports hold every component alike.
func (s *Solution) busiest() (best int) {
	counts := make([]int, s.Components)
	for i := range s.X {
		if fixed := len(s.Lower) > 0 && len(s.Upper) > 0 && s.Lower[i] == s.Upper[i]; !fixed && s.contact(i) != free {
			counts[i%s.Components]++
		}
	}
	for k, count := range counts {
		if count >= counts[best] {
			best = k
		}
	}
	return best
}

// component returns the solution with only value k of each node.
func (s *Solution) component(k int) *Solution {
	pick := func(v []float64) (part []float64) {
		for i := k; i < len(v); i += s.Components {
			part = append(part, v[i])
		}
		return part
	}
	return &Solution{
		Title: fmt.Sprintf("%s (component %d of %d)", s.Title, k+1, s.Components),
		X:     pick(s.X), Lower: pick(s.Lower), Upper: pick(s.Upper), Shape: s.Shape, Residuals: s.Residuals,
	}
}

func (s *Solution) history() *Lines {
	iterations := make([]float64, len(s.Residuals))
	for k := range iterations {
		iterations[k] = float64(k)
	}
	return &Lines{
		X: Axis{Label: "iteration", Whole: true}, Y: Axis{Label: "residual", Log: true},
		Series: []Series{{Name: "convergence", X: iterations, Y: s.Residuals}},
	}
}

// A contact is the bound that a variable is on. A fixed one counts as on its lower.
type contact int

const (
	free contact = iota
	onLower
	onUpper
)

var contactColors = [...]color.RGBA{free: muted, onLower: blue, onUpper: vermilion}

func (s *Solution) contact(i int) contact {
	switch {
	case len(s.Lower) > 0 && s.X[i] <= s.Lower[i]:
		return onLower
	case len(s.Upper) > 0 && s.X[i] >= s.Upper[i]:
		return onUpper
	}
	return free
}

// keys names the sets of variables that are not empty, with their sizes.
func (s *Solution) keys() []key {
	var counts [len(contactColors)]int
	for i := range s.X {
		counts[s.contact(i)]++
	}
	var keys []key
	for c, name := range [...]string{free: "free", onLower: "on the lower bound", onUpper: "on the upper bound"} {
		if counts[c] > 0 {
			keys = append(keys, key{name + ": " + grouped(counts[c]), contactColors[c]})
		}
	}
	return keys
}

func grouped(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

// view returns the range to show: that of the values, and of the bounds that
// are near enough not to flatten them.
func (s *Solution) view() span {
	var view span
	for _, x := range s.X {
		view.include(x)
	}
	near := view.padded(2)
	for _, bounds := range [][]float64{s.Lower, s.Upper} {
		for _, b := range bounds {
			if b >= near.lo && b <= near.hi {
				view.include(b)
			}
		}
	}
	return view
}

// drawValues draws the variables in order: as curves on a grid, and otherwise
// as separate marks.
func (s *Solution) drawValues(c draw.Canvas) {
	n, view, onGrid := len(s.X), s.view(), len(s.Shape) > 0 && len(s.X) > 1
	sample := func(v []float64, keep func(i int) bool) plotter.XYs {
		return thin(len(v), func(i int) plotter.XY {
			if !keep(i) {
				return plotter.XY{Y: math.NaN()}
			}
			return plotter.XY{X: float64(i + 1), Y: clamp(v[i], -huge, huge)}
		})
	}
	p := newPlot("variable", "value")
	radius := vg.Length(clamp(20/math.Sqrt(float64(n)), 1.4, 4))
	for side, bound := range [...][]float64{onLower: s.Lower, onUpper: s.Upper} {
		pale := blend(contactColors[side], white, 0.55)
		marks := dots(sample(bound, func(i int) bool { return bound[i] >= view.lo && bound[i] <= view.hi }), pale, 2.2*radius)
		marks.Shape = dash{}
		if onGrid && !slices.ContainsFunc(bound, func(b float64) bool { return !(b >= view.lo && b <= view.hi) }) {
			p.Add(curve(marks.XYs, pale, 1.4))
		} else {
			p.Add(marks)
		}
	}
	if onGrid {
		p.Add(curve(sample(s.X, func(int) bool { return true }), muted, 1.6))
	}
	for set, hue := range contactColors {
		if contact(set) != free || !onGrid || n <= maxMarkers {
			p.Add(dots(sample(s.X, func(i int) bool { return s.contact(i) == contact(set) }), hue, radius))
		}
	}
	Axis{Whole: true}.fit(&p.X, span{0.5, float64(n) + 0.5, true})
	Axis{}.fit(&p.Y, view)
	p.Draw(legend(c, s.keys()))
}

// A dash marks a bound.
type dash struct{}

// DrawGlyph implements draw.GlyphDrawer.
func (dash) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	c.StrokeLine2(draw.LineStyle{Color: style.Color, Width: 1.4}, at.X-style.Radius, at.Y, at.X+style.Radius, at.Y)
}
