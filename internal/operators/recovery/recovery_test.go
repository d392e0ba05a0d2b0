package recovery

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// A subject is a matrix that is seen only through its products.
type subject struct {
	Operator
	a        *sparse.CSR
	products int
}

// hide gives a's products to spoil, if that is not nil. The units are off by up
// to a factor of two, as estimates are.
func hide(a *sparse.CSR, threads int, spoil func(y []float64)) *subject {
	s := &subject{a: a}
	s.Space, s.Units = kernel.NewSpace(team.New(threads), a.Rows), sparsetest.Random(a.Rows, 7)
	for i, v := range s.Units {
		if s.Units[i] = math.Exp2(v); a.At(i, i) != 0 {
			s.Units[i] *= math.Sqrt(math.Abs(a.At(i, i)))
		}
	}
	s.Apply = func(dst, x []float64) error {
		s.products++
		if a.MulRows(dst, x, 0); spoil != nil {
			spoil(dst)
		}
		return nil
	}
	return s
}

func (s *subject) recover() (*Matrix, error) {
	length, err := s.RowLength()
	if err != nil {
		return nil, err
	}
	return s.Recover(length)
}

// distance returns the largest error of an entry, in the units. It is infinite
// unless m is exactly symmetric.
func (s *subject) distance(m *Matrix) (worst float64) {
	for _, a := range []*sparse.CSR{s.a, m.CSR} {
		for i := range a.Rows {
			index, _ := a.Row(i)
			for _, column := range index {
				j := int(column)
				if m.At(i, j) != m.At(j, i) {
					return math.Inf(1)
				}
				worst = max(worst, math.Abs(m.At(i, j)-s.a.At(i, j))/(s.Units[i]*s.Units[j]))
			}
		}
	}
	return worst
}

func shuffled(a *sparse.CSR) *sparse.CSR {
	a, _ = sparsetest.Shuffled(a)
	return a
}

// plus returns a with more entries.
func plus(a *sparse.CSR, add func(e *sparsetest.Entries)) *sparse.CSR {
	var e sparsetest.Entries
	sparsetest.Map(a, func(i, j int, v float64) (int, int, float64) {
		e.Add(i, j, v)
		return i, j, v
	})
	add(&e)
	return e.Matrix(a.Rows)
}

func withDenseRows(a *sparse.CSR) *sparse.CSR {
	return plus(a, func(e *sparsetest.Entries) {
		for _, i := range []int{0, 17, a.Rows - 1} {
			for j := range a.Rows {
				e.Spring(i, j, 0.01*float64(1+j%7))
			}
		}
	})
}

// gaussian is a band whose entries fade through every magnitude.
func gaussian(n int) *sparse.CSR {
	var e sparsetest.Entries
	for i := range n {
		for j := max(0, i-20); j <= i; j++ {
			e.Add(i, j, math.Exp(-float64((i-j)*(i-j))/8))
		}
	}
	return e.Matrix(n)
}

func single(y []float64) {
	for i, v := range y {
		y[i] = float64(float32(v))
	}
}

// hiss adds noise to every row, as a product by FFT does.
func hiss(level float64) func([]float64) {
	random := rand.New(rand.NewPCG(3, 3))
	return func(y []float64) {
		size := level * floats.Norm(y, math.Inf(1))
		for i := range y {
			y[i] += size * (2*random.Float64() - 1)
		}
	}
}

func TestRecover(t *testing.T) {
	const m = 50
	mesh, random := shuffled(sparsetest.Triangles(m)), rand.New(rand.NewPCG(4, 4))
	contrast := sparsetest.Diffusion(m, false, func(_, _ float64, _ int) float64 { return math.Pow(10, 10*random.Float64()) })
	for _, tc := range []struct {
		name     string
		a        *sparse.CSR
		spoil    func([]float64)
		tol      float64
		products int
	}{
		{"five points", sparsetest.Laplacian(m), nil, 1e-13, 40},
		{"triangles", mesh, nil, 1e-13, 55},
		{"27 points", shuffled(sparsetest.Cube(12, 3)), nil, 1e-11, 80},
		{"units", sparsetest.InUnits(mesh, 50), nil, 1e-13, 55},
		{"contrast", contrast, nil, 1e-11, 60},
		{"dense rows", withDenseRows(mesh), nil, 1e-11, 70},
		{"fading band", gaussian(1000), nil, 1e-6, 150},
		{"no diagonal", sparsetest.Map(mesh, func(i, j int, v float64) (int, int, float64) { return i, j, v * float64(min(i-j, 1)) }), nil, 1e-13, 55},
		{"single precision", mesh, single, 1e-4, 80},
		{"single precision, dense rows", withDenseRows(mesh), single, 1e-4, 110},
		{"single precision, 27 points", sparsetest.Cube(12, 3), single, 1e-4, 150},
		{"noise in every row", mesh, hiss(1e-7), 1e-3, 80},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := hide(tc.a, 0, tc.spoil)
			got, err := s.recover()
			if err != nil {
				t.Fatal(err)
			}
			if d := s.distance(got); !(d <= tc.tol) || got.Unfinished > 0 || s.products > tc.products {
				t.Errorf("error %g with %d rows unfinished after %d products, want %g after %d", d, got.Unfinished, s.products, tc.tol, tc.products)
			}
		})
	}
}

func TestRecoverAnyPattern(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n, degree := rapid.IntRange(1, 300).Draw(t, "n"), rapid.IntRange(0, 6).Draw(t, "degree")
		random, decades := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.Float64Range(0, 4).Draw(t, "decades")
		var e sparsetest.Entries
		for range n * degree / 2 {
			e.Spring(random.IntN(n), random.IntN(n), math.Pow(10, decades*random.Float64()))
		}
		s := hide(e.Matrix(n), 1, nil)
		// The estimate of the rows' length may be far off.
		got, err := s.Recover(rapid.Float64Range(1, 20).Draw(t, "length"))
		if err != nil {
			t.Fatal(err)
		}
		if d := s.distance(got); !(d <= 1e-10) {
			t.Fatalf("error %g, with %d rows unfinished", d, got.Unfinished)
		}
	})
}

func TestThreadsChangeNoBit(t *testing.T) {
	a := sparsetest.Triangles(100)
	one, err1 := hide(a, 1, single).recover()
	many, err2 := hide(a, 5, single).recover()
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(one.Index, many.Index) || !slices.Equal(one.Value, many.Value) {
		t.Error("the matrices differ")
	}
}

func TestRefusals(t *testing.T) {
	a := sparsetest.Laplacian(40)
	rankOne := func(size float64) func([]float64) {
		return func(y []float64) { floats.AddConst(size*floats.Sum(y), y) }
	}
	for _, tc := range []struct {
		name     string
		spoil    func([]float64)
		products int
	}{
		{"dense", func(y []float64) { floats.AddConst(y[floats.MaxIdx(y)], y) }, 2},
		{"not linear", func(y []float64) { floats.Mul(y, y) }, 4},
		{"low rank", rankOne(1), 4 * int(Products(5))},
	} {
		s := hide(a, 1, tc.spoil)
		if _, err := s.recover(); !errors.Is(err, ErrNotSparse) || s.products > tc.products {
			t.Errorf("%s: error %v after %d products, want ErrNotSparse after %d", tc.name, err, s.products, tc.products)
		}
	}
}

// A block with more entries than the budget allows for is left out, and its
// rows are weighted so that the matrix stays positive definite.
func TestUnfinishedRowsStayDominant(t *testing.T) {
	const block = 200
	s := hide(plus(sparsetest.Laplacian(50), func(e *sparsetest.Entries) {
		for i := range block {
			for j := range i {
				e.Spring(i, j, 1)
			}
		}
	}), 1, nil)
	got, err := s.Recover(5)
	if err != nil {
		t.Fatal(err)
	}
	if got.Unfinished == 0 || got.Unfinished > block || s.products > 4*int(Products(5)) {
		t.Fatalf("%d rows are unfinished after %d products", got.Unfinished, s.products)
	}
	for i := range block {
		if ratio := got.At(i, i) / s.a.At(i, i); !(0.1 < ratio && ratio < 20) {
			t.Fatalf("row %d has %g times its true diagonal", i, ratio)
		}
	}
}

func TestErrorsEndTheWork(t *testing.T) {
	failure := errors.New("failure")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, want := range []error{failure, context.Canceled} {
		s := hide(sparsetest.Laplacian(30), 1, nil)
		apply := s.Apply
		s.Apply = func(dst, x []float64) error {
			if s.products == 9 {
				if errors.Is(want, failure) {
					return failure
				}
				cancel()
			}
			return apply(dst, x)
		}
		s.Space.Team.Begin(ctx)
		if _, err := s.recover(); !errors.Is(err, want) || s.products > 10 {
			t.Errorf("error %v after %d products, want %v", err, s.products, want)
		}
		s.Space.Team.End()
	}
}

func TestReread(t *testing.T) {
	mesh := shuffled(sparsetest.Triangles(40))
	for name, a := range map[string]*sparse.CSR{"mesh": mesh, "dense rows": withDenseRows(mesh)} {
		first, err := hide(a, 0, nil).recover()
		if err != nil {
			t.Fatal(err)
		}
		same := hide(a, 0, nil)
		if again, err := same.Reread(first); again != first || same.products > 1 {
			t.Errorf("%s: the same matrix takes %d products; error %v", name, same.products, err)
		}
		before := slices.Clone(first.Value)
		s := hide(sparsetest.InUnits(a, 1), 0, nil)
		next, err := s.Reread(first)
		if err != nil {
			t.Fatal(err)
		}
		if d := s.distance(next); !(d <= 1e-14) || s.products > 18 || !slices.Equal(before, first.Value) {
			t.Errorf("%s: error %g after %d products", name, d, s.products)
		}
		wider := plus(a, func(e *sparsetest.Entries) {
			for i := range 100 {
				e.Spring(100+i, 700+i, 1)
			}
		})
		if _, err := hide(wider, 0, nil).Reread(first); !errors.Is(err, ErrNewPattern) {
			t.Errorf("%s: new entries gave the error %v", name, err)
		}
	}
}
