package picture

import (
	"encoding/xml"
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
)

// labels draws an SVG file, checks it, and returns its text.
func labels(t *testing.T, write func(path string) error) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "p.SVG")
	if err := write(path); err != nil {
		t.Fatal(err)
	}
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Text    []string `xml:"g>text"`
		Rotated []string `xml:"g>g>text"`
	}
	if err := xml.Unmarshal(b, &svg); err != nil {
		t.Fatal(err)
	}
	if text := string(b); strings.Contains(text, "NaN,") || strings.Contains(text, "Inf,") || len(b) > 1<<20 {
		t.Errorf("the file has %d bytes, or a coordinate that is not finite", len(b))
	}
	return append(svg.Text, svg.Rotated...)
}

func TestAwkwardSolutions(t *testing.T) {
	inf, most := math.Inf(1), math.MaxFloat64
	long := make([]float64, 200000)
	for i := range long {
		long[i] = math.Sin(float64(i))
	}
	for want, s := range map[string]Solution{
		"nothing recorded":      {X: []float64{0}, Shape: []int{1, 1}},
		"rings are exact zeros": {X: []float64{3, 3}, Residuals: []float64{0, 0}},
		"free: 2":               {X: []float64{1, 2}, Lower: []float64{-inf, -most}, Upper: []float64{most, inf}, Shape: []int{2}},
		"on the upper bound: 1": {X: []float64{-most, most}, Upper: []float64{0, most}, Residuals: []float64{most, inf, math.NaN(), 5e-324}},
		"free: 3":               {X: []float64{math.NaN(), inf, 5e-324}, Residuals: []float64{1}},
		"free: 200,000":         {X: long, Residuals: long},
		"on the lower bound: 4": {X: make([]float64, 4), Lower: make([]float64, 4), Shape: []int{2, 1, 2}},
		"a < b":                 {Title: "a < b", X: []float64{-most, most, inf, 0}, Shape: []int{2, 2}},
	} {
		if got := labels(t, s.Write); !slices.Contains(got, want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestMapHasOriginAtBottomLeft(t *testing.T) {
	s := &Solution{X: []float64{0, 1, 0.5, 0.5}, Lower: make([]float64, 4), Upper: []float64{1, 1, 1, 1}, Shape: []int{2, 2}}
	path := filepath.Join(t.TempDir(), "p.png")
	if err := s.Write(path); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	img, err := png.Decode(f)
	if err != nil {
		t.Fatal(err)
	}
	for _, tc := range []struct {
		x, y int
		want color.Color
	}{{150, 720, shade(onLower, 0)}, {720, 720, shade(onUpper, 1)}, {150, 150, shade(free, 0.5)}} {
		if got := color.RGBAModel.Convert(img.At(tc.x, tc.y)); got != tc.want {
			t.Errorf("pixel (%d, %d) is %v, want %v", tc.x, tc.y, got, tc.want)
		}
	}
}

func TestSliceShowsContact(t *testing.T) {
	s := &Solution{X: slices.Repeat([]float64{1}, 20), Lower: make([]float64, 20), Shape: []int{2, 2, 5}}
	if p, _ := s.plane(); p.start != 8 {
		t.Errorf("with no contact, the slice starts at %d, not in the middle", p.start)
	}
	s.X[17] = 0
	if p, _ := s.plane(); p.start != 16 {
		t.Errorf("the slice starts at %d, away from the contact", p.start)
	}
}

func TestLinesHasLegendAndLogTicks(t *testing.T) {
	l := &Lines{X: Axis{Label: "n", Log: true}, Y: Axis{Label: "seconds"}, Series: []Series{
		{"one", []float64{1e3, 1e6}, []float64{0.1, 0.7}}, {"empty", nil, nil},
	}}
	got := labels(t, l.Write)
	for _, want := range []string{"one", "empty", "n", "seconds", "1000", "1e6", "0.3"} {
		if !slices.Contains(got, want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestThinningKeepsEndsAndExtremes(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 5000).Draw(t, "n")
		spike := rapid.IntRange(0, n-1).Draw(t, "spike")
		point := func(i int) plotter.XY {
			return plotter.XY{X: float64(i), Y: math.Sin(float64(i)) + 9*float64(1-min(max(i-spike, spike-i), 1))}
		}
		got := thin(n, point)
		if len(got) > maxPoints+2 || got[0] != point(0) || got[len(got)-1] != point(n-1) || !slices.Contains(got, point(spike)) {
			t.Fatalf("thinned to %v", got)
		}
	})
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	path, x := filepath.Join(dir, "p.png"), []float64{1, 2}
	for cause, err := range map[string]error{
		".png or .svg":      Check(filepath.Join(dir, "p.jpg")),
		"does not exist":    Check(filepath.Join(dir, "absent", "p.png")),
		"no values":         (&Solution{}).Write(path),
		"1 lower":           (&Solution{X: x, Lower: x[:1]}).Write(path),
		"do not fill":       (&Solution{X: x, Shape: []int{3}}).Write(path),
		"2 values of X and": (&Lines{Series: []Series{{X: x}}}).Write(path),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error = %v, want %q", err, cause)
		}
	}
}

func TestOddBytesInATitle(t *testing.T) {
	s := &Solution{Title: "a\xff\x01<&b", X: []float64{1}}
	if text := labels(t, s.Write); !slices.Contains(text, "a\uFFFD\uFFFD<&b") {
		t.Errorf("text = %q", text)
	}
}

func TestComponentInContactIsDrawn(t *testing.T) {
	// The second component is fixed, and only the first touches a bound.
	s := &Solution{X: []float64{0, 1, 2, 1}, Lower: []float64{0, 1, 0, 1}, Upper: []float64{3, 1, 3, 1}, Shape: []int{2}, Components: 2}
	if text := labels(t, s.Write); !slices.Contains(text, " (component 1 of 2)") || !slices.Contains(text, "free: 1") {
		t.Errorf("text = %q", text)
	}
}
