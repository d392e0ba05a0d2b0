package rn_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

var lsqScale = flag.Int("lsq.scale", 1, "run this many times the usual number of random least-squares problems")

// lsqSeeds runs test on each of some seeds, and reports the errors that it returns.
func lsqSeeds(t *testing.T, count int, test func(rng *rand.Rand) error) {
	t.Helper()
	if count *= *lsqScale; testing.Short() {
		count = count/5 + 1
	}
	for seed := range uint64(count) {
		if err := test(rand.New(rand.NewPCG(seed, 7))); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func lsqPick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func lsqSettings(rng *rand.Rand) *rn.Settings {
	kind := lsqPick(rng, precond.Kinds()...)
	if kind == precond.Multigrid { // which needs a grid
		kind = precond.Auto
	}
	return &rn.Settings{Method: lsqPick(rng, methods...), Precond: kind}
}

// solveAndCheck solves p in a random form, and compares the fit with that of want.
func (p lsq) solveAndCheck(t *testing.T, rng *rand.Rand, settings *rn.Settings, want []float64) (*rn.Result, error) {
	form := lsqPick(rng, lsqForms...)
	res, err := rn.LeastSquares(t.Context(), p.problem(form), settings)
	if err == nil {
		err = p.check(res, want)
	}
	if err != nil {
		err = fmt.Errorf("%d × %d, %s, %v, %v, damping %.0e: %w", len(p.b), len(p.l), form, settings.Method, settings.Precond, p.damping, err)
	}
	return res, err
}

func TestLeastSquaresMatchesEnumeration(t *testing.T) {
	for _, matrix := range lsqMatrices {
		for _, target := range lsqTargets {
			t.Run(matrix+", "+target, func(t *testing.T) {
				lsqSeeds(t, 25, func(rng *rand.Rand) error {
					p := randomLSQ(rng, 1+rng.IntN(9), 1+rng.IntN(6), matrix, target)
					_, err := p.solveAndCheck(t, rng, lsqSettings(rng), p.enumerate())
					return err
				})
			})
		}
	}
}

// The normal equations would lose every digit from a condition number of 1e8 on.
func TestLeastSquaresErrorFollowsTheConditionNumber(t *testing.T) {
	for _, cond := range []float64{1e2, 1e4, 1e6, 1e8, 1e10} {
		t.Run(fmt.Sprint(cond), func(t *testing.T) {
			lsqSeeds(t, 10, func(rng *rand.Rand) error {
				n := 2 + rng.IntN(60)
				p, want := plantedLSQ(rng, lsqMatrix(rng, n+rng.IntN(n), n, cond))
				res, err := p.solveAndCheck(t, rng, &rn.Settings{Method: lsqPick(rng, methods...)}, want)
				if err != nil {
					return err
				}
				if gap := floats.Distance(res.X, want, 2); !(gap <= 1e-14*cond*floats.Norm(want, 2)+1e-100) {
					return fmt.Errorf("n = %d: the error is %.1e", n, gap)
				}
				return nil
			})
		})
	}
}

// A residual with Aᵀr of the right signs on the bounds, and zero elsewhere, plants a solution.
func TestLeastSquaresFindsPlantedMultipliers(t *testing.T) {
	lsqSeeds(t, 10, func(rng *rand.Rand) error {
		n := 2 + rng.IntN(120)
		p, want := plantedLSQ(rng, lsqMatrix(rng, n+rng.IntN(n), n, math.Pow(10, 2*rng.Float64())))
		g := mat.NewVecDense(n, nil)
		for j, v := range want {
			if size := math.Pow(10, -8*rng.Float64()); v == p.l[j] {
				g.SetVec(j, size)
			} else if v == p.u[j] {
				g.SetVec(j, -size)
			}
		}
		var r mat.VecDense
		if err := r.SolveVec(p.a.T(), g); err != nil {
			return err
		}
		floats.Sub(p.b, r.RawVector().Data)
		res, err := p.solveAndCheck(t, rng, lsqSettings(rng), want)
		if err == nil && !floats.EqualApprox(res.X, want, 1e-9) {
			err = fmt.Errorf("n = %d: the error is %.1e", n, floats.Distance(res.X, want, inf))
		}
		return err
	})
}

// Beyond the reach of enumeration, no method may find a better fit than another.
func TestLeastSquaresMethodsAgree(t *testing.T) {
	for _, matrix := range lsqMatrices {
		t.Run(matrix, func(t *testing.T) {
			lsqSeeds(t, 10, func(rng *rand.Rand) error {
				p := randomLSQ(rng, 1+rng.IntN(60), 1+rng.IntN(40), matrix, lsqPick(rng, lsqTargets...))
				first, err := rn.LeastSquares(t.Context(), p.problem("dense"), nil)
				if err != nil {
					return err
				}
				second, err := p.solveAndCheck(t, rng, &rn.Settings{Method: rn.ActiveSet}, first.X)
				if err != nil {
					return err
				}
				return p.check(first, second.X)
			})
		})
	}
}

func TestLeastSquaresTakesStructuredOperators(t *testing.T) {
	lsqSeeds(t, 40, func(rng *rand.Rand) error {
		convolution := func(shape ...int) operator.Rectangular {
			kernelShape, taps := make([]int, len(shape)), 1
			for k := range shape {
				kernelShape[k] = 1 + rng.IntN(4)
				taps *= kernelShape[k]
			}
			boundary := lsqPick(rng, operator.BoundaryFull, operator.BoundarySame, operator.BoundaryPeriodic)
			return must(operator.NewConvolution(lsqGaussian(rng, taps), kernelShape, shape, boundary))
		}
		factor := lsq{a: lsqMatrix(rng, 1+rng.IntN(4), 2, 1e4)}.problem(lsqPick(rng, lsqForms...)).A
		a := lsqPick(rng, convolution(6), convolution(3, 2), must(operator.Kronecker(factor, convolution(3))))
		m, n := a.Dims()
		entries, column := mat.NewDense(m, n, nil), make([]float64, m)
		for j := range n {
			unit := make([]float64, n)
			unit[j] = 1
			a.Apply(column, unit)
			entries.SetCol(j, column)
		}
		p, _ := plantedLSQ(rng, entries)
		floats.AddScaled(p.b, lsqPick(rng, 0, 1e-6, 1), lsqGaussian(rng, m))
		p.damping = lsqPick(rng, 0, 0.1)
		problem := p.problem("dense")
		problem.A = a
		res, err := rn.LeastSquares(t.Context(), problem, lsqSettings(rng))
		if err != nil {
			return err
		}
		return p.check(res, p.enumerate())
	})
}

// A function of more than 128 columns gives no entries, so even the units are estimates.
func TestLeastSquaresNeedsOnlyProducts(t *testing.T) {
	lsqSeeds(t, 4, func(rng *rand.Rand) error {
		m, n := lsqPick(rng, 40, 100, 300), 130+rng.IntN(20)
		p := randomLSQ(rng, m, n, lsqPick(rng, "plain", "whole numbers", "dependent"), lsqPick(rng, lsqTargets...))
		problem := p.problem("dense")
		want, err := rn.LeastSquares(t.Context(), problem, nil)
		if err != nil {
			return fmt.Errorf("%d × %d, damping %.0e, with entries: %w", m, n, p.damping, err)
		}
		problem.A = operator.RectangularFunc(m, n, problem.A.Apply, problem.A.ApplyTranspose)
		got, err := rn.LeastSquares(t.Context(), problem, &rn.Settings{Method: lsqPick(rng, methods...)})
		if err == nil {
			err = errors.Join(p.check(got, want.X), p.check(want, got.X))
		}
		if err != nil {
			return fmt.Errorf("%d × %d, damping %.0e: %w", m, n, p.damping, err)
		}
		return nil
	})
}

// Small whole numbers give ties, zero columns and degenerate solutions, and shrink well.
func TestLeastSquaresOnWholeNumbers(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		m, n := rapid.IntRange(1, 5).Draw(rt, "m"), rapid.IntRange(1, 5).Draw(rt, "n")
		draw := func(name string, count int, from ...float64) []float64 {
			return rapid.SliceOfN(rapid.SampledFrom(from), count, count).Draw(rt, name)
		}
		p := lsq{
			a: mat.NewDense(m, n, draw("A", m*n, 0, 1, -1, 2)), b: draw("b", m, 0, 1, -1, 3),
			l: draw("l", n, 0, -inf, -1, 1), u: draw("u", n, inf, 1, 2),
		}
		res, err := rn.LeastSquares(t.Context(), p.problem("sparse"), nil)
		if err == nil {
			err = p.check(res, p.enumerate())
		}
		if err != nil {
			rt.Fatal(err)
		}
	})
}

// With half as many rows as columns the free columns are nearly dependent. Newton
// steps solved to their tolerance leave the box far behind, and take over 15,000 iterations.
func TestLeastSquaresCutsShortStepsThatLeaveTheBox(t *testing.T) {
	if testing.Short() {
		t.Skip("needs thousands of iterations")
	}
	const m, n, perRow = 1000, 2000, 8
	rng := rand.New(rand.NewPCG(1, 1))
	var rows, cols []int
	var values []float64
	for k := range m * perRow {
		rows, cols, values = append(rows, k/perRow), append(cols, rng.IntN(n)), append(values, rng.Float64())
	}
	p := rn.LeastSquaresProblem{A: must(operator.NewSparseRectangular(m, n, rows, cols, values)), B: lsqGaussian(rng, m), Lower: make([]float64, n)}
	floats.AddConst(1.5, p.B)
	if res := must(rn.LeastSquares(t.Context(), p, &rn.Settings{Precond: precond.Jacobi})); res.CGIterations > 3000 {
		t.Errorf("%d iterations", res.CGIterations)
	}
}
