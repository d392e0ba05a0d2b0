package operator_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
)

func TestMatricesMatchTheirEntries(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 24).Draw(t, "n")
		want := mat.NewDense(n, n, nil)
		var rows, cols []int
		var values []float64
		for range rapid.IntRange(0, 3*n).Draw(t, "pairs") {
			i, j, v := rapid.IntRange(0, n-1).Draw(t, "i"), rapid.IntRange(0, n-1).Draw(t, "j"), float64(rapid.IntRange(-9, 9).Draw(t, "v"))
			rows, cols, values = append(rows, i, j), append(cols, j, i), append(values, v, v)
			want.Set(i, j, want.At(i, j)+v)
			want.Set(j, i, want.At(j, i)+v)
		}
		for _, h := range []operator.Matrix{must(operator.NewSparse(n, rows, cols, values)), must(operator.FromSymmetric(symmetric(want)))} {
			agree(t, h, want)
			if err := operator.Check(h); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestFromSymmetricReadsABand(t *testing.T) {
	band := mat.NewSymBandDense(30, 2, nil)
	for i := range 28 {
		band.SetSymBand(i, i+i%3, float64(1+i))
	}
	agree(t, must(operator.FromSymmetric(band)), mat.DenseCopyOf(band))
}

func TestSparseAveragesRounding(t *testing.T) {
	h := must(operator.NewSparse(2, []int{0, 0, 1}, []int{0, 1, 0}, []float64{1, 1, 1 + 0x1p-48}))
	if _, values := h.Column(1, nil, nil); len(values) != 1 || values[0] != 1+0x1p-49 {
		t.Errorf("column 1 = %v, want the mean of the two entries", values)
	}
}

func TestMatrixErrors(t *testing.T) {
	sparse := func(n int, rows, cols []int, values ...float64) error {
		return errorOf(operator.NewSparse(n, rows, cols, values))
	}
	wantErrors(t, map[string]error{
		"cannot be 0 × 0":                   sparse(0, nil, nil),
		"2 rows, 1 columns and 1 values":    sparse(2, []int{0, 1}, []int{0}, 1),
		"entry 1 is at (1, 2)":              sparse(2, []int{0, 1}, []int{0, 2}, 1, 1),
		"entry 0 is at (-1, 0)":             sparse(2, []int{-1}, []int{0}, 1),
		"values[0] = +Inf":                  sparse(2, []int{0}, []int{0}, math.Inf(1)),
		"repeated entries add up":           sparse(2, []int{0, 0}, []int{0, 0}, 1e308, 1e308),
		"entry (0, 1) is 3 but (1, 0) is 0": sparse(2, []int{0}, []int{1}, 3),
		"the matrix is empty":               errorOf(operator.FromSymmetric(nil)),
		"is empty":                          errorOf(operator.FromSymmetric(&mat.SymDense{})),
		"entry (0, 1) = NaN":                errorOf(operator.FromSymmetric(symmetric(tridiagonal(2, 1, math.NaN())))),
	})
}

func TestNewCSR(t *testing.T) {
	// Unsorted, with a repeat, a difference of rounding, and a zero without its mirror image.
	h := must(operator.NewCSR([]int32{0, 4, 6, 7}, []int32{1, 0, 2, 0, 0, 1, 2}, []float64{-1 + 0x1p-50, 1, 0, 2, -1 - 0x1p-50, 4, 5}))
	got := make([]float64, 3)
	if h.Apply(got, []float64{1, 10, 100}); got[0] != -7 || got[1] != 39 || got[2] != 500 {
		t.Errorf("Hx = %v", got)
	}
	for want, tc := range map[string]struct {
		start, index []int
		values       []float64
	}{
		"len(start) = 0":         {},
		"from 0 to 2, but there": {[]int{0, 2}, []int{0}, []float64{1}},
		"start[1] = 5":           {[]int{0, 5, 1}, []int{0}, []float64{1}},
		"entry 0 is at (0, 1)":   {[]int{0, 1}, []int{1}, []float64{1}},
		"repeated entries":       {[]int{0, 2}, []int{0, 0}, []float64{1e308, 1e308}},
		"if that is rounding":    {[]int{0, 2, 4}, []int{0, 1, 0, 1}, []float64{2, -1, -1.0000001, 2}},
		"0; give both triangles": {[]int{0, 2, 3}, []int{0, 1, 1}, []float64{2, -1, 2}},
	} {
		if _, err := operator.NewCSR(tc.start, tc.index, tc.values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func TestReplacedDirichletRowGetsItsRemedy(t *testing.T) {
	rows, cols, values := []int{0, 0, 1, 1, 1, 2}, []int{0, 1, 0, 1, 2, 2}, []float64{2, -1, -1, 2, -1, 1}
	apply := operator.Func(3, func(dst, x []float64) {
		clear(dst)
		for k, v := range values {
			dst[rows[k]] += v * x[cols[k]]
		}
	})
	_, assembling := operator.NewSparse(3, rows, cols, values)
	for _, err := range []error{assembling, operator.Check(apply)} {
		if err == nil || !strings.Contains(err.Error(), "row 2 looks like a Dirichlet") || !strings.Contains(err.Error(), "equal lower and upper bounds") {
			t.Errorf("error = %v", err)
		}
	}
}
