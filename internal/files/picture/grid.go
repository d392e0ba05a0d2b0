package picture

import (
	"fmt"
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	mapPixels = 700 // along each side, whatever the grid
	bands     = 12  // between contour lines
)

var axisNames = [...]string{"x", "y", "z"}

// A plane is a two-dimensional part of a grid.
type plane struct {
	start        int
	size, stride [2]int
	labels       [2]string
	note         string
}

func (p plane) node(i, j int) int { return p.start + i*p.stride[0] + j*p.stride[1] }

// plane returns what to draw of a grid with two or three extended axes.
func (s *Solution) plane() (p plane, ok bool) {
	if len(s.Shape) > len(axisNames) {
		return p, false
	}
	extended, stride := 0, 1
	for d, side := range s.Shape {
		if side > 1 {
			if extended < 2 {
				p.size[extended], p.stride[extended], p.labels[extended] = side, stride, axisNames[d]
			}
			extended++
		}
		stride *= side
	}
	if extended == 3 {
		k := s.bestSlice()
		p.start, p.note = k*p.size[0]*p.size[1], fmt.Sprintf("slice %d of %d along z", k+1, s.Shape[2])
	}
	return p, extended >= 2
}

// bestSlice returns the level of z that shows most of all three sets, by the
// product of their sizes. Of equals it takes the one nearest the middle.
func (s *Solution) bestSlice() int {
	area, depth := s.Shape[0]*s.Shape[1], s.Shape[2]
	best, bestScore := 0, 0.0
	for k := range depth {
		counts := [len(contactColors)]float64{1, 1, 1}
		for i := range area {
			counts[s.contact(k*area+i)]++
		}
		score := counts[free] * counts[onLower] * counts[onUpper]
		if score > bestScore || score == bestScore && k+best < depth-1 {
			best, bestScore = k, score
		}
	}
	return best
}

// ramps run from the lowest value to the highest. Darkness gives the value,
// and hue the set.
var ramps = [...][2]color.RGBA{
	free:    {rgb(0xf6f5f1), rgb(0x737e8c)},
	onLower: {rgb(0x8ccdf5), rgb(0x0a5aa0)},
	onUpper: {rgb(0xfba55c), rgb(0xa32d00)},
}

func shade(c contact, height float64) color.RGBA { return blend(ramps[c][0], ramps[c][1], height) }

func (s *Solution) drawMap(c draw.Canvas, p plane) {
	var values span
	for j := range p.size[1] {
		for i := range p.size[0] {
			values.include(s.X[p.node(i, j)])
		}
	}
	values = values.opened()
	c = legend(c, s.keys())

	const barWidth = 86
	axes := newPlot(p.labels[0], p.labels[1])
	if p.note != "" {
		axes.X.Label.Text += "   (" + p.note + ")"
	}
	w, h := float64(p.size[0])+0.5, float64(p.size[1])+0.5
	axes.Add(plotter.NewImage(s.raster(p, values), 0.5, 0.5, w, h))
	axes.X.Tick.Marker, axes.Y.Tick.Marker = Axis{Whole: true}, Axis{Whole: true}
	frame := draw.Crop(c, 0, -barWidth, 0, 0)
	data := axes.DataCanvas(frame)
	// The cells are square, unless that would leave a thin strip.
	aspect := vg.Length(clamp(float64(p.size[0])/float64(p.size[1]), 1.0/3, 3))
	size := data.Size()
	frame.Max.X -= max(size.X-aspect*size.Y, 0)
	frame.Min.Y += max(size.Y-size.X/aspect, 0)
	axes.Draw(frame)

	bar := axes.DataCanvas(frame)
	bar.Min.X, bar.Max.X = frame.Max.X+margin, frame.Max.X+barWidth
	drawScale(bar, values)
}

// raster paints a plane, with contour lines and the edges of the contact sets.
func (s *Solution) raster(p plane, values span) image.Image {
	type pixel struct {
		set  contact
		band int
	}
	img := image.NewRGBA(image.Rect(0, 0, mapPixels, mapPixels))
	above := make([]pixel, mapPixels)
	for y := range mapPixels {
		for x := range mapPixels {
			v, set := s.sample(p, (float64(x)+0.5)/mapPixels, 1-(float64(y)+0.5)/mapPixels)
			height := clamp((v-values.lo)/(values.hi-values.lo), 0, 1)
			if math.IsNaN(height) {
				height = 0
			}
			// Lines fall between the round shares of the range, where plateaus tend to lie.
			here, c := pixel{set, int(height*bands + 0.5)}, shade(set, height)
			left, up := here, here
			if x > 0 {
				left = above[x-1]
			}
			if y > 0 {
				up = above[x]
			}
			switch {
			case left.set != set || up.set != set:
				c = blend(c, ink, 0.45)
			case left != here || up != here:
				c = blend(c, ink, 0.2)
			}
			above[x] = here
			img.SetRGBA(x, y, c)
		}
	}
	return img
}

// sample returns the value, by bilinear interpolation, and the set of the
// nearest node, at a point of the unit square.
func (s *Solution) sample(p plane, x, y float64) (float64, contact) {
	cell := func(t float64, n int) (int, float64) {
		t = clamp(t*float64(n)-0.5, 0, float64(n-1))
		k := min(int(t), n-2)
		return k, t - float64(k)
	}
	i, a := cell(x, p.size[0])
	j, b := cell(y, p.size[1])
	along := func(j int) float64 { return (1-a)*s.X[p.node(i, j)] + a*s.X[p.node(i+1, j)] }
	return (1-b)*along(j) + b*along(j+1), s.contact(p.node(i+int(a+0.5), j+int(b+0.5)))
}

// drawScale draws the three ramps side by side, with the values they stand for.
func drawScale(c draw.Canvas, values span) {
	const stripe, width, height = 16, 21, 256
	img := image.NewRGBA(image.Rect(0, 0, stripe*len(ramps), height))
	for y := range height {
		for x := range img.Rect.Dx() {
			img.SetRGBA(x, y, shade(contact(x/stripe), 1-float64(y)/(height-1)))
		}
	}
	c.DrawImage(vg.Rectangle{Min: c.Min, Max: vg.Point{X: c.Min.X + width, Y: c.Max.Y}}, img)
	for _, tick := range (Axis{}).Ticks(values.lo, values.hi) {
		x, y := c.Min.X+width, c.Y((tick.Value-values.lo)/(values.hi-values.lo))
		c.StrokeLine2(draw.LineStyle{Color: muted, Width: 0.5}, x, y, x+3, y)
		c.FillText(lettering(10, muted), vg.Point{X: x + 6, Y: y + 1}, tick.Label)
	}
}
