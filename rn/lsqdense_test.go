package rn_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// gaussians returns a blur of the given width, in units of the whole interval.
func gaussians(m, n int, width float64) *mat.Dense {
	a := mat.NewDense(m, n, nil)
	a.Apply(func(i, j int, _ float64) float64 {
		d := (float64(i)/float64(m) - float64(j)/float64(n)) / width
		return math.Exp(-min(d*d/2, 200))
	}, a)
	return a
}

func TestIllPosedFitStartsWithDenseStepsInAnyForm(t *testing.T) {
	const m, n = 20, 30
	rng, factor := rand.New(rand.NewPCG(1, 7)), gaussians(m, n, 0.15)
	p := lsq{a: new(mat.Dense), l: make([]float64, n*n), u: slices.Repeat([]float64{2}, n*n)}
	p.a.Kronecker(factor, factor)
	p.b = lsqProduct(p.a, slices.Repeat([]float64{1, 0, 0, 0, 0, 0, 0, 0, 0}, n*n/9))
	floats.AddScaled(p.b, 1e-2, lsqGaussian(rng, m*m))
	problem, side := p.problem("dense"), must(operator.FromMatrix(factor))
	want, product := must(rn.LeastSquares(t.Context(), problem, nil)), must(operator.Kronecker(side, side))
	for _, a := range []operator.Rectangular{product, operator.RectangularFunc(m*m, n*n, product.Apply, product.ApplyTranspose)} {
		problem.A = a
		res := must(rn.LeastSquares(t.Context(), problem, nil))
		if !(math.Abs(res.ResidualNorm/want.ResidualNorm-1) <= 1e-10) || res.CGIterations > 50 {
			t.Errorf("%T: the misfit is %v after %d iterations of CG, want %v", a, res.ResidualNorm, res.CGIterations, want.ResidualNorm)
		}
	}
}

// The data fall to 1e-30 of their peak, far below the rounding of the fit as a whole.
func TestExactFitOfDataThatFadeAway(t *testing.T) {
	for _, n := range []int{60, 150} {
		p := lsq{a: gaussians(n, n, 4/float64(n)), l: make([]float64, n), u: slices.Repeat([]float64{inf}, n)}
		want := mat.Col(nil, n/3, gaussians(n, n, 0.04))
		p.b = lsqProduct(p.a, want)
		res, err := rn.LeastSquares(t.Context(), p.problem("dense"), nil)
		if err = errors.Join(err, p.check(res, want)); err != nil {
			t.Errorf("n = %d: %v", n, err)
		}
	}
}

// twinned returns a sparse fit with x ≥ 0, in which each of the first columns has an all but
// opposite twin. If apart is set, the twins give way to their sums with those columns, scaled up.
func twinned(m, n, twins int, gap float64, apart bool) rn.LeastSquaresProblem {
	rng := rand.New(rand.NewPCG(5, 2))
	var rows, cols []int
	var values []float64
	for k := range 5 * m {
		j, v, z := rng.IntN(n), rng.NormFloat64(), rng.NormFloat64()
		if rows, cols, values = append(rows, k/5), append(cols, j), append(values, v); j < twins {
			twin := -v * (1 + gap*z)
			if apart {
				twin = (twin + v) / gap
			}
			rows, cols, values = append(rows, k/5), append(cols, n+j), append(values, twin)
		}
	}
	p := rn.LeastSquaresProblem{A: must(operator.NewSparseRectangular(m, n+twins, rows, cols, values)), B: lsqGaussian(rng, m), Lower: make([]float64, n+twins)}
	if apart { // between them, a column and its twin give it either sign
		copy(p.Lower, slices.Repeat([]float64{-inf}, twins))
	}
	return p
}

// The best x is about 1e11, and rounding it costs about 1e-5 in each row that it reaches.
func TestSparseFitFindsColumnsThatAllButCancel(t *testing.T) {
	want := must(rn.LeastSquares(t.Context(), twinned(1000, 200, 5, 1e-12, true), nil))
	res, err := rn.LeastSquares(t.Context(), twinned(1000, 200, 5, 1e-12, false), nil)
	if err != nil || !(math.Abs(res.ResidualNorm-want.ResidualNorm) <= 1e-4) {
		t.Errorf("the misfit is %v, want %v; the error is %v", res.ResidualNorm, want.ResidualNorm, err)
	}
}

func TestDependentColumnsAreCheckedOrNoted(t *testing.T) {
	for n, noted := range map[int]bool{150: false, 5000: true} {
		p := twinned(3*n, n, 5, 0, false)
		p.Lower = nil
		res := must(rn.LeastSquares(t.Context(), p, nil))
		if got := strings.Contains(strings.Join(res.Notes, ""), "dependent"); got != noted {
			t.Errorf("n = %d: the notes are %q", n, res.Notes)
		}
	}
}

// H is singular to rounding. The planted multipliers give the least objective.
func TestGaussianKernelsAreSolved(t *testing.T) {
	lsqSeeds(t, 50, func(rng *rand.Rand) error {
		n := 40 + rng.IntN(160)
		h, x := gaussians(n, n, 0.03+0.2*rng.Float64()), lsqGaussian(rng, n)
		for i, v := range x {
			x[i] = max(v, 0)
		}
		c, multiplier := lsqProduct(h, x), lsqPick(rng, 0, 0, 1e-3)
		want := -floats.Dot(c, x) / 2
		for i, v := range x {
			if c[i] = -c[i]; v == 0 {
				c[i] += multiplier * rng.Float64()
			}
		}
		p := rn.Problem{H: must(operator.FromSymmetric(mat.NewSymDense(n, h.RawMatrix().Data))), C: c, Lower: make([]float64, n), Upper: slices.Repeat([]float64{10}, n)}
		res, err := rn.Solve(t.Context(), p, &rn.Settings{MaxIter: 50})
		if err == nil && !(res.Objective <= want*(1-1e-12)) {
			err = fmt.Errorf("n = %d: the objective is %v, want %v", n, res.Objective, want)
		}
		return err
	})
}

func TestTinySolverKeepsItsFactorsAsTheProblemChanges(t *testing.T) {
	const n = 10
	rng := rand.New(rand.NewPCG(1, 7))
	var gram mat.SymDense
	gram.SymOuterK(1, lsqMatrix(rng, n, n, 30))
	p := rn.Problem{H: must(operator.FromSymmetric(&gram)), C: lsqGaussian(rng, n), Lower: make([]float64, n), Upper: slices.Repeat([]float64{9}, n)}
	solver := must(rn.NewSolver(p.H, &rn.Settings{Threads: 1}))
	solve := func() *rn.Result { return must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper)) }
	for step := range 60 {
		if floats.AddScaled(p.C, 0.3, lsqGaussian(rng, n)); step%3 == 0 {
			p.Lower[rng.IntN(n)] = rng.NormFloat64()
		}
		res, want := solve(), must(rn.Solve(t.Context(), p, &rn.Settings{Method: rn.Reflective, Tol: 1e-13}))
		if !floats.EqualApprox(res.X, want.X, 1e-8) || res.CGIterations > 0 {
			t.Errorf("step %d: off by %v, after %d iterations of CG", step, floats.Distance(res.X, want.X, inf), res.CGIterations)
		}
	}
	const result = 3 // itself, X and Gradient
	if count := testkit.Allocs(func() { p.C[0] *= 1.01; solve() }); count > result {
		t.Errorf("%d allocations in a warm solve", count)
	}
}
