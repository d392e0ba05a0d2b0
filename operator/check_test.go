package operator_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
)

func TestCheckPassesSoundOperatorsInAnyUnits(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.SampledFrom([]int{1, 2, 3, 17, 130}).Draw(t, "n")
		on := rapid.SampledFrom([]float64{2, 0, 1e-14, -1}).Draw(t, "diagonal")
		a := tridiagonal(n, on, -1)
		if on == 2 && rapid.Bool().Draw(t, "singular") {
			a.Set(0, 0, 1)
			a.Set(n-1, n-1, a.At(n-1, n-1)-1)
		}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		middle, spread := rapid.IntRange(-50, 50).Draw(t, "middle"), rapid.IntRange(0, 12).Draw(t, "spread")
		units := make([]float64, n)
		for i := range units {
			units[i] = math.Pow(10, float64(middle)+float64(spread)*(2*rng.Float64()-1))
		}
		a.Apply(func(i, j int, v float64) float64 { return v * (units[i] * units[j]) }, a)
		all := forms(a, n)
		h := all[rapid.IntRange(0, len(all)-1).Draw(t, "form")]
		if on == 2 {
			h = must(operator.AssumeSemidefinite(h))
		}
		if err := operator.Check(h); err != nil {
			t.Fatal(err)
		}
	})
}

func TestCheckNamesTheFault(t *testing.T) {
	for _, n := range []int{40, 300} { // either side of the order up to which columns are probed
		sound := line(n, 2, -1)
		edited := func(i, j int, v float64, mirror bool) *mat.Dense {
			a := tridiagonal(n, 2, -1)
			if a.Set(i, j, v); mirror {
				a.Set(j, i, v)
			}
			return a
		}
		followed := func(after func(dst, x []float64)) error {
			return operator.Check(operator.Func(n, func(dst, x []float64) { sound.Apply(dst, x); after(dst, x) }))
		}
		column := func(rows []int, values ...float64) error {
			return operator.Check(withColumns{sound, func(j int, r []int, v []float64) ([]int, []float64) {
				if j == 5 {
					return rows, values
				}
				return sound.Column(j, r, v)
			}})
		}
		wantErrors(t, map[string]error{
			"H is nil":                  operator.Check(nil),
			"H.Dim() = 0":               operator.Check(operator.Func(0, sound.Apply)),
			"does not overwrite dst[0]": operator.Check(operator.Func(n, func(dst, x []float64) { dst[0] += x[0] })),
			"element 7 of H·0 is 1":     followed(func(dst, _ []float64) { dst[7]++ }),
			"changes x[3]":              followed(func(_, x []float64) { x[3] = 0 }),
			"not linear: element 5":     followed(func(dst, x []float64) { dst[5] += 1e-6 * math.Abs(x[5]) }),
			"dst[6] = NaN":              followed(func(dst, x []float64) { dst[6] += math.Sqrt(x[6]) * math.Sqrt(-x[6]) }),
			"H[30, 4] = 1e-06":          operator.Check(bare(edited(30, 4, 1e-6, false))),

			"H[11, 11] = 3, but the product gives 2": operator.Check(withDiagonal{sound, must(sparseOf(edited(11, 11, 3, false)))}),
			"H[6, 5] = 0, but the product gives -1":  column([]int{4, 5}, -1, 2),
			"H[9, 5] = 4, but the product gives 0":   column([]int{4, 5, 6, 9}, -1, 2, -1, 4),
			"H.Column(5) returned row 5 twice":       column([]int{4, 5, 5, 6}, -1, 1, 1, -1),
			"H.Column(5) returned 1 rows and 2":      column([]int{4}, -1, 2),
			"the value NaN in row 4":                 column([]int{4}, math.NaN()),
			"largest element is x[20]":               operator.Check(must(operator.AssumeSemidefinite(bare(edited(20, 20, -1, false))))),
			"not a stencil on the grid":              operator.Check(withGrid{bare(edited(3, 20, 1, true)), []int{n}}),
		})
	}
}

func TestProbingRefusesAnOperatorTooLargeForMemory(t *testing.T) {
	t.Setenv("CAROM_MEMORY", "1GB")
	const side = 1 << 15
	h := operator.Func(side*side, func(_, _ []float64) { t.Error("H was applied") })
	_, errGrid := operator.OnGrid(h, side, side)
	_, errRecover := operator.Recover(t.Context(), h)
	for name, err := range map[string]error{"Check": operator.Check(h), "OnGrid": errGrid, "Recover": errRecover} {
		if err == nil || !strings.Contains(err.Error(), "memory") {
			t.Errorf("%s: got %v, want an error about memory", name, err)
		}
	}
}
