package precond_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// denseOf returns the matrix that apply is on the free variables, from products.
func denseOf(apply func(dst, x []float64), n int, free []int) *mat.Dense {
	a, e, column := mat.NewDense(len(free), len(free), nil), make([]float64, n), make([]float64, n)
	for k, j := range free {
		e[j] = 1
		apply(column, e)
		e[j] = 0
		for l, i := range free {
			a.Set(l, k, column[i])
		}
	}
	return a
}

func TestEveryKindIsDefiniteAndSolves(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		dims := rapid.IntRange(1, 3).Draw(rt, "dims")
		p := pde{k: func(at point) float64 { return 1 + 9*at[0] }, periodic: [3]bool{false, rapid.Bool().Draw(rt, "periodic")}}
		shape, places := p.grid(rapid.IntRange(3, []int{90, 11, 5}[dims-1]).Draw(rt, "m"), dims)
		scale := rapid.SampledFrom([]float64{1, 1e-60, 1e60}).Draw(rt, "scale")
		h, n := must(operator.Scale(scale, p.stencil(t, shape, places)))(t), len(places)
		kind := rapid.SampledFrom(precond.Kinds()).Draw(rt, "kind")
		m, rng := must(kind.New(t.Context(), h))(t), rand.New(rand.NewPCG(rapid.Uint64().Draw(rt, "seed"), 0))

		shift, b := make([]float64, n), make([]float64, n)
		var free []int
		for range 2 { // the first shift must leave no trace
			free = nil
			for i := range shift {
				b[i], shift[i] = scale*rng.NormFloat64(), scale*[]float64{0, 0, 0.1, 100, math.Inf(1)}[rng.IntN(min(4+i, 5))]
				if !math.IsInf(shift[i], 1) {
					free = append(free, i)
				}
			}
			if err := m.Update(shift); err != nil {
				rt.Fatal(err)
			}
		}
		inverse := denseOf(m.Apply, n, free)
		inverse.Scale(scale, inverse)
		// Multigrid works in single precision.
		if !mat.EqualApprox(inverse, inverse.T(), 1e-6) || !new(mat.Cholesky).Factorize(mat.NewSymDense(len(free), inverse.RawMatrix().Data)) {
			rt.Fatal("M⁻¹ is not symmetric and positive definite")
		}

		x, hx := make([]float64, n), make([]float64, n)
		res := must(pcg.NewSolver(h))(t).Solve(t.Context(), x, slices.Clone(b), shift, m, pcg.Settings{Tol: 1e-11})
		if res.Reason != pcg.Converged || kind == precond.Cholesky && res.Iterations > 1 {
			rt.Fatalf("%+v", res)
		}
		h.Apply(hx, x)
		for _, i := range free {
			if r := (b[i] - hx[i] - shift[i]*x[i]) / scale; !(math.Abs(r) < 1e-8) {
				rt.Fatalf("the residual of variable %d is %v", i, r)
			}
		}
	})
}

func TestStrongerKindsTakeFewerIterations(t *testing.T) {
	p, last := pde{}.obstacle(t, 60, 2), math.MaxInt
	for _, kind := range []precond.Kind{precond.Jacobi, precond.IC, precond.Chebyshev, precond.AMG, precond.Multigrid, precond.Cholesky} {
		res, _ := linearSolve(t, kind, p, false)
		if res.Reason != pcg.Converged || res.Iterations >= last {
			t.Errorf("%v: %+v, after %d iterations for the one before", kind, res, last)
		}
		last = res.Iterations
	}
}

func TestUnsuitable(t *testing.T) {
	dense := operator.Func(200, halfSpace(t, operator.BoundarySame, 20, 10).Apply)
	for kind, want := range map[precond.Kind]string{
		precond.IC: "ic: ", precond.Cholesky: "needs the entries", precond.AMG: "not sparse enough", precond.Multigrid: "needs a grid", 99: "Kind(99)",
	} {
		if m, err := kind.New(t.Context(), dense); m != nil || !errors.Is(err, precond.ErrUnsuitable) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: error = %v, want ErrUnsuitable with %q", kind, err, want)
		}
	}
	if _, err := precond.Auto.New(t.Context(), nil); err == nil || err.Error() != "precond: H is nil" {
		t.Errorf("error = %v for no operator", err)
	}
}

func TestAutoFollowsCapabilities(t *testing.T) {
	p := pde{}.obstacle(t, 64, 2)
	for want, h := range map[string]operator.Operator{
		"multigrid": p.H,
		"amg":       operator.Func(p.H.Dim(), p.H.Apply),
		"cholesky":  operator.Func(9, pde{}.obstacle(t, 3, 2).H.Apply),
	} {
		n := h.Dim()
		if res := must(rn.Solve(t.Context(), rn.Problem{H: h, C: p.C[:n], Lower: p.Lower[:n]}, &rn.Settings{Method: rn.Reflective}))(t); res.Precond != want {
			t.Errorf("auto chose %s, want %s", res.Precond, want)
		}
	}
}

func TestKindNames(t *testing.T) {
	for _, kind := range precond.Kinds() {
		var back precond.Kind
		if err := back.UnmarshalText([]byte(strings.ToUpper(string(must(kind.MarshalText())(t))))); err != nil || back != kind {
			t.Errorf("%v reads back as %v, %v", kind, back, err)
		}
	}
	if err := new(precond.Kind).UnmarshalText([]byte("ilu")); err == nil || !strings.Contains(err.Error(), `"ilu": want one of auto, none`) {
		t.Errorf("error = %v", err)
	}
}

func TestNewStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	h := pde{}.obstacle(t, 40, 2).H
	for _, kind := range []precond.Kind{precond.Auto, precond.Cholesky, precond.Multigrid, precond.AMG} {
		if _, err := kind.New(ctx, h); !errors.Is(err, context.Canceled) {
			t.Errorf("%v: error = %v", kind, err)
		}
	}
	must(precond.Multigrid.New(t.Context(), h))(t) // no half-built grid was kept
}
