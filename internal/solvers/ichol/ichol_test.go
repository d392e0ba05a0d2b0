package ichol

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
)

var maker = sparsetest.Maker[*Factor](New)

func TestContract(t *testing.T) { maker.Contract(t, 1e-9) }

// kershaw is positive definite, yet its IC(0) has a negative pivot.
func kershaw() *sparse.CSR {
	var e sparsetest.Entries
	for i, link := range []float64{5, 5, 5, -5} {
		e.Add(i, i, 8)
		e.Add(i, (i+1)%4, link)
	}
	return e.Matrix(4)
}

// arrow is a chain with a dense row in the middle.
func arrow() *sparse.CSR {
	var e sparsetest.Entries
	for i := range 120 {
		e.Spring(i, i-1, 1)
		if i != 80 {
			e.Spring(i, 80, 0.5)
		}
	}
	return e.Matrix(120)
}

// M equals the matrix on its pattern, among the variables that are not held.
func TestMatchesOnPattern(t *testing.T) {
	const tol = 1e-10 // for inverting M⁻¹, whose condition is below 1e5
	for name, a := range map[string]*sparse.CSR{
		"triangles": sparsetest.Triangles(8), "cube": sparsetest.Cube(4, 3), "arrow": arrow(),
	} {
		shift := sparsetest.Shifts(a, func(i int) float64 { return float64(i % 9 / 8) })[2]
		for i := range shift {
			shift[i] += float64(i % 3)
		}
		m := sparsetest.Dense(t, maker.Must(t, a), shift)
		for i, s := range shift {
			if math.IsInf(s, 1) {
				m.Set(i, i, 1)
			}
		}
		if err := m.Inverse(m); err != nil {
			t.Fatal(err)
		}
		for i := range a.Rows {
			m.Set(i, i, m.At(i, i)-shift[i])
			index, value := a.Row(i)
			for k, j := range index {
				if got := m.At(i, int(j)); !math.IsInf(shift[i]+shift[j], 1) && !(math.Abs(got-value[k]) <= tol) {
					t.Fatalf("%s: entry (%d, %d) = %g, want %g", name, i, j, got, value[k])
				}
			}
		}
	}
}

func TestBreakdownRaisesOnlyTheDiagonal(t *testing.T) {
	a, shift := kershaw(), make([]float64, 4)
	f := maker.Must(t, a)
	var m mat.Dense
	if err := m.Inverse(sparsetest.Dense(t, f, shift)); err != nil {
		t.Fatal(err)
	}
	// With diagonal d the last pivot is positive just if d > 5√3.
	if d := m.At(3, 3); !(5*math.Sqrt(3) < d && d < 8+2*(5*math.Sqrt(3)-8)) || math.Abs(m.At(3, 0)+5) > 1e-12 {
		t.Errorf("want the least doubled boost that works, got\n%.4g", mat.Formatted(&m))
	}
	if steps := sparsetest.Iterations(t, a, f, shift); steps > 4 {
		t.Errorf("CG took %d steps on 4 unknowns", steps)
	}
	// A shift that cures the breakdown needs no boost, whatever came before.
	cure := []float64{8, 8, 8, 8}
	if !mat.Equal(sparsetest.Dense(t, f, cure), sparsetest.Dense(t, maker.Must(t, a), cure)) {
		t.Error("the boost outlived the breakdown")
	}
}

// The first boost that gives a plate positive pivots leaves its solves unstable,
// and CG then makes no headway in thousands of steps.
func TestPlateIsStable(t *testing.T) {
	if testing.Short() {
		t.Skip("instability needs a large plate")
	}
	l := sparsetest.Laplacian(100)
	a, err := sparse.Product(l, l).Build(team.New(1))
	if err != nil {
		t.Fatal(err)
	}
	if steps := sparsetest.Iterations(t, a, maker.Must(t, a), make([]float64, a.Rows)); steps > 1500 {
		t.Errorf("CG took %d steps", steps)
	}
}

func BenchmarkLaplacian(b *testing.B) {
	a := sparsetest.Laplacian(511)
	f, err := New(team.New(1), a)
	if err != nil {
		b.Fatal(err)
	}
	shift, r, z := make([]float64, a.Rows), sparsetest.Random(a.Rows, 1), make([]float64, a.Rows)
	b.Run("Update", func(b *testing.B) {
		for b.Loop() {
			_ = f.Update(shift)
		}
	})
	b.Run("Apply", func(b *testing.B) {
		for b.Loop() {
			f.Apply(z, r)
		}
	})
}
