package sparsetest

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// A Maker builds a preconditioner.
type Maker[P Preconditioner] func(*team.Team, *sparse.CSR) (P, error)

// Must returns the preconditioner of a on one thread.
func (f Maker[P]) Must(tb rapid.TB, a *sparse.CSR) P {
	tb.Helper()
	m, err := f(team.New(1), a)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// Contract tests what every preconditioner promises. Its symmetry must hold to tol.
func (f Maker[P]) Contract(t *testing.T, tol float64) {
	f.Definite(t, tol)
	t.Run("threads", f.threads)
	t.Run("refusals", f.refusals)
	t.Run("collection", f.collection)
}

// Definite is the part of Contract that tests for a positive definite result.
func (f Maker[P]) Definite(t *testing.T, tol float64) {
	t.Run("definite", func(t *testing.T) { testkit.Check(t, func(rt *rapid.T) { f.definite(rt, tol) }) })
	t.Run("awkward", f.awkward)
}

// Dense returns the matrix that m applies after taking the shift.
func Dense(tb rapid.TB, m Preconditioner, shift []float64) *mat.Dense {
	tb.Helper()
	if err := m.Update(shift); err != nil {
		tb.Fatal(err)
	}
	n := len(shift)
	b, unit := mat.NewDense(n, n, nil), make([]float64, n)
	for i := range n {
		unit[i] = 1
		m.Apply(b.RawRowView(i), unit)
		unit[i] = 0
	}
	return b
}

// Shifts returns no shift, and shifts like those of reflective and working-set
// steps: up to 1e15 times the diagonal, or +Inf, where height exceeds about ½.
func Shifts(a *sparse.CSR, height func(i int) float64) [3][]float64 {
	n := a.Rows
	none, reflective, held := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		reflective[i] = math.Abs(a.At(i, i)) * min(1e15, math.Pow(10, 40*(height(i)-0.5)))
		if height(i) > 0.4 {
			held[i] = math.Inf(1)
		}
	}
	return [3][]float64{none, reflective, held}
}

// Waves is a height for Shifts that rises and falls along the variables.
func Waves(i int) float64 { return math.Sin(float64(i) / 7) }

// definite draws matrices that are indefinite or singular, with zero and
// missing entries, in wild units.
func (f Maker[P]) definite(t *rapid.T, tol float64) {
	n := rapid.SampledFrom([]int{1, 2, 9, 64, 65, 90}).Draw(t, "n")
	links := n * rapid.IntRange(0, 4).Draw(t, "links")
	springs := rapid.Bool().Draw(t, "springs")
	random := Random(3*links, rapid.Uint64().Draw(t, "seed"))
	pick := func(v float64) int { return int((v + 1) / 2 * float64(n)) }
	var e Entries
	for v := range slices.Chunk(random, 3) {
		if i, j := pick(v[0]), pick(v[1]); springs && i != j {
			e.Spring(i, j, math.Abs(v[2]))
		} else {
			e.Add(i, j, math.Round(3*v[2]))
		}
	}
	scale := rapid.SampledFrom([]float64{1, 1e-100, 1e100}).Draw(t, "scale")
	a := Map(e.Matrix(n), func(i, j int, v float64) (int, int, float64) { return i, j, scale * v })
	a = InUnits(a, rapid.SampledFrom([]float64{0, 20}).Draw(t, "decades"))
	shift := Shifts(a, Waves)[rapid.IntRange(0, 2).Draw(t, "shift")]
	checkDefinite(t, Dense(t, f.Must(t, a), shift), shift, tol)
}

// checkDefinite checks that b is zero at held variables, and symmetric positive
// definite on the rest, up to rounding once its diagonal is scaled to 1.
func checkDefinite(t *rapid.T, b *mat.Dense, shift []float64, tol float64) {
	n := len(shift)
	scaled := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			if math.IsInf(shift[i]+shift[j], 1) {
				if b.At(i, j) != 0 || b.At(j, i) != 0 {
					t.Fatalf("held entries (%d, %d) = %g and %g, want 0", i, j, b.At(i, j), b.At(j, i))
				}
				continue
			}
			size := math.Sqrt(b.At(i, i)) * math.Sqrt(b.At(j, j))
			if !(math.Abs(b.At(i, j)-b.At(j, i))/size <= tol) {
				t.Fatalf("entries (%d, %d) = %g and %g, of size %g", i, j, b.At(i, j), b.At(j, i), size)
			}
			scaled.SetSym(i, j, b.At(i, j)/size)
		}
		scaled.SetSym(i, i, scaled.At(i, i)+tol)
	}
	if !new(mat.Cholesky).Factorize(scaled) {
		t.Fatal("not positive definite")
	}
}

// awkward tries large matrices on which careless methods overflow, or take
// quadratic time or memory.
func (f Maker[P]) awkward(t *testing.T) {
	const n = 6000
	random := Random(n, 8)
	for name, row := range map[string]func(e *Entries, i int){
		"zero":       func(*Entries, int) {},
		"diagonal":   func(e *Entries, i int) { e.Add(i, i, random[i]) },
		"hollow":     func(e *Entries, i int) { e.Add(i, (i+1)%n, 1) },
		"indefinite": func(e *Entries, i int) { e.Add(i, i, 1e-3); e.Add(i, (i+1)%n, -10) },
		"ring":       func(e *Entries, i int) { e.Spring(i, (i+1)%n, 0.1) },
		"pairs":      func(e *Entries, i int) { e.Spring(i, i^1, 0.1) },
		"arrow":      func(e *Entries, i int) { e.Spring(i, i-1, 1); e.Spring(i, n/2, 1) },
		"expander":   func(e *Entries, i int) { e.Spring(i, i-1, 1); e.Spring(i, 37*i%n, 1); e.Spring(i, i*i%n, 1) },
	} {
		var e Entries
		for i := range n {
			row(&e, i)
		}
		a, z := e.Matrix(n), make([]float64, n)
		m := f.Must(t, a)
		for kind, shift := range Shifts(a, Waves) {
			if err := m.Update(shift); err != nil {
				t.Fatal(name, err)
			}
			m.Apply(z, random)
			if v := mat.Dot(mat.NewVecDense(n, z), mat.NewVecDense(n, random)); !(0 < v && v < 1e30) {
				t.Errorf("%s, shift %d: rᵀM⁻¹r = %g", name, kind, v)
			}
		}
	}
}

// threads checks that results are the same bits on any team, with no allocation.
func (f Maker[P]) threads(t *testing.T) {
	a, _ := Shuffled(InUnits(Triangles(130), 2))
	shift, r := Shifts(a, Waves)[1], Random(a.Rows, 9)
	var first []float64
	for size := 1; size <= 3; size++ {
		crew, z := team.New(size), make([]float64, a.Rows)
		crew.Begin(t.Context())
		m, err := f(crew, a)
		if err != nil {
			t.Fatal(err)
		}
		allocs := testkit.Allocs(func() {
			err = m.Update(shift)
			m.Apply(z, r)
		})
		crew.End()
		if first == nil {
			first = z
		}
		if same := slices.Equal(z, first); err != nil || allocs != 0 || !same {
			t.Errorf("%d threads: error %v, %d allocations, same bits %t", size, err, allocs, same)
		}
	}
}

func (f Maker[P]) refusals(t *testing.T) {
	a, crew := Laplacian(10), team.New(1)
	shift := make([]float64, a.Rows)
	shift[7] = math.NaN()
	if err := f.Must(t, a).Update(shift); err == nil || !strings.Contains(err.Error(), "7") {
		t.Errorf("NaN shift: error = %v, want one naming 7", err)
	}
	for _, v := range []float64{math.NaN(), math.Inf(-1), 1e-310} {
		bad := Laplacian(10)
		bad.Value[len(bad.Value)-1] = v
		if _, err := f(crew, bad); err == nil || !strings.Contains(err.Error(), "row 99") {
			t.Errorf("entry %g: error = %v, want one naming row 99", v, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	crew.Begin(ctx)
	defer crew.End()
	if _, err := f(crew, a); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: error = %v", err)
	}
}
