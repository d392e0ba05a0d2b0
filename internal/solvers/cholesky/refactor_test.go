package cholesky

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/internal/testkit"
)

// contact returns an elastic body, and the variables of its bottom face.
func contact(m int, floating bool) (*sparse.CSR, []bool) {
	p := fem.Cube(2, m).Contact(0.3, floating)
	bounded := make([]bool, p.H.Rows)
	for i, l := range p.Lower {
		bounded[i] = l > -inf
	}
	return p.H, bounded
}

// withDiagonal returns a copy of a with one diagonal entry multiplied.
func withDiagonal(a *sparse.CSR, i int, factor float64) *sparse.CSR {
	b := *a
	b.Value = slices.Clone(a.Value)
	index, value := b.Row(i)
	value[slices.Index(index, int32(i))] *= factor
	return &b
}

// outcome returns the solution for a shift, or else the direction of negative curvature.
func outcome(t rapid.TB, f *Factor, shift []float64) []float64 {
	x := wave(len(shift))
	switch err := f.Refactor(shift); {
	case err == nil:
		f.Solve(x, x)
	case errors.Is(err, ErrIndefinite):
		x, _ = checkNegative(t, f, shift)
	default:
		t.Fatal(err)
	}
	return x
}

// Definite, singular and indefinite matrices follow one another, with a few
// changes each, and some factorisations are cancelled.
func TestHistoryChangesNoBit(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	testkit.Check(t, func(t *rapid.T) {
		a, bounded := contact(6, rapid.Bool().Draw(t, "floating"))
		if rapid.Bool().Draw(t, "no corner") {
			bounded = nil
		}
		rng, crew := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), team.New(1)
		f, shift := newFactorFor(t, crew, a, bounded), make([]float64, a.Rows)
		for step := range 6 {
			switch i := rng.IntN([]int{14, a.Rows}[rng.IntN(2)]); rng.IntN(6) {
			case 0:
				if a = withDiagonal(a, i, []float64{-1, 0.5, 2}[rng.IntN(3)]); !f.Follow(a) {
					t.Fatal("the pattern was not recognised")
				}
			case 1:
				clear(shift)
			default:
				shift[i] = []float64{0, 1, 1e30, inf}[rng.IntN(4)]
			}
			if rng.IntN(5) == 0 {
				crew.Begin(cancelled)
				_ = f.Refactor(shift) // only its traces matter
				crew.End()
				continue
			}
			fresh := newFactorFor(t, crew, a, bounded)
			if !slices.Equal(outcome(t, f, shift), outcome(t, fresh, shift)) || f.Definite() != fresh.Definite() {
				t.Fatalf("step %d differs from a new factorisation", step)
			}
		}
	})
}

// work returns the share of the panels that a shift makes f compute.
func work(t *testing.T, f *Factor, shift []float64) float64 {
	t.Helper()
	x := wave(len(shift))
	for i, s := range shift {
		if s == inf {
			x[i] = 0
		}
	}
	r, got := product(f.a, shift, x), make([]float64, len(x))
	if err := f.Refactor(shift); err != nil {
		t.Fatal(err)
	}
	f.Solve(got, r)
	// A ridge of 1e-9 leaves a residual of that order.
	if d := floats.Distance(product(f.a, shift, got), r, math.Inf(1)); !(d < 1e-7) {
		t.Errorf("the residual is %g", d)
	}
	return float64(f.computed.Load()) / float64(len(f.panels))
}

func TestOnlyWhatChangedIsRefactored(t *testing.T) {
	for _, floating := range []bool{false, true} {
		a, bounded := contact(50, floating)
		f, shift := newFactorFor(t, team.New(2), a, bounded), make([]float64, a.Rows)
		work(t, f, shift)
		for i := 1; bounded[i]; i += 2 {
			shift[i] = []float64{0.5, inf, 0}[i%3]
		}
		if share := work(t, f, shift); share > 0.02 || f.UpdateFlops() > f.Flops()/3 || f.Definite() == floating {
			t.Errorf("floating %t: a new contact set takes %.3f of the panels; Definite = %t", floating, share, f.Definite())
		}
	}
	a := grid(60, 60, 1, 1)
	f, shift := newFactor(t, team.New(2), a), constant(a.Rows, 1)
	first, again := work(t, f, shift), work(t, f, shift)
	shift[777] = inf
	held := work(t, f, shift)
	f.Follow(withDiagonal(a, 2000, 3))
	if changed := work(t, f, shift); first != 1 || again != 0 || held > 0.1 || changed > 0.1 {
		t.Errorf("shares of the panels: %v at first, %v again, %v for a held variable, %v for a new entry", first, again, held, changed)
	}
	if f.Follow(grid(60, 60, 1, 2)) {
		t.Error("another pattern was followed")
	}
}
