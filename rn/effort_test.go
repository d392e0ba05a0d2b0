package rn_test

import (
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

// Each test here counts the work on a kind of problem that one control is there for.

// chain returns a string with these stiffnesses between its nodes, held at both ends.
func chain(stiffness vec) operator.Operator {
	n := len(stiffness) - 1
	return must(operator.AssumeSemidefinite(operator.Func(n, func(dst, x vec) {
		for i, v := range x {
			if dst[i] = (stiffness[i] + stiffness[i+1]) * v; i > 0 {
				dst[i] -= stiffness[i] * x[i-1]
			}
			if i < n-1 {
				dst[i] -= stiffness[i+1] * x[i+1]
			}
		}
	})))
}

// Jacobi's method needs n/2 iterations in a row here, and restarts lose all that it has learnt.
func TestBudgetOfIterationsGrows(t *testing.T) {
	if testing.Short() {
		t.Skip("needs thousands of iterations")
	}
	const n = 4000
	p := rn.Problem{H: chain(slices.Repeat(vec{1}, n+1)), C: slices.Repeat(vec{-1}, n)}
	res, err := rn.Solve(t.Context(), p, &rn.Settings{Precond: precond.Jacobi, MaxIter: 20})
	if want := float64(n*(n+2)) / 8; err != nil || math.Abs(floats.Max(res.X)/want-1) > 1e-7 {
		t.Errorf("the deflection is %v, want %v; error %v", floats.Max(res.X), want, err)
	}
}

// steps returns the mean number of steps over seeded solves, which must all succeed.
func steps(t *testing.T, count int, solve func(rng *rand.Rand) (*rn.Result, error)) float64 {
	t.Helper()
	total := 0
	for seed := range count {
		res, err := solve(rand.New(rand.NewPCG(uint64(seed), 0)))
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		total += res.Iterations
	}
	t.Logf("%.1f steps", float64(total)/float64(count))
	return float64(total) / float64(count)
}

// With a condition number of 1e8, a tenfold fall in the residual leaves most of the step unfound.
func TestToleranceTightensAfterPoorSteps(t *testing.T) {
	if mean := steps(t, 6, func(rng *rand.Rand) (*rn.Result, error) {
		p, _ := crawler(rng, 60)
		return rn.Solve(t.Context(), p.problem(false), &rn.Settings{Precond: precond.Jacobi})
	}); mean > 50 {
		t.Errorf("%.1f steps", mean)
	}
}

// Multipliers as small as 1e-9 keep the predicted set changing long after the objective has converged.
func TestReflectiveStepsHandOverNearDegeneracy(t *testing.T) {
	if mean := steps(t, 6, func(rng *rand.Rand) (*rn.Result, error) {
		p, _, _ := problems.Random(8, problems.RandomParams{Cond: 3, Deg: 9, Active: 0.5, Seed: rng.Uint64()})
		return rn.Solve(t.Context(), p, &rn.Settings{Method: rn.Reflective, Precond: precond.Cholesky})
	}); mean > 15 {
		t.Errorf("%.1f steps", mean)
	}
}

// The start is on the stiff valley's floor, where the gradient is just above the tolerance. A loose
// solve only ever finds the stiff part of the step.
func TestToleranceTightensWhenStepsZigzag(t *testing.T) {
	if mean := steps(t, 200, func(rng *rand.Rand) (*rn.Result, error) {
		const n = 6
		p := qp{new(mat.SymDense), make(vec, n), slices.Repeat(vec{-inf}, n), slices.Repeat(vec{inf}, n)}
		p.h.SymOuterK(1, lsqMatrix(rng, n, n, 1e5))
		p.product(p.c, lsqGaussian(rng, n))
		return rn.Solve(t.Context(), p.problem(false), &rn.Settings{Method: rn.ActiveSet, Precond: precond.Jacobi, MaxIter: 30})
	}); mean > 10 {
		t.Errorf("%.1f steps", mean)
	}
}

// A variable that ends on its bound with no multiplier only shrinks towards it, and spoils every step.
func TestDegenerateVariablesAreSnappedToTheirBounds(t *testing.T) {
	if mean := steps(t, 12, func(rng *rand.Rand) (*rn.Result, error) {
		p, _ := unloaded(rng)
		return rn.Solve(t.Context(), p.problem(false), &rn.Settings{Precond: precond.Cholesky})
	}); mean > 65 {
		t.Errorf("%.1f steps", mean)
	}
}
