package sparse

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// draw returns a random matrix and its dense twin. The entries are small
// integers, so results are exact in any order of summation.
func draw(t *rapid.T, rows, cols int) (*CSR, *mat.Dense) {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	dense := mat.NewDense(rows, cols, nil)
	var row, col []int
	var value []float64
	for range rapid.IntRange(0, rows*cols).Draw(t, "entries") {
		i, j, v := rng.IntN(rows), rng.IntN(cols), float64(rng.IntN(7)-3)
		row, col, value = append(row, i), append(col, j), append(value, v)
		dense.Set(i, j, dense.At(i, j)+v)
	}
	return FromTriplets(rows, cols, row, col, value), dense
}

var size = rapid.SampledFrom([]int{1, 2, 3, 7, 20, 150})

func checkEqual(t *rapid.T, a *CSR, want mat.Matrix) {
	if rows, cols := want.Dims(); a.Rows != rows || a.Cols != cols {
		t.Fatalf("shape = %d × %d, want %d × %d", a.Rows, a.Cols, rows, cols)
	}
	for i := range a.Rows {
		if index, _ := a.Row(i); !slices.IsSorted(index) || len(slices.Compact(slices.Clone(index))) != len(index) {
			t.Fatalf("row %d has columns %v", i, index)
		}
		for j := range a.Cols {
			if a.At(i, j) != want.At(i, j) {
				t.Fatalf("entry (%d, %d) = %g, want %g", i, j, a.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestTripletsAndTranspose(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a, dense := draw(t, size.Draw(t, "rows"), size.Draw(t, "cols"))
		checkEqual(t, a, dense)
		checkEqual(t, a.Transpose(), dense.T())
	})
}

func TestMulRows(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a, dense := draw(t, size.Draw(t, "rows"), size.Draw(t, "cols"))
		_, x := draw(t, a.Cols, 1)
		lo := rapid.IntRange(0, a.Rows).Draw(t, "lo")
		got := slices.Repeat([]float64{math.NaN()}, rapid.IntRange(0, a.Rows-lo).Draw(t, "count"))
		a.MulRows(got, x.RawMatrix().Data, lo)
		var product mat.Dense
		product.Mul(dense, x)
		if want := product.RawMatrix().Data[lo:][:len(got)]; !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestProduct(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a, denseA := draw(t, size.Draw(t, "rows"), size.Draw(t, "inner"))
		b, denseB := draw(t, a.Cols, size.Draw(t, "middle"))
		c, denseC := draw(t, b.Cols, size.Draw(t, "cols"))
		got, err := Product(a, b, c).Build(team.New(rapid.IntRange(1, 3).Draw(t, "threads")))
		if err != nil {
			t.Fatal(err)
		}
		var want mat.Dense
		want.Product(denseA, denseB, denseC)
		checkEqual(t, got, &want)
	})
}

// band returns a matrix of ones with width entries a row, in runs of three like
// those of a stencil.
func band(n, width int) *CSR {
	var row, col []int
	for k := range n * width {
		row, col = append(row, k/width), append(col, (k/width+k%width/3*511+k%width%3)%n)
	}
	return FromTriplets(n, n, row, col, slices.Repeat([]float64{1}, n*width))
}

func TestBuildStops(t *testing.T) {
	a, crew := band(5000, 3), team.New(2)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	crew.Begin(ctx)
	defer crew.End()
	if _, err := Product(a, a).Build(crew); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: error = %v", err)
	}
}

func TestPositiveDiagonalAndRadius(t *testing.T) {
	// The diagonal is negative, missing, zero, and missing from an empty row.
	a := FromTriplets(4, 4, []int{0, 0, 1, 1, 2, 2}, []int{0, 1, 0, 2, 1, 2}, []float64{-4, -16, -16, 1, 1, 0})
	d, err := a.PositiveDiagonal(team.New(1))
	if want := []float64{4, 16, 1, emptyShare}; err != nil || !slices.Equal(d, want) {
		t.Fatalf("diagonal = %v, %v, want %v", d, err, want)
	}
	if radius := a.Radius(1, Roots(d)); radius != 36 {
		t.Errorf("radius = %g, want 36", radius)
	}
}

func BenchmarkMulRows(b *testing.B) {
	const entries = 1 << 20
	for _, width := range []int{5, 27} {
		a := band(entries/width, width)
		x, y := slices.Repeat([]float64{1}, a.Rows), make([]float64, a.Rows)
		b.Run(strconv.Itoa(width), func(b *testing.B) {
			b.SetBytes(int64(EntryBytes*len(a.Value) + 3*8*a.Rows))
			for b.Loop() {
				a.MulRows(y, x, 0)
			}
		})
	}
}
