package precond_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// function hides a matrix behind its products, which it counts and may then spoil.
func function(a *sparse.CSR, calls *int, spoil func(dst, x []float64)) operator.Operator {
	return operator.Func(a.Rows, func(dst, x []float64) {
		*calls++
		if a.MulRows(dst, x, 0); spoil != nil {
			spoil(dst, x)
		}
	})
}

func toSingle(dst, _ []float64) {
	for i, v := range dst {
		dst[i] = float64(float32(v))
	}
}

// planted returns a problem whose solution is want, with a tenth of it on the bound.
func planted(h operator.Operator) (p rn.Problem, want []float64) {
	n := h.Dim()
	p, want = rn.Problem{H: h, C: make([]float64, n), Lower: make([]float64, n)}, sparsetest.Random(n, 1)
	for i, v := range want {
		want[i] = max(v+0.8, 0)
	}
	h.Apply(p.C, want)
	for i, v := range want {
		if p.C[i] = -p.C[i]; v == 0 {
			p.C[i]++
		}
	}
	return p, want
}

func TestFunctionGetsEveryPreconditioner(t *testing.T) {
	mesh, _ := sparsetest.Shuffled(sparsetest.Triangles(50))
	for _, kind := range []precond.Kind{precond.IC, precond.AMG, precond.Cholesky} {
		var calls int
		p, want := planted(function(mesh, &calls, nil))
		res := must(rn.Solve(t.Context(), p, &rn.Settings{Precond: kind}))(t)
		if d := floats.Distance(res.X, want, math.Inf(1)); !(d < 1e-6) || res.Precond != kind.String() {
			t.Errorf("%v: the error is %g, with %s", kind, d, res.Precond)
		}
	}
}

func TestCompareWorksOnAFunction(t *testing.T) {
	var calls int
	p, _ := planted(function(sparsetest.Triangles(20), &calls, nil))
	for _, row := range must(rn.Compare(t.Context(), p, nil, precond.IC, precond.AMG, precond.Cholesky))(t) {
		if row.Err != nil || row.Result.Precond != row.Precond {
			t.Errorf("%s: %v", row.Precond, row.Err)
		}
	}
}

func TestDenseTermLeavesAPreconditioner(t *testing.T) {
	const side, n = 48, 48 * 48
	mesh, force := sparsetest.Triangles(side), make([]float64, n)
	nonlocal := halfSpace(t, operator.BoundarySame, side, side)
	for name, term := range map[string]func(dst, x []float64){
		"a faint penalty":  func(dst, x []float64) { floats.AddConst(1e-9*floats.Sum(x), dst) },
		"a strong penalty": func(dst, x []float64) { floats.AddConst(floats.Sum(x), dst) },
		"a faint force": func(dst, x []float64) {
			nonlocal.Apply(force, x)
			floats.AddScaled(dst, 1e-6, force)
		},
	} {
		var calls int
		h := function(mesh, &calls, term)
		jacobi, _ := products(t, h, precond.Jacobi)
		if count, with := products(t, h, precond.Auto); count > jacobi/2 {
			t.Errorf("%s: %d products with %s, and %d with jacobi", name, count, with, jacobi)
		}
	}
}

// bar is so ill-conditioned that CG alone needs a product for each unknown.
func bar(n int, grounded bool) *sparse.CSR {
	var e sparsetest.Entries
	for i, v := range sparsetest.Random(n, 2) {
		if i > 0 || grounded {
			e.Spring(i, i-1, 2+v)
		}
	}
	return e.Matrix(n)
}

func TestAutoRecoversOnlyWhatPays(t *testing.T) {
	const n = 2000
	solve := func(a *sparse.CSR, kind precond.Kind, spoil func(dst, x []float64)) (calls int) {
		p := rn.Problem{H: must(operator.AssumeSemidefinite(function(a, &calls, spoil)))(t), C: sparsetest.Random(a.Rows, 3)}
		must(rn.Solve(t.Context(), p, &rn.Settings{Precond: kind}))(t)
		return calls
	}
	if auto, jacobi := solve(bar(n, true), precond.Auto, nil), solve(bar(n, true), precond.Jacobi, nil); auto > n/8 || jacobi < n {
		t.Errorf("a hard system takes %d products, and %d with jacobi", auto, jacobi)
	}
	easy := bar(n, true).PlusIdentity(20)
	if auto, jacobi := solve(easy, precond.Auto, nil), solve(easy, precond.Jacobi, nil); auto > jacobi+1 { // one for the survey
		t.Errorf("an easy system takes %d products, and %d with jacobi", auto, jacobi)
	}
}

// The model of a singular H from noisy products is indefinite.
func TestModelIsLiftedUntilDefinite(t *testing.T) {
	const n = 1000
	for seed := range 4 {
		var calls int
		a := sparsetest.InUnits(bar(n, false), float64(seed)/10)
		h := function(a, &calls, toSingle)
		m := must(precond.Cholesky.New(t.Context(), h))(t)
		if err := m.Update(nil); err != nil {
			t.Fatal(err)
		}
		x, b := make([]float64, n), make([]float64, n)
		a.MulRows(b, sparsetest.Random(n, 4), 0)
		if res := must(pcg.NewSolver(h))(t).Solve(t.Context(), x, b, nil, m, pcg.Settings{Tol: 1e-4}); res.Reason != pcg.Converged || res.Iterations > 10 {
			t.Errorf("%+v", res)
		}
	}
}

// The negative curvature here is in a dense term too faint to be recovered, so
// the model is positive definite.
func TestModelProvesNothing(t *testing.T) {
	const n = 400
	var calls int
	h := function(bar(n, false).PlusIdentity(1e-9), &calls, func(dst, x []float64) {
		floats.AddConst(-4e-9*floats.Sum(x)/n, dst)
	})
	p := rn.Problem{H: h, C: make([]float64, n), Lower: slices.Repeat([]float64{-1}, n), Upper: slices.Repeat([]float64{1}, n)}
	res := must(rn.Solve(t.Context(), p, &rn.Settings{Precond: precond.Cholesky, Start: make([]float64, n)}))(t)
	if math.Abs(floats.Sum(res.X)) < 0.99*n {
		t.Errorf("the solve ends at the saddle, with the objective %g", res.Objective)
	}
}

func TestFaultDuringRecoveryIsReported(t *testing.T) {
	for _, kind := range []precond.Kind{precond.Auto, precond.AMG} {
		var calls int
		h := function(bar(2000, true), &calls, func(dst, x []float64) {
			if x[7] == 0 && calls > 20 { // only a probe has zeros
				dst[5] = math.NaN()
			}
		})
		_, err := rn.Solve(t.Context(), rn.Problem{H: h, C: sparsetest.Random(2000, 3)}, &rn.Settings{Precond: kind})
		if err == nil || !strings.Contains(err.Error(), "dst[5] = NaN") {
			t.Errorf("%v: error = %v", kind, err)
		}
	}
}

// The energy is ½xᵀAx + Σ(cosh xᵢ − bᵢxᵢ), and b makes want the solution.
func TestMinimizeRecoversItsHessian(t *testing.T) {
	a := bar(3000, true)
	floats.Scale(1e6, a.Value)
	n, calls := a.Rows, 0
	want, b, ax := make([]float64, n), make([]float64, n), make([]float64, n)
	gradient := func(g, x []float64) {
		calls++
		a.MulRows(g, x, 0)
		for i, v := range x {
			g[i] += math.Sinh(v) - b[i]
		}
	}
	for i := range want {
		want[i] = 3 * math.Sin(5*float64(i+1)/float64(n))
	}
	gradient(ax, want)
	copy(b, ax)
	p := rn.SmoothProblem{Grad: gradient, Func: func(x []float64) (f float64) {
		a.MulRows(ax, x, 0)
		for i, v := range x {
			f += v*ax[i]/2 + math.Cosh(v) - b[i]*v
		}
		return f
	}}
	res := must(rn.Minimize(t.Context(), p, &rn.Settings{Start: make([]float64, n)}))(t)
	if d := floats.Distance(res.X, want, math.Inf(1)); !(d < 1e-5) || calls > n/5 { // with jacobi, one system takes n
		t.Errorf("the error is %g after %d gradients, with %s", d, calls, res.Precond)
	}
}
