package bvls

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func gram(a *Dense) *Dense {
	return tabulate(a.cols, a.cols, func(i, j int) float64 { return gemm.Dot(a.column(i), a.column(j)) })
}

func quadraticSolver(t failer, h *Dense, c, l, u, start []float64) *Solver {
	t.Helper()
	a, err := Root(alone, h.cols, h.Column, 1e-10)
	if err != nil {
		t.Fatalf("%v", err)
	}
	s := New(alone, Problem{A: a, Dense: true, Norms: a.Norms(), Linear: c, Lower: l, Upper: u})
	s.Start(nil, start)
	return s
}

// The multipliers are planted, so c is seldom in the range of H.
func TestPlantedQuadratics(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n := 1 + rng.IntN(30)
		h := gram(drawMatrix(t, rng, 1+rng.IntN(30), n))
		l, u, planted := drawBox(t, rng, n)
		c, hx := make([]float64, n), make([]float64, n)
		h.Apply(c, planted)
		for j, v := range planted {
			multiplier := float64(rng.IntN(4)) * math.Pow(10, -6*rng.Float64())
			switch c[j] = -c[j]; v {
			case l[j]:
				c[j] += multiplier
			case u[j]:
				c[j] -= multiplier
			}
		}
		objective := func(x []float64) (q, size float64) {
			h.Apply(hx, x)
			var weighted float64
			for j, v := range x {
				weighted, size = weighted+math.Sqrt(h.column(j)[j])*math.Abs(v), size+math.Abs(c[j]*v)
			}
			return gemm.Dot(c, x) + gemm.Dot(hx, x)/2, size + weighted*weighted
		}
		want, size := objective(planted)
		for _, start := range [][]float64{nil, filled(n, rng.NormFloat64)} {
			x := finish(t, quadraticSolver(t, h, c, l, u, start))
			if got, own := objective(x); !(got <= want+flatTol*(size+min(own, 1e6*size))) || !(fit{l: l, u: u}).feasible(x) {
				t.Fatalf("q = %v at %v, want %v", got, x, want)
			}
		}
	})
}

func TestFlatDirections(t *testing.T) {
	inf := math.Inf(1)
	difference := tabulate(2, 2, func(i, j int) float64 { return float64(1 - 2*(i^j)) })
	zero := newDense(alone, 2, 2)
	for _, tc := range []struct {
		name       string
		h          *Dense
		c, u, want []float64 // nil if unbounded
	}{
		{"to a far bound", difference, []float64{-1, -1}, []float64{inf, 1e9}, []float64{1e9 + 1, 1e9}},
		{"endless", difference, []float64{-1, -1}, []float64{inf, inf}, nil},
		{"level", difference, []float64{-1, 1}, []float64{inf, inf}, []float64{1, 0}},
		{"linear", zero, []float64{-1, 1}, []float64{3, inf}, []float64{3, 0}},
		{"linear and endless", zero, []float64{-1, 1}, []float64{inf, inf}, nil},
	} {
		s := quadraticSolver(t, tc.h, tc.c, []float64{0, 0}, tc.u, nil)
		if status := s.Run(100); tc.want == nil && status != Unbounded || tc.want != nil && (status != Optimal || !slices.Equal(s.X(), tc.want)) {
			t.Errorf("%s: status %d at %v", tc.name, status, s.X())
		}
	}
}

func TestRootReproducesTheMatrix(t *testing.T) {
	const n = 3*rootPanel + 5
	rng := rand.New(rand.NewPCG(1, 2))
	for _, rank := range []int{1, rootPanel, rootPanel + 9, n} {
		factor := tabulate(rank, n, func(_, j int) float64 { return rng.NormFloat64() * math.Pow(10, float64(j%40-20)) })
		h, units := gram(factor), factor.Norms()
		a, err := Root(alone, n, h.Column, 1e-10)
		if err != nil || a.rows < rank || a.rows > rank+2 {
			t.Fatalf("rank %d: %v, or the wrong number of rows", rank, err)
		}
		back := gram(a)
		for j := range n {
			for i, want := range h.column(j) {
				if got := back.column(j)[i]; !(math.Abs(got-want) <= flatTol*units[i]*units[j]) {
					t.Fatalf("rank %d: entry (%d, %d) = %v, want %v", rank, i, j, got, want)
				}
			}
		}
		if other, _ := Root(team.New(3), n, h.Column, 1e-10); !slices.Equal(other.entries.Data, a.entries.Data) {
			t.Errorf("rank %d: three threads differ from one", rank)
		}
	}
}

func TestRootRefusesNegativeCurvature(t *testing.T) {
	for name, h := range map[string][][]float64{
		"negative diagonal":       {{1, 0}, {0, -1e-30}},
		"zero diagonal":           {{0, 1e-200}, {1e-200, 1}},
		"slight":                  {{1, 1 + 1e-9}, {1 + 1e-9, 1}},
		"hidden by a zero pivot":  {{1, 1, 1}, {1, 1, 1.001}, {1, 1.001, 1}},
		"an entry that overflows": {{1e-300, 1e300}, {1e300, 1e-300}},
	} {
		if _, err := Root(alone, len(h), func(dst []float64, j int) { copy(dst, h[j]) }, 1e-10); !errors.Is(err, ErrIndefinite) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

// Entries with errors of 1e-13 must not be taken for pivots.
func TestRootOfNoisyKernel(t *testing.T) {
	const n = 100
	h, rng := blur(n, n, 0.2), rand.New(rand.NewPCG(1, 2))
	for j := range n {
		for i := range j + 1 {
			h.column(j)[i] += 1e-13 * rng.NormFloat64()
			h.column(i)[j] = h.column(j)[i]
		}
	}
	if _, err := Root(alone, n, h.Column, 1e-10); err != nil {
		t.Error(err)
	}
}
