package rn_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// The point nearest to (0.9, 0.1) with x₀ + x₁ = 1 as a penalty. At (0.5, 0.5) the gradient is tiny beside the load.
func TestPenaltyDoesNotHideTheRest(t *testing.T) {
	for _, weight := range []float64{1e4, 1e8, 1e11} {
		p := qp{mat.NewSymDense(2, vec{1 + weight, weight, weight, 1 + weight}), vec{-0.9 - weight, -0.1 - weight}, vec{0, 0}, vec{inf, inf}}
		for _, method := range methods {
			for _, settings := range []rn.Settings{{}, {Precond: precond.Jacobi}, {Tol: 1e-4}} {
				settings.Method = method
				res, err := rn.Solve(t.Context(), p.problem(false), &settings)
				distance, rounding := floats.Distance(res.X, vec{0.9, 0.1}, inf), 0x1p-50*weight
				if err != nil || distance > rounding+10*settings.Tol || res.Digits < 3 || float64(res.Digits) > 2-math.Log10(rounding) {
					t.Errorf("weight %g, %+v: x = %v with %d digits, error %v", weight, settings, res.X, res.Digits, err)
				}
			}
		}
	}
}

// The least variance of fifty assets, with the budget as a penalty.
func TestPortfolioHasTheLeastVariance(t *testing.T) {
	forSeeds(t, 20, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		const n, days, weight = 50, 200, 1e4
		returns := mat.NewDense(n, days, lsqGaussian(rng, n*days))
		for i := range n {
			floats.AddScaled(returns.RawRowView(i), 1, returns.RawRowView(0)) // the market
			floats.Scale(0.002+0.01*rng.Float64(), returns.RawRowView(i))
		}
		p := qp{new(mat.SymDense), slices.Repeat(vec{-weight}, n), make(vec, n), slices.Repeat(vec{1}, n)}
		p.h.SymOuterK(1.0/days, returns)
		p.h.SymRankOne(p.h, weight, mat.NewVecDense(n, p.u))
		res, err := rn.Solve(t.Context(), p.problem(bare), settings)
		if err != nil {
			return err
		}
		return checkCertificate([]part{{p, 1e11}}, res)
	})
}

func TestDigitsAreNoneWhereTheMinimiserIsNotUnique(t *testing.T) {
	for name, tc := range map[string]struct {
		h           vec
		least, most int
	}{"singular": {vec{1, 1, 1, 1}, 0, 0}, "regular": {vec{2, 1, 1, 2}, 13, 15}} {
		p := qp{mat.NewSymDense(2, tc.h), vec{-1, -1}, vec{-9, -9}, vec{9, 9}}
		if res := must(rn.Solve(t.Context(), p.problem(false), nil)); res.Digits < tc.least || res.Digits > tc.most {
			t.Errorf("%s: %d digits", name, res.Digits)
		}
	}
}

// With an even m, some nodes lie on the planes of symmetry, where x and c are both zero.
func TestPlaneOfSymmetryCostsNothing(t *testing.T) {
	var iterations []int
	for _, m := range []int{7, 8, 9} {
		iterations = append(iterations, must(rn.Solve(t.Context(), must(problems.Hertz(m)), &rn.Settings{Precond: precond.Jacobi})).CGIterations)
	}
	if iterations[1] > 3*(iterations[0]+iterations[2])/4 {
		t.Errorf("CG iterations: %v", iterations)
	}
}

// exactInverse applies the inverse of H + diag(shift) itself, definite or not.
type exactInverse struct {
	h  *mat.SymDense
	lu mat.LU
}

func (e *exactInverse) Update(shift vec) error {
	a := mat.DenseCopyOf(e.h)
	for i, v := range shift {
		a.Set(i, i, a.At(i, i)+min(v, 1e100))
	}
	e.lu.Factorize(a)
	return nil
}

func (e *exactInverse) Apply(dst, r vec) {
	_ = e.lu.SolveVecTo(mat.NewVecDense(len(dst), dst), false, mat.NewVecDense(len(r), r)) // the error is only about the condition
}

func custom(m precond.Preconditioner) precond.Method {
	return precond.Custom("mine", func(context.Context, operator.Operator) (precond.Preconditioner, error) { return m, nil })
}

// In each of these, zero is a saddle with no gradient.
func TestSaddleIsLeftWhateverThePreconditionerSays(t *testing.T) {
	const m = 12
	boxed := func(h operator.Operator, reach float64) rn.Problem {
		return rn.Problem{H: h, Lower: slices.Repeat(vec{-reach}, h.Dim()), Upper: slices.Repeat(vec{reach}, h.Dim())}
	}
	ridge := mat.NewSymDense(m*m, nil)
	for i := range m * m {
		ridge.SetSym(i, i, 1)
	}
	ridge.SetSym(0, 1, 2)
	for name, tc := range map[string]struct {
		p rn.Problem
		m precond.Method
	}{
		"the factor of a simpler operator": {boxed(laplacian(m, false, 1), 1), precond.Custom("simpler", func(ctx context.Context, _ operator.Operator) (precond.Preconditioner, error) {
			return precond.Cholesky.New(ctx, laplacian(m, false, 0))
		})},
		"another scale":         {boxed(must(operator.Scale(1e-12, laplacian(m, false, 1))), 1), custom(faulty{scale: 0.25})},
		"none, in unlike units": {boxed(must(operator.NewSparse(2, []int{0, 1}, []int{0, 1}, vec{1, -1e-12})), 1e9), precond.None},
		"an indefinite inverse": {boxed(must(operator.FromSymmetric(ridge)), 1), custom(&exactInverse{h: ridge})},
	} {
		res, err := rn.Solve(t.Context(), tc.p, &rn.Settings{Precond: tc.m, Start: make(vec, tc.p.H.Dim())})
		if err != nil || !(res.Objective < 0) || res.AtLower+res.AtUpper == 0 {
			t.Errorf("%s: %v at %v, error %v", name, res.Verified, res.Objective, err)
		}
	}
}

func TestResidualIsThePointsWhateverTheTolerance(t *testing.T) {
	p := must(problems.Torsion(30))
	for _, tol := range []float64{1e-3, 1e-8, 1e-16, 1e-30} {
		res := must(rn.Solve(t.Context(), p, &rn.Settings{Tol: tol}))
		if want := checkPoint(t, p, res) / math.Abs(p.C[0]); !(res.Residual > want/2 && res.Residual < 2*want) {
			t.Errorf("Tol %g: the Residual is %.1e, and |g|/|c| is %.1e", tol, res.Residual, want)
		}
	}
}

// With no diagonal, H does not show the variables' units, and the guess may be wrong by any
// factor. That may stall the solve.
func TestUnitOfAVariableWithNoCurvatureLoosensNothing(t *testing.T) {
	p := qp{mat.NewSymDense(2, vec{0, 2, 2, 0}), vec{0, -2}, vec{0, 0}, vec{1, 3}}
	forSeeds(t, 50, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		unit := vec{math.Ldexp(1, 20+rng.IntN(20)), math.Ldexp(1, -20-rng.IntN(20))}
		res, err := rn.Solve(t.Context(), p.rescaled(1, unit).problem(bare), settings)
		if res.Status == rn.Stalled {
			return nil
		}
		return errors.Join(err, p.checkMinimiser(floats.MulTo(unit, res.X, unit)))
	})
}

// Two fixed variables pull each of the others both ways, so the terms of its gradient are far above anything in x or c.
func TestTermsThatCancelCountAsRounding(t *testing.T) {
	forSeeds(t, 50, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		const n, far = 12, 1e10
		p := qp{new(mat.SymDense), make(vec, n), slices.Repeat(vec{-inf}, n), slices.Repeat(vec{inf}, n)}
		p.h.SymOuterK(1, lsqMatrix(rng, n, n, 2))
		want := lsqGaussian(rng, n)
		want[0], want[n-1] = 0, 0
		for i := range n - 1 {
			p.h.SetSym(i, n-1, p.h.At(i, 0))
		}
		p.product(p.c, want)
		floats.Scale(-1, p.c)
		want[0], want[n-1] = far, -far
		p.l[0], p.u[0], p.l[n-1], p.u[n-1] = far, far, -far, -far
		res, err := rn.Solve(t.Context(), p.problem(bare), settings)
		if off := floats.Distance(res.X, want, inf); err == nil && !(off < 1e-3) {
			err = fmt.Errorf("x is off by %.1e", off)
		}
		return err
	})
}

// The second multiplier is below the tolerance, but the box is too narrow for the curvature to overcome it.
func TestTinyMultiplierBarsNegativeCurvature(t *testing.T) {
	p := qp{mat.NewSymDense(2, vec{1, 0, 0, -1}), vec{-1, 1 + 1e-9}, vec{0, 1}, vec{2, 1 + 1e-9}}
	res, err := rn.Solve(t.Context(), p.problem(false), &rn.Settings{Start: vec{1, 1}})
	if err != nil || !slices.Equal(res.X, vec{1, 1}) {
		t.Errorf("x = %v, error %v", res.X, err)
	}
}
