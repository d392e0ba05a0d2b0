package cholesky

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

var inf = math.Inf(1)

func newFactor(t rapid.TB, crew *team.Team, a *sparse.CSR) *Factor {
	t.Helper()
	return newFactorFor(t, crew, a, nil)
}

func newFactorFor(t rapid.TB, crew *team.Team, a *sparse.CSR, shifted []bool) *Factor {
	t.Helper()
	an, err := Analyse(crew, a, shifted)
	if err != nil {
		t.Fatal(err)
	}
	f, err := an.NewFactor()
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// checkNegative checks the direction after ErrIndefinite, and returns it with its curvature.
func checkNegative(t rapid.TB, f *Factor, shift []float64) ([]float64, float64) {
	t.Helper()
	w := constant(len(shift), math.NaN())
	f.NegativeCurvature(w)
	for i, s := range shift {
		if s == inf && w[i] != 0 {
			t.Fatalf("held w[%d] = %g", i, w[i])
		}
	}
	curvature := floats.Dot(w, product(f.a, shift, w))
	if !(curvature < 0) || f.Definite() {
		t.Fatalf("curvature = %g, Definite = %t", curvature, f.Definite())
	}
	return w, curvature
}

func shapesOfMatrix() map[string]*sparse.CSR {
	rng := rand.New(rand.NewPCG(1, 2))
	return map[string]*sparse.CSR{
		"empty":    dense(0),
		"scalar":   dense(1),
		"dense":    dense(maxChunk + 70),
		"diagonal": dominant(500, func(_, _ int) bool { return false }),
		"blocks":   dominant(600, func(i, j int) bool { return i%7 == j%7 }),
		"arrow":    dominant(900, func(_, j int) bool { return j < 3 }),
		"random":   dominant(1000, func(_, _ int) bool { return rng.IntN(60) == 0 }),
		"path":     grid(3000, 1, 1, 1),
		"5-point":  grid(70, 61, 1, 1),
		"27-point": grid(13, 12, 14, 3),
	}
}

// One factor goes through definite and indefinite shifts with ever more
// variables held, on teams of several sizes.
func TestSolvesWithSameBitsOnAnyTeam(t *testing.T) {
	for name, a := range shapesOfMatrix() {
		t.Run(name, func(t *testing.T) {
			n := a.Rows
			lowered := *a
			lowered.Value = slices.Clone(a.Value)
			for i := 0; i < n; i += 211 {
				index, value := lowered.Row(i)
				value[slices.Index(index, int32(i))] -= 2 * a.At(i, i)
			}
			var want [][]float64
			for _, size := range []int{1, 2, 5} {
				got := solveInTurn(t, newFactor(t, team.New(size), &lowered))
				if size == 1 {
					want = got
				} else if !slices.EqualFunc(got, want, slices.Equal) {
					t.Errorf("%d threads change the result", size)
				}
			}
		})
	}
}

func solveInTurn(t *testing.T, f *Factor) (results [][]float64) {
	n := f.a.Rows
	t.Helper()
	rng := rand.New(rand.NewPCG(3, 4))
	for _, held := range []float64{0, 0.4, 0.95, 1} {
		shift := vectorOf(n, func(i int) float64 {
			if rng.Float64() < held {
				return inf
			}
			return 0.1 - 2*min(f.a.At(i, i), 0)
		})
		r, x := wave(n), wave(n)
		if err := f.Refactor(shift); err != nil || !f.Definite() {
			t.Fatalf("Refactor = %v, Definite = %t", err, f.Definite())
		}
		f.Solve(x, x)
		// Every matrix is diagonally dominant, with a condition number below 1e3.
		for i, y := range product(f.a, shift, x) {
			if shift[i] == inf && x[i] != 0 || shift[i] < inf && !(math.Abs(y-r[i]) < 1e-12) {
				t.Fatalf("row %d: shift %g, x = %g, product %g, want %g", i, shift[i], x[i], y, r[i])
			}
		}
		results = append(results, x)
		if n == 0 {
			continue
		}
		for i := 0; i < n; i += 211 {
			shift[i] = 0
		}
		if err := f.Refactor(shift); !errors.Is(err, ErrIndefinite) {
			t.Fatalf("Refactor = %v with a negative diagonal", err)
		}
		w, _ := checkNegative(t, f, shift)
		results = append(results, w)
	}
	return results
}

// Small integers make exact zeros, missing diagonals and singular matrices
// common. The oracles see the matrix before its units are changed.
func TestAgreesWithDenseOracles(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 30).Draw(t, "n")
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		density, lift := rng.Float64()*rng.Float64(), rng.IntN(n)
		unit := vectorOf(n, func(int) float64 { return math.Pow(10, 40*rng.Float64()-20) })
		shift, plain, scaled := make([]float64, n), mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
		for i := range n {
			s := []float64{0, 1, 3, inf}[rng.IntN(4)]
			shift[i] = s * unit[i] * unit[i]
			for j := range i + 1 {
				var v float64
				if i == j {
					v = float64(lift)
				} else if rng.Float64() < density {
					v = float64(rng.IntN(5) - 2)
				}
				scaled.SetSym(i, j, v*unit[i]*unit[j])
				if s < inf && shift[j] < inf {
					plain.SetSym(i, j, v)
				}
			}
			plain.SetSym(i, i, plain.At(i, i)+min(s, 3))
		}
		shifted := make([]bool, n)
		for range rng.IntN(4) {
			shifted[rng.IntN(n)] = true
		}
		compare(t, newFactorFor(t, team.New(1), fromDense(scaled), shifted), shift, unit, plain)
	})
}

func compare(t *rapid.T, f *Factor, shift, unit []float64, plain *mat.SymDense) {
	n := len(shift)
	var eigen mat.EigenSym
	eigen.Factorize(plain, false)
	lowest, err := eigen.Values(nil)[0], f.Refactor(shift)
	if errors.Is(err, ErrIndefinite) && lowest < -1e-12 {
		checkNegative(t, f, shift)
		return
	}
	if err != nil || lowest < -1e-6 || lowest > 1e-6 && !f.Definite() || lowest < 1e-13 && f.Definite() {
		t.Fatalf("lowest eigenvalue %g: Refactor = %v, Definite = %t", lowest, err, f.Definite())
	}
	var oracle mat.Cholesky
	if lowest < 1e-6 || !oracle.Factorize(plain) {
		return
	}
	r := wave(n)
	x := floats.MulTo(make([]float64, n), r, unit)
	for i, s := range shift {
		if s == inf {
			r[i], x[i] = 0, math.NaN()
		}
	}
	var want mat.VecDense
	if err := oracle.SolveVecTo(&want, mat.NewVecDense(n, r)); err != nil {
		t.Fatal(err)
	}
	f.Solve(x, x)
	floats.Mul(x, unit)
	if d := floats.Distance(x, want.RawVector().Data, 2); !(d <= 1e-14*oracle.Cond()*want.Norm(2)) {
		t.Fatalf("solutions differ by %g", d)
	}
}

func TestSemidefiniteGivesGoodPreconditioner(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	kernel := mat.NewSymDense(200, nil)
	for i := range 200 {
		for j := range i + 1 {
			kernel.SetSym(i, j, math.Exp(-float64((i-j)*(i-j))/900))
		}
	}
	for name, a := range map[string]*sparse.CSR{
		"zero":            fromDense(mat.NewSymDense(3, nil)),
		"rank one":        fromDense(gram(rng, 50, 1, 1)),
		"half rank":       fromDense(gram(rng, 400, 200, 1)),
		"sparse Gram":     fromDense(gram(rng, 500, 200, 0.01)),
		"Gaussian kernel": fromDense(kernel),
		"Laplacian":       grid(60, 60, 1, 1),
	} {
		f, shift := newFactor(t, team.New(2), a), make([]float64, a.Rows)
		if err := f.Refactor(shift); err != nil || f.Definite() {
			t.Fatalf("%s: Refactor = %v, Definite = %t", name, err, f.Definite())
		}
		w := wave(a.Rows)
		r, x := product(a, shift, w), make([]float64, a.Rows)
		f.Solve(x, r)
		// In the units of the diagonal, x is no longer than any exact solution,
		// and the residual is the ridge times x. A tenth is left for rounding.
		var known, size, residual float64
		for i, y := range product(a, shift, x) {
			if d := a.At(i, i); d > 0 {
				known, size, residual = known+d*w[i]*w[i], size+d*x[i]*x[i], residual+(y-r[i])*(y-r[i])/d
			} else if x[i] != 0 {
				t.Errorf("%s: x[%d] = %g in a row of zeros", name, i, x[i])
			}
		}
		if !(size <= 1.1*known && residual <= 1.1*ridge*ridge*size) {
			t.Errorf("%s: squared residual %g and length %g, against %g", name, residual, size, known)
		}
	}
}

func TestDirectionIsSteepAfterZeroPivot(t *testing.T) {
	for _, tc := range []struct{ entries, shift []float64 }{
		{[]float64{0, 1, 1, 0}, []float64{0, 0}},
		{[]float64{0, 1, 1, 1}, []float64{0, 0}},
		{[]float64{0, 1e10, 1e10, 0}, []float64{1e-308, 5e-324}},
		{[]float64{1, 1, 1, 1, 1, -1, 1, -1, 1}, []float64{0, 0, 0}},
		{[]float64{0, 9, 9, 9, 0, 1, 9, 1, 0}, []float64{inf, 0, 0}},
	} {
		f := newFactor(t, team.New(1), fromDense(mat.NewSymDense(len(tc.shift), tc.entries)))
		if err := f.Refactor(tc.shift); !errors.Is(err, ErrIndefinite) {
			t.Fatalf("%v: Refactor = %v", tc, err)
		}
		// Each lowest eigenvalue is below −0.6.
		if w, curvature := checkNegative(t, f, tc.shift); !(curvature < -0.3*floats.Dot(w, w)) {
			t.Errorf("%v: curvature %g along %v", tc, curvature, w)
		}
	}
}

func TestExtremeShifts(t *testing.T) {
	f := newFactor(t, team.New(1), fromDense(mat.NewSymDense(3, []float64{1e308, 0, 0, 0, 1, 1, 0, 1, 2})))
	if err := f.Refactor([]float64{1e308, 1e308, 0}); err != nil {
		t.Fatal(err)
	}
	x := []float64{1e308, 1e308, 5}
	if f.Solve(x, x); !floats.EqualApprox(x, []float64{0.5, 1, 2}, 1e-14) {
		t.Errorf("x = %v", x)
	}
}

func TestAllocatesWithinEstimateAndOnlyAtFirst(t *testing.T) {
	for name, a := range shapesOfMatrix() {
		crew := team.New(2)
		crew.Begin(t.Context())
		an, err := Analyse(crew, a, nil)
		if err != nil {
			t.Fatal(err)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f, err := an.NewFactor()
		if runtime.ReadMemStats(&after); err != nil {
			t.Fatal(err)
		}
		// The allocator rounds each of about a dozen slices up to pages of 8 kB.
		if got := float64(after.TotalAlloc - before.TotalAlloc); got > an.Bytes()+1e5 {
			t.Errorf("%s: %g bytes taken, %g predicted", name, got, an.Bytes())
		}
		shift, x := constant(a.Rows, 1), wave(a.Rows)
		if n := testkit.Allocs(func() { err = f.Refactor(shift); f.Solve(x, x) }); n != 0 || err != nil {
			t.Errorf("%s: %d allocations, error %v", name, n, err)
		}
		crew.End()
	}
}

func TestDeclinesFactorThatDoesNotFit(t *testing.T) {
	var tooBig *mem.Error
	if _, err := (&Analysis{team: team.New(1), entries: 1e15}).NewFactor(); !errors.As(err, &tooBig) {
		t.Errorf("error = %v", err)
	}
}

func TestRejectsUnsymmetricPattern(t *testing.T) {
	for want, a := range map[string]*sparse.CSR{
		"not square":       sparse.FromTriplets(2, 3, nil, nil, nil),
		"(0, 2) is stored": sparse.FromTriplets(3, 3, []int{0}, []int{2}, []float64{1}),
		"(2, 0) is stored": sparse.FromTriplets(3, 3, []int{2, 2, 1}, []int{0, 1, 2}, []float64{1, 1, 1}),
	} {
		if _, err := Analyse(team.New(1), a, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	crew, a := team.New(2), grid(30, 30, 1, 1)
	f, shift := newFactor(t, crew, a), constant(a.Rows, 1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	crew.Begin(ctx)
	_, analysing := Analyse(crew, a, nil)
	_, allocating := f.NewFactor()
	for _, err := range []error{analysing, allocating, f.Refactor(shift)} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("error = %v", err)
		}
	}
	crew.End()
	if err := f.Refactor(shift); err != nil {
		t.Errorf("after cancellation: %v", err)
	}
}
