package recovery

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
)

// addOuter adds Σ weight·uuᵀ to the subject's products, for so many seeded u.
// Each u is zero but in every stride-th row.
func (s *subject) addOuter(rank, stride int, weight float64) {
	for k := range rank {
		u, apply := sparsetest.Random(s.a.Rows, uint64(20+k)), s.Apply
		for i := range u {
			if i%stride != k%stride {
				u[i] = 0
			}
		}
		s.Apply = func(dst, x []float64) error {
			err := apply(dst, x)
			floats.AddScaled(dst, weight*floats.Dot(u, x), u)
			return err
		}
	}
}

func TestSparsePart(t *testing.T) {
	mesh := shuffled(sparsetest.Triangles(60))
	for _, tc := range []struct {
		name         string
		rank, stride int
		weight, tol  float64
		products     int
	}{
		{"no term", 0, 1, 0, 1e-13, 1},
		{"faint", 1, 1, 1e-9, 1e-13, 7},
		{"strong", 1, 1, 100, 1e-7, 7},
		{"overwhelming", 1, 1, 1e5, 1e-4, 7},
		{"negative", 2, 1, -1e-3, 1e-10, 10},
		{"by components", 2, 2, 1e-3, 1e-10, 10},
		{"rigid motions", maxRank, 1, 1e-3, 1e-9, 29},
		{"faint, of high rank", 20, 1, 1e-11, 1e-4, maxRank + 1},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := hide(mesh, 0, nil)
			s.addOuter(tc.rank, tc.stride, tc.weight)
			part, whole, err := s.SparsePart(0)
			if err != nil || whole != (tc.rank == 0) || s.products > tc.products {
				t.Fatalf("error %v and whole = %t after %d products, want %d", err, whole, s.products, tc.products)
			}
			got, err := part.Recover(7)
			if err != nil {
				t.Fatal(err)
			}
			if d := s.distance(got); !(d <= tc.tol) || got.Unfinished > 0 {
				t.Errorf("error %g with %d rows unfinished, want %g", d, got.Unfinished, tc.tol)
			}
		})
	}
}

func TestSparsePartRefusesHighRank(t *testing.T) {
	s := hide(sparsetest.Laplacian(40), 1, nil)
	s.addOuter(maxRank+1, 1, 1)
	if _, _, err := s.SparsePart(0); !errors.Is(err, ErrNotSparse) || s.products > maxRank+1 {
		t.Errorf("error %v after %d products", err, s.products)
	}
}

// The first sample of this H meets a dense column, which is no dense term.
func TestDenseColumnIsPartOfTheMatrix(t *testing.T) {
	a := sparsetest.Laplacian(40)
	s, met := hide(a, 1, nil), 0
	s.Apply = func(dst, x []float64) error {
		met = floats.MaxIdx(floats.MulTo(dst, x, x))
		return errors.ErrUnsupported
	}
	if _, _, err := s.SparsePart(5); !errors.Is(err, errors.ErrUnsupported) {
		t.Fatalf("error = %v", err)
	}
	s = hide(plus(a, func(e *sparsetest.Entries) {
		for j := range a.Rows {
			e.Spring(met, j, 1+math.Sin(float64(j)))
		}
	}), 1, nil)
	if _, whole, err := s.SparsePart(5); err != nil || !whole {
		t.Errorf("error %v and whole = %t", err, whole)
	}
}
