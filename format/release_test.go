package format

import (
	"math"
	"slices"
	"testing"
)

// The files in testdata/release were written by the first release. Their first
// value is 0, their last is the sum of the others and is named Total, and other
// names look like a comment and a missing value.
func TestFilesOfTheFirstReleaseOpenWhole(t *testing.T) {
	const dir = "testdata/release/"
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12 }
	point := []float64{0, 1.125, 2, 0.25, 3.375}
	for name, want := range map[string][]float64{
		"x.npy": point, "x.mtx": point, "x.txt": point, "x.csv": point, "grid.vti": slices.Repeat([]float64{5.0 / 18}, 4),
	} {
		if x, err := ReadVector(t.Context(), dir+name); !slices.EqualFunc(x, want, near) {
			t.Errorf("%s: %v, %v, want %v", name, x, err, want)
		}
	}
	p, err := ReadProblem(t.Context(), dir+"problem.qps", Options{})
	if err != nil {
		t.Fatal(err)
	}
	want := []float64{-1, 1.125, 2, 0.25, 3.375, 0, -inf, 0, -inf, 0, inf, inf, 1e20, 0.25, inf, -1, -1, -1, -1, -1, 7}
	if got := slices.Concat(p.C, p.Lower, p.Upper, p.H.Value, []float64{p.Constant}); !slices.Equal(got, want) || !p.Maximize || p.Notes != nil {
		t.Errorf("problem = %+v", p)
	}
}
