package pcg_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
)

// applier makes a Preconditioner of a function.
type applier func(dst, r []float64)

func (a applier) Apply(dst, r []float64) { a(dst, r) }

// chain returns the bare tridiagonal operator with this diagonal and −1 beside it.
func chain(n int, diagonal float64) operator.Operator {
	return operator.Func(n, func(dst, x []float64) {
		floats.ScaleTo(dst, diagonal, x)
		floats.Sub(dst[1:], x[:n-1])
		floats.Sub(dst[:n-1], x[1:])
	})
}

func solver(t interface{ Fatal(...any) }, h operator.Operator) *pcg.Solver {
	s, err := pcg.NewSolver(h)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// A system is H + diag(shift), with its dense matrix a on the free variables.
type system struct {
	h     operator.Operator
	shift []float64
	free  []int
	a     *mat.SymDense
	rng   *rand.Rand
}

// drawSystem draws H = BBᵀ/n + offset·I, whose first variable is free.
func drawSystem(t *rapid.T, offset float64) system {
	n := rapid.IntRange(1, 30).Draw(t, "n")
	s := system{shift: make([]float64, n), rng: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
	var h mat.SymDense
	h.SymOuterK(1/float64(n), mat.NewDense(n, n, s.random(n*n)))
	for i := range n {
		h.SetSym(i, i, h.At(i, i)+offset)
		if s.shift[i] = []float64{0, 0, s.rng.Float64(), math.Inf(1)}[s.rng.IntN(min(3+i, 4))]; !math.IsInf(s.shift[i], 1) {
			s.free = append(s.free, i)
		}
	}
	s.a = &mat.SymDense{}
	s.a.SubsetSym(&h, s.free)
	for k, i := range s.free {
		s.a.SetSym(k, k, h.At(i, i)+s.shift[i])
	}
	s.h = operator.Func(n, func(dst, x []float64) { mat.NewVecDense(n, dst).MulVec(&h, mat.NewVecDense(n, x)) })
	return s
}

func (s system) random(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = s.rng.NormFloat64()
	}
	return v
}

func (s system) part(v []float64) *mat.VecDense {
	part := mat.NewVecDense(len(s.free), nil)
	for k, i := range s.free {
		part.SetVec(k, v[i])
	}
	return part
}

// result returns the free part of a vector that must be zero elsewhere.
func (s system) result(t *rapid.T, v []float64) *mat.VecDense {
	for i, shift := range s.shift {
		if math.IsInf(shift, 1) && v[i] != 0 {
			t.Fatalf("the held element %d is %v", i, v[i])
		}
	}
	return s.part(v)
}

// mixing is M⁻¹ = I + 11ᵀ, which knows nothing of held variables.
func mixing(dst, r []float64) {
	copy(dst, r)
	floats.AddConst(floats.Sum(r), dst)
}

func TestSolveMatchesDenseSolve(t *testing.T) {
	ctx := t.Context()
	testkit.Check(t, func(t *rapid.T) {
		s := drawSystem(t, 0.1)
		x, b := filled(len(s.shift), math.NaN()), s.random(len(s.shift))
		var want mat.VecDense
		if err := want.SolveVec(s.a, s.part(b)); err != nil {
			t.Fatal(err)
		}
		m := []pcg.Preconditioner{nil, applier(mixing)}[rapid.IntRange(0, 1).Draw(t, "preconditioner")]
		scale := rapid.SampledFrom([]float64{1, 1e-250, 1e-160, 1e250}).Draw(t, "scale")
		floats.Scale(scale, b)
		res := solver(t, s.h).Solve(ctx, x, b, s.shift, m, pcg.Settings{Tol: 1e-12})
		floats.Scale(1/scale, x)
		// The condition number is below 100, and Jacobi's norm within 10 of Euclid's.
		if got := s.result(t, x); res.Reason != pcg.Converged || !mat.EqualApprox(got, &want, 1e-9) {
			t.Fatalf("%+v: x = %v, want %v", res, got.RawVector().Data, want.RawVector().Data)
		}
	})
}

func TestSolveReturnsNegativeCurvature(t *testing.T) {
	ctx := t.Context()
	testkit.Check(t, func(t *rapid.T) {
		s := drawSystem(t, -0.5)
		x, b := make([]float64, len(s.shift)), s.random(len(s.shift))
		load := s.part(b)
		res := solver(t, s.h).Solve(ctx, x, b, s.shift, nil, pcg.Settings{Tol: 1e-12})
		if got := s.result(t, x); !(mat.Inner(got, s.a, got)/2 <= mat.Dot(load, got)) {
			t.Fatal("x raises the quadratic")
		}
		if new(mat.Cholesky).Factorize(s.a) {
			if res.Reason != pcg.Converged {
				t.Fatalf("%+v for a definite matrix", res)
			}
			return
		}
		if res.Reason != pcg.NegativeCurvature || !(res.Curvature < 0) {
			t.Fatalf("%+v for an indefinite matrix", res)
		}
		if p := s.result(t, res.Direction); !(mat.Inner(p, s.a, p) < 0) {
			t.Fatalf("pᵀAp = %v", mat.Inner(p, s.a, p))
		}
	})
}

func TestSolveLeavesTheResidualInB(t *testing.T) {
	const n = 100
	for _, load := range []float64{1, 1e-200} {
		h, x, b, hx := chain(n, 2), make([]float64, n), filled(n, load), make([]float64, n)
		res := solver(t, h).Solve(t.Context(), x, b, nil, nil, pcg.Settings{MaxIter: 7})
		h.Apply(hx, x)
		floats.Add(hx, b)
		if want := floats.Norm(b, 2) / (10 * load); res.Iterations != 7 || !(math.Abs(res.Residual/want-1) < 1e-12) {
			t.Errorf("%+v, want the residual %v", res, want)
		}
		if off := floats.Distance(hx, filled(n, load), math.Inf(1)); !(off < 1e-11*load) {
			t.Errorf("Hx + r is %v from the load %v", off, load)
		}
	}
}

func TestSolveReasons(t *testing.T) {
	const n = 200
	done, cancel := context.WithCancel(t.Context())
	cancel()
	failing := false
	flaky := solver(t, operator.Func(n, func(dst, x []float64) {
		if chain(n, 2).Apply(dst, x); failing {
			dst[3] = math.NaN()
		}
	}))
	failing = true
	sound, ctx := solver(t, chain(n, 2)), t.Context()
	run := func(ctx context.Context, s *pcg.Solver, load float64, shift []float64, m pcg.Preconditioner) pcg.Reason {
		x := filled(n, math.NaN())
		res := s.Solve(ctx, x, filled(n, load), shift, m, pcg.Settings{MaxIter: 5})
		if floats.HasNaN(x) {
			t.Errorf("%v leaves NaN in x", res.Reason)
		}
		return res.Reason
	}
	times := func(a float64) applier { return func(dst, r []float64) { floats.ScaleTo(dst, a, r) } }
	for want, reasons := range map[string][]pcg.Reason{
		"converged":          {run(ctx, sound, 0, nil, nil), run(ctx, sound, 1, filled(n, math.Inf(1)), nil)},
		"negative curvature": {run(ctx, solver(t, chain(n, 1)), 1, nil, nil)},
		"zero curvature":     {run(ctx, solver(t, operator.Func(n, times(0))), 1, nil, nil), run(ctx, solver(t, chain(n, 2-2.0/n)), 1, nil, times(1))},
		"iteration limit":    {run(ctx, sound, 1, nil, nil)},
		"bad preconditioner": {run(ctx, sound, 1, nil, times(-1)), run(ctx, sound, 1, nil, times(0)), run(ctx, sound, 1, nil, times(math.NaN()))},
		"numerical error":    {run(ctx, flaky, 1, nil, nil), run(ctx, sound, math.Inf(1), nil, nil), run(ctx, sound, math.NaN(), nil, nil), run(ctx, sound, 1, filled(n, math.NaN()), nil)},
		"canceled":           {run(done, sound, 1, nil, nil)},
		"Reason(0)":          {0},
	} {
		for k, got := range reasons {
			if got.String() != want {
				t.Errorf("case %d: %v, want %s", k, got, want)
			}
		}
	}
}

func TestBadInput(t *testing.T) {
	for want, h := range map[string]operator.Operator{
		"pcg: H is nil":    nil,
		"pcg: H.Dim() = 0": chain(0, 2),
		"dst[0] = NaN":     chain(3, math.NaN()),
	} {
		if _, err := pcg.NewSolver(h); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
	for want, lengths := range map[string][2]int{"a vector has length 2": {2, 3}, "the shift has length 4": {3, 4}} {
		func() {
			defer func() {
				if message, _ := recover().(string); !strings.Contains(message, want) {
					t.Errorf("panic = %q, want %q", message, want)
				}
			}()
			solver(t, chain(3, 2)).Solve(t.Context(), filled(3, 0), filled(lengths[0], 1), filled(lengths[1], 0), nil, pcg.Settings{})
		}()
	}
}

func TestReusedSolverDoesNotAllocate(t *testing.T) {
	// A large system starts its threads anew for each of the two calls.
	limits := map[int]int{50: 0}
	if !testing.Short() {
		limits[70000] = 2 * (2 + runtime.GOMAXPROCS(0))
	}
	for n, limit := range limits {
		stencil, err := operator.OnGrid(chain(n, 2), n)
		if err != nil {
			t.Fatal(err)
		}
		for _, h := range []operator.Operator{chain(n, 2), stencil} {
			s, x, b, ones, settings := solver(t, h), make([]float64, n), make([]float64, n), filled(n, 1), pcg.Settings{MaxIter: 10}
			allocs := testkit.Allocs(func() {
				copy(b, ones)
				s.Solve(t.Context(), x, b, nil, nil, settings)
				s.Leftmost(t.Context(), x, nil, nil, settings)
			})
			if allocs > limit {
				t.Errorf("%T of order %d: %v allocations", h, n, allocs)
			}
		}
	}
}

// On a long string the updated residual goes on falling far below the true one.
func TestResidualIsTheTrueOne(t *testing.T) {
	const n = 3000
	h := operator.Func(n, func(dst, x []float64) {
		floats.ScaleTo(dst, 2, x)
		floats.Sub(dst[1:], x[:n-1])
		floats.Sub(dst[:n-1], x[1:])
	})
	b, x, hx := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range b {
		b[i] = 1 + math.Sin(float64(i*i))
	}
	solver, err := pcg.NewSolver(h)
	if err != nil {
		t.Fatal(err)
	}
	res := solver.Solve(t.Context(), x, slices.Clone(b), nil, nil, pcg.Settings{Tol: 1e-14})
	h.Apply(hx, x)
	if want := floats.Distance(hx, b, 2) / floats.Norm(b, 2); want < 1e-12 || math.Abs(res.Residual/want-1) > 0.01 {
		t.Errorf("the Residual is %.2e, want %.2e", res.Residual, want)
	}
}
