package rect

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// tol allows for sums of up to 10⁵ terms near 1, relative to the largest result.
const tol = 1e-12

func random(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func nans(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

func near(tb rapid.TB, what string, got, want []float64) {
	tb.Helper()
	allowed := tol * max(1, floats.Norm(want, math.Inf(1)))
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= allowed) {
			tb.Fatalf("%s: element %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func randomDense(rng *rand.Rand, m, n int) (*Matrix, *mat.Dense) {
	a := mat.NewDense(m, n, random(rng, m*n))
	return NewDense(m, n, a.At), a
}

func randomCSR(rng *rand.Rand, m, n, entries int) *sparse.CSR {
	rows, cols := make([]int, entries), make([]int, entries)
	for k := range rows {
		rows[k], cols[k] = rng.IntN(m), rng.IntN(n)
	}
	return sparse.FromTriplets(m, n, rows, cols, random(rng, entries))
}

func expand(a *sparse.CSR) *mat.Dense {
	d := mat.NewDense(a.Rows, a.Cols, nil)
	d.Apply(func(i, j int, _ float64) float64 { return a.At(i, j) }, d)
	return d
}

func must(m *Matrix, err error) *Matrix {
	if err != nil {
		panic(err)
	}
	return m
}

// user is an operator from outside. The race detector sees overlapping calls.
type user struct {
	*mat.Dense
	calls int
}

func (u *user) Apply(dst, x []float64)          { u.calls++; copy(dst, times(u.Dense, x)) }
func (u *user) ApplyTranspose(dst, y []float64) { u.calls++; copy(dst, times(u.T(), y)) }

// A specimen is an operator, its entries, and what it should know.
type specimen struct {
	a               Operator
	want            *mat.Dense
	stored, foreign bool
}

func draw(t *rapid.T, rng *rand.Rand, size, depth int) specimen {
	m, n := 1+rng.IntN(size), 1+rng.IntN(size)
	switch kind := rapid.IntRange(0, 3+depth).Draw(t, "kind"); kind {
	case 0:
		a, want := randomDense(rng, m, n)
		return specimen{a, want, true, false}
	case 1:
		a := randomCSR(rng, m, n, rng.IntN(3*m))
		return specimen{NewSparse(a), expand(a), true, false}
	case 2:
		_, want := randomDense(rng, m, n)
		return specimen{&user{Dense: want}, want, false, true}
	case 3:
		taps, axes := random(rng, m), [2]Axis{randomAxis(rng, n, m), flat}
		return specimen{must(NewConvolution(taps, axes)), convolutionMatrix(taps, axes), false, false}
	}
	size = int(math.Sqrt(float64(size))) + 2
	a, b, want := draw(t, rng, size, depth-1), draw(t, rng, size, depth-1), new(mat.Dense)
	want.Kronecker(a.want, b.want)
	return specimen{must(NewKronecker(a.a, b.a)), want, a.stored && b.stored, a.foreign || b.foreign}
}

func (s specimen) check(tb rapid.TB, rng *rand.Rand) {
	b := Bind(s.a, team.New(3))
	m, n := b.Dims()
	x, y, ax, aty := random(rng, n), random(rng, m), nans(m), nans(n)
	b.Apply(ax, x)
	near(tb, "Ax", ax, times(s.want, x))
	b.ApplyTranspose(aty, y)
	near(tb, "Aᵀy", aty, times(s.want.T(), y))
	if err := b.CheckAdjoint(1e-10); err != nil {
		tb.Fatal(err)
	}
	squares, g := nans(n), b.Gram()
	if known := b.ColumnSquares(squares); known == s.foreign || (b.Cost() > 0) == s.foreign || (g != nil) != s.stored {
		tb.Fatalf("squares known: %v, cost %v, Gram %T, for foreign %v and stored %v", known, b.Cost(), g, s.foreign, s.stored)
	}
	for j := 0; j < n && !s.foreign; j++ {
		if want := mat.Dot(s.want.ColView(j), s.want.ColView(j)); !(math.Abs(squares[j]-want) <= tol*want) {
			tb.Fatalf("the squares of column %d add to %v, want %v", j, squares[j], want)
		}
	}
	if g != nil {
		checkGram(tb, g, s.want)
	}
}

func checkGram(tb rapid.TB, g Gram, a *mat.Dense) {
	var want mat.Dense
	want.Mul(a.T(), a)
	h, err := g.Assemble()
	if err != nil {
		tb.Fatal(err)
	}
	got := expand(h)
	near(tb, "AᵀA", got.RawMatrix().Data, want.RawMatrix().Data)
	if !mat.Equal(got, got.T()) {
		tb.Fatal("AᵀA is not exactly symmetric")
	}
	for j := range h.Cols {
		rows, values := g.Column(j, []int{-1}, []float64{0})
		column := make([]float64, h.Rows)
		for k, i := range rows[1:] {
			column[i] = values[k+1]
		}
		near(tb, fmt.Sprint("column ", j), column, want.RawRowView(j))
	}
	if entries := float64(len(h.Value)); !(g.Entries() <= 2*entries && g.Entries() >= entries/2 && g.Cost() >= entries) {
		tb.Fatalf("estimated %v entries and %v ns, for %v entries", g.Entries(), g.Cost(), entries)
	}
}

func TestFormsMatchTheirEntries(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		draw(t, rng, 60, 2).check(t, rng)
	})
}

func TestDenseAcrossBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, size := range [][2]int{{300, 149}, {131, 200}, {13001, 9}} {
		a, want := randomDense(rng, size[0], size[1])
		specimen{a: a, want: want, stored: true}.check(t, rng)
	}
}

// large returns operators whose products are shared among threads in every way.
func large(rng *rand.Rand) map[string]*Matrix {
	tall, _ := randomDense(rng, 1003, 67)
	wide, _ := randomDense(rng, 19, 9001)
	small, entries := randomDense(rng, 61, 47)
	tiny, _ := randomDense(rng, 2, 2)
	long := NewSparse(randomCSR(rng, 30000, 20000, 90000))
	return map[string]*Matrix{
		"tall": tall, "wide": wide, "sparse": long,
		"kronecker":        must(NewKronecker(small, NewSparse(randomCSR(rng, 150, 170, 900)))),
		"kronecker uneven": must(NewKronecker(tiny, long)),
		"kronecker user":   must(NewKronecker(&user{Dense: entries}, small)),
		"direct":           blur(rng, 300, 200, 3, 3, false),
		"tiles":            blur(rng, 40000, 1, 2001, 1, false),
		"one tile":         blur(rng, 96, 100, 90, 90, true),
	}
}

func TestThreadsChangeNoBitAndAllocateNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for name, a := range large(rng) {
		m, n := a.Dims()
		x, y := random(rng, n), random(rng, m)
		var want []float64
		for _, threads := range []int{1, 2, 5} {
			crew := team.New(threads)
			crew.Begin(t.Context())
			b, got := Bind(a, crew), nans(m+n)
			allocs := testkit.Allocs(func() { b.Apply(got[:m], x); b.ApplyTranspose(got[m:], y) })
			crew.End()
			if threads == 1 {
				want = got
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s: %d threads give other bits than one", name, threads)
			}
			if allocs > 0 && !a.form.foreign() {
				t.Errorf("%s: %v allocations", name, allocs)
			}
		}
	}
}

func TestConcurrentProducts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	for name, a := range large(rng) {
		if a.form.foreign() {
			continue
		}
		m, n := a.Dims()
		var group sync.WaitGroup
		for range 3 {
			x, got, want := random(rng, n), nans(m), nans(m)
			group.Go(func() {
				Bind(a, team.New(1)).Apply(want, x)
				if a.Apply(got, x); !slices.Equal(got, want) {
					t.Errorf("%s: a concurrent product differs", name)
				}
			})
		}
		group.Wait()
	}
}

func TestAssembleFails(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	d, _ := randomDense(rng, 5, 4)
	s := NewSparse(randomCSR(rng, 5, 4, 9))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	crew := team.New(1)
	crew.Begin(ctx)
	defer crew.End()
	for _, a := range []*Matrix{d, s, must(NewKronecker(d, s))} {
		if _, err := Bind(a, crew).Gram().Assemble(); !errors.Is(err, context.Canceled) {
			t.Errorf("%T: error %v, want cancellation", a.form, err)
		}
	}
	const n = 1 << 22 // AᵀA would outgrow the address space
	var short *mem.Error
	if _, err := Bind(NewDense(1, n, func(_, _ int) float64 { return 1 }), team.New(1)).Gram().Assemble(); !errors.As(err, &short) {
		t.Errorf("error %v, want a lack of memory", err)
	}
}

func BenchmarkProducts(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 0))
	dense, _ := randomDense(rng, 2000, 1000)
	side, _ := randomDense(rng, 256, 256)
	for _, c := range []struct {
		name string
		a    *Matrix
	}{
		{"dense", dense},
		{"sparse", NewSparse(randomCSR(rng, 200000, 100000, 2000000))},
		{"kronecker", must(NewKronecker(side, side))},
		{"signal/1001", blur(rng, 1<<20, 1, 1001, 1, false)},
		{"image/5", blur(rng, 1024, 1024, 5, 5, false)},
		{"image/21", blur(rng, 1024, 1024, 21, 21, false)},
		{"image/41", blur(rng, 1024, 1024, 41, 41, false)},
		{"image/periodic", blur(rng, 1024, 1024, 1024, 1024, true)},
	} {
		crew := team.New(0)
		crew.Begin(b.Context())
		a, x, y := Bind(c.a, crew), random(rng, c.a.cols), random(rng, c.a.rows)
		run := func(name string, apply product, dst, x []float64) {
			b.Run(c.name+name, func(b *testing.B) {
				for b.Loop() {
					apply(dst, x)
				}
				b.ReportMetric(a.Cost(), "estimated-ns")
			})
		}
		run("/A", a.Apply, nans(len(y)), x)
		run("/At", a.ApplyTranspose, nans(len(x)), y)
		crew.End()
	}
}

func BenchmarkDenseGram(b *testing.B) {
	a, _ := randomDense(rand.New(rand.NewPCG(6, 0)), 2000, 1000)
	crew := team.New(0)
	crew.Begin(b.Context())
	defer crew.End()
	for b.Loop() {
		if _, err := Bind(a, crew).Gram().Assemble(); err != nil {
			b.Fatal(err)
		}
	}
}
