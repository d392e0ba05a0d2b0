// Package picture draws solutions, convergence histories and timings as PNG or
// SVG files. It takes plain slices, and knows nothing of the solver.
package picture

import (
	"bufio"
	"fmt"
	"image/color"
	"path/filepath"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/carom/carom/internal/files/atomicfile"
)

// Lengths are in points.
const (
	margin     = 14
	lineHeight = 18
	dpi        = 144
)

// The hues are Okabe and Ito's, which stay distinct under colour blindness.
var (
	blue      = rgb(0x0072b2)
	vermilion = rgb(0xd55e00)
	hues      = []color.RGBA{blue, vermilion, rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), ink, rgb(0x7b4fa3)}

	ink   = rgb(0x24292f)
	muted = rgb(0x6e7781)
	faint = rgb(0xe6e9ed)
	white = rgb(0xffffff)
)

func rgb(hex uint32) color.RGBA {
	return color.RGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

// blend returns the colour a share t of the way from a to b.
func blend(a, b color.RGBA, t float64) color.RGBA {
	mix := func(a, b uint8) uint8 { return uint8(float64(a)*(1-t) + float64(b)*t + 0.5) }
	return color.RGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
}

var canvases = map[string]func(w, h vg.Length) vg.CanvasWriterTo{
	".png": func(w, h vg.Length) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(dpi))}
	},
	".svg": func(w, h vg.Length) vg.CanvasWriterTo { return vgsvg.New(w, h) },
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Check reports whether a picture can be written to path. It changes no file.
func Check(path string) error {
	if canvases[extension(path)] == nil {
		return fmt.Errorf("cannot write %s: the name of a picture ends in .png or .svg", path)
	}
	return atomicfile.Check(path)
}

// write replaces path with a titled page, which paint fills.
func write(path, title string, w, h vg.Length, paint func(draw.Canvas)) error {
	if err := Check(path); err != nil {
		return err
	}
	canvas := canvases[extension(path)](w, h)
	page := draw.New(canvas)
	page.SetColor(white)
	page.Fill(page.Path())
	page = draw.Crop(page, margin, -margin, margin, -margin)
	if title != "" {
		page.FillText(lettering(14, ink), vg.Point{X: page.Min.X, Y: page.Max.Y - lineHeight/2}, printable(title))
		page.Max.Y -= 1.6 * lineHeight
	}
	paint(page)
	return atomicfile.Write(path, func(w *bufio.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}

// printable replaces what XML cannot hold, and a file's name may: bytes that are
// not UTF-8, and control characters.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r // a stray byte arrives as the replacement character
	}, s)
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: sans(size), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

// newPlot returns empty axes in the house style.
func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Padding, a.Label.Padding, a.Tick.Length = 0, 5, 4
		a.Label.TextStyle.Font, a.Label.TextStyle.Color = sans(11), ink
		a.Tick.Label.Font, a.Tick.Label.Color = sans(10), muted
		a.Color, a.Tick.Color = muted, muted
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, faint
	p.Add(grid)
	return p
}

// A key is an entry of a legend.
type key struct {
	name  string
	color color.Color
}

// legend draws keys in rows along the top of c, and returns the rest of c.
func legend(c draw.Canvas, keys []key) draw.Canvas {
	const swatch, gap = 9, 5
	style := lettering(10, ink)
	at := vg.Point{X: c.Min.X, Y: c.Max.Y - lineHeight/2}
	for _, k := range keys {
		if at.X > c.Min.X && at.X+swatch+gap+style.Width(k.name) > c.Max.X {
			at = vg.Point{X: c.Min.X, Y: at.Y - lineHeight}
		}
		if k.color != nil {
			c.SetColor(k.color)
			c.Fill(vg.Rectangle{Min: at.Sub(vg.Point{Y: swatch / 2}), Max: at.Add(vg.Point{X: swatch, Y: swatch / 2})}.Path())
			at.X += swatch + gap
		}
		c.FillText(style, at.Add(vg.Point{Y: 1}), k.name)
		at.X += style.Width(k.name) + 3*gap
	}
	c.Max.Y = max(at.Y-lineHeight, c.Center().Y)
	return c
}
