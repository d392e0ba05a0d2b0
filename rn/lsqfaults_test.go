package rn_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

func TestLeastSquaresRefusesBadInput(t *testing.T) {
	matrix := func(values ...float64) operator.Rectangular {
		return must(operator.FromMatrix(mat.NewDense(3, 2, values)))
	}
	a, b := matrix(1, 2, 3, 4, 5, 6), []float64{1, 2, 3}
	lopsided := operator.RectangularFunc(3, 2, a.Apply, matrix(1, 2, 3, 4, 7, 6).ApplyTranspose)
	for want, p := range map[string]rn.LeastSquaresProblem{
		"A is nil":                      {B: b},
		"A is 0 × 2":                    {A: operator.RectangularFunc(0, 2, a.Apply, a.ApplyTranspose)},
		"len(B) = 2, but A has 3 rows":  {A: a, B: b[:2]},
		"B[1] = NaN":                    {A: a, B: []float64{1, math.NaN(), 3}},
		"Damping, -1,":                  {A: a, B: b, Damping: -1},
		"Damping, NaN,":                 {A: a, B: b, Damping: math.NaN()},
		"len(Lower) = 3":                {A: a, B: b, Lower: b},
		"Lower[1] = 3 is above":         {A: a, B: b, Lower: b[1:], Upper: []float64{2, 2}},
		"A[2, 0] = 7, but Apply gives":  {A: lopsided, B: b},
		"column 1 of A":                 {A: matrix(1, 1e-200, 3, 0, 5, 0), B: b},
		"column 0 of A":                 {A: matrix(1e200, 2, 3, 4, 5, 6), B: b},
		"largest magnitude in B, 1e-20": {A: a, B: []float64{1e-200, 0, 0}},
		"largest magnitude in B, 1e+20": {A: a, B: []float64{1e200, 0, 0}},
	} {
		if res, err := rn.LeastSquares(t.Context(), p, nil); res != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

// lsqTampered returns p in function form, with hook called after each product.
func lsqTampered(p lsq, hook func(method string, dst []float64)) rn.LeastSquaresProblem {
	problem := p.problem("dense")
	a := problem.A
	problem.A = operator.RectangularFunc(len(p.b), len(p.l),
		func(dst, x []float64) { a.Apply(dst, x); hook("A.Apply ", dst) },
		func(dst, y []float64) { a.ApplyTranspose(dst, y); hook("A.ApplyTranspose ", dst) })
	return problem
}

// lsqAtEachProduct calls test for each product of a solve, or for a sample of them.
func lsqAtEachProduct(t *testing.T, test func(p lsq, call int) error) {
	t.Helper()
	for _, n := range []int{5, 130} { // a factorisation, and Jacobi's with estimated units
		p, calls := randomLSQ(rand.New(rand.NewPCG(3, 7)), 2*n, n, "plain", "random"), 0
		must(rn.LeastSquares(t.Context(), lsqTampered(p, func(string, []float64) { calls++ }), nil))
		for call := 1; call <= calls; call += 1 + n/5 {
			if err := test(p, call); err != nil {
				t.Errorf("n = %d, product %d of %d: %v", n, call, calls, err)
			}
		}
	}
}

func TestLeastSquaresNamesTheProductThatFailed(t *testing.T) {
	for _, bad := range []float64{math.NaN(), inf} {
		lsqAtEachProduct(t, func(p lsq, call int) error {
			var culprit string
			res, err := rn.LeastSquares(t.Context(), lsqTampered(p, func(method string, dst []float64) {
				if call--; call == 0 {
					culprit, dst[2] = method, bad
				}
			}), nil)
			if err == nil || !strings.Contains(err.Error(), culprit+"returned dst[2]") {
				return fmt.Errorf("%sfailed, and the error is %w", culprit, err)
			}
			if res != nil && (res.Status != rn.NumericalError || !(qp{l: p.l, u: p.u}).feasible(res.X)) {
				return fmt.Errorf("the status is %v at %v", res.Status, res.X)
			}
			return nil
		})
	}
}

func TestLeastSquaresStopsWhenCancelled(t *testing.T) {
	lsqAtEachProduct(t, func(p lsq, call int) error {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		res, err := rn.LeastSquares(ctx, lsqTampered(p, func(string, []float64) {
			if call--; call == 0 {
				cancel()
			}
		}), nil)
		switch {
		case err == nil && call > -20: // it had all but finished
		case !errors.Is(err, context.Canceled) || res.Status != rn.Canceled || call < -100:
			return fmt.Errorf("the error is %w, after %d more products", err, -call)
		}
		return p.check(res, res.X)
	})
}

func TestLeastSquaresDoesNotBlameAForOverflow(t *testing.T) {
	p := lsq{a: mat.NewDense(2, 2, []float64{1e100, 1e100, 0, 1e100}), b: []float64{1, 1}}
	res, err := rn.LeastSquares(t.Context(), p.problem("function"), &rn.Settings{Start: []float64{1e300, 1e300}})
	if res.Status != rn.NumericalError || !strings.Contains(err.Error(), "overflows") {
		t.Errorf("the status is %v, and the error %v", res.Status, err)
	}
}

// A loop is shared among threads from 2¹⁵ elements on, so each A here is larger than that.
func TestLeastSquaresIsTheSameOnAnyThreads(t *testing.T) {
	for name, a := range map[string]operator.Rectangular{
		"iterated":   must(operator.NewConvolution([]float64{1, 9, 1}, []int{3}, []int{70_000}, operator.BoundaryFull)),
		"compressed": must(operator.FromMatrix(gaussians(5000, 60, 0.03))),
		"wide":       must(operator.FromMatrix(gaussians(100, 2000, 0.03))),
	} {
		m, n := a.Dims()
		p := rn.LeastSquaresProblem{A: a, B: lsqGaussian(rand.New(rand.NewPCG(1, 7)), m), Lower: make([]float64, n)}
		b := slices.Clone(p.B)
		one, three := must(rn.LeastSquares(t.Context(), p, &rn.Settings{Threads: 1})), must(rn.LeastSquares(t.Context(), p, &rn.Settings{Threads: 3}))
		if !slices.Equal(one.X, three.X) || !slices.Equal(p.B, b) {
			t.Errorf("%s: the solutions differ, or B has changed", name)
		}
	}
}
