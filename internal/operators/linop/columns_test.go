package linop_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

func TestAssembleSortsAndMatchesEntries(t *testing.T) {
	p := unevenPath(100, 2, 3)
	for _, c := range []linop.Columner{pathColumns{p}, bound(t, p).Columns} {
		a, err := linop.Assemble(c, 100)
		if err != nil {
			t.Fatal(err)
		}
		if estimate := linop.Entries(c, 100); len(a.Value) != 298 || math.Abs(estimate-298) > 2 {
			t.Errorf("%T: %d entries, estimated as %v", c, len(a.Value), estimate)
		}
		for i := range 100 {
			index, value := a.Row(i)
			for k, j := range index {
				if !slices.IsSorted(index) || !near(value[k]/p.at(i, int(j)), 1) {
					t.Fatalf("%T: row %d is %v %v", c, i, index, value)
				}
			}
		}
	}
	if bound(t, evenPath(129, 2)).Columns != nil {
		t.Error("a large bare operator was probed")
	}
}

// sameColumn gives one column for every j.
type sameColumn struct {
	rows   []int
	values []float64
}

func (c sameColumn) Column(_ int, rows []int, values []float64) ([]int, []float64) {
	return append(rows, c.rows...), append(values, c.values...)
}

func TestAssembleOddColumns(t *testing.T) {
	if a, err := linop.Assemble(sameColumn{[]int{0, 0}, []float64{1, 2}}, 1); err != nil || !slices.Equal(a.Value, []float64{3}) {
		t.Errorf("a repeated row gives %v, %v", a, err)
	}
	for want, c := range map[string]sameColumn{
		"1 rows and 0 values":  {[]int{0}, nil},
		"in row -1, of 3 rows": {[]int{-1}, []float64{1}},
		"the value +Inf":       {[]int{0}, []float64{math.Inf(1)}},
	} {
		if _, err := linop.Assemble(c, 3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
	if _, err := linop.Assemble(sameColumn{}, math.MaxInt); math.MaxInt > sparse.MaxDim && (err == nil || !strings.Contains(err.Error(), "can index")) {
		t.Errorf("error = %v for too many columns", err)
	}
}

func TestElliptic(t *testing.T) {
	for diagonal, want := range map[float64]bool{2: true, 2.1: true, 10: false, 0: false, -2: false} {
		b, err := linop.Of(pathColumns{evenPath(1000, diagonal)}, team.New(1))
		if err != nil {
			t.Fatal(err)
		}
		if got := b.Elliptic(); got != want {
			t.Errorf("diagonal %v: elliptic = %v", diagonal, got)
		}
	}
}
