package rn_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// Raising a membrane and its obstacles puts large boundary values in a few rows
// of c. They must not loosen the test on the other rows.
func TestLargeBoundaryValues(t *testing.T) {
	const m, offset = 63, 1e6
	base := must(problems.ObstacleB(m))
	want := must(rn.Solve(t.Context(), base, nil))
	p := rn.Problem{H: base.H, C: make(vec, m*m), Lower: slices.Clone(base.Lower), Upper: slices.Clone(base.Upper)}
	p.H.Apply(p.C, slices.Repeat(vec{-offset}, m*m))
	floats.Add(p.C, base.C)
	floats.AddConst(offset, p.Lower)
	floats.AddConst(offset, p.Upper)
	res := must(rn.Solve(t.Context(), p, nil))
	if floats.AddConst(-offset, res.X); !floats.EqualApprox(res.X, want.X, 1e-5) {
		t.Errorf("x is off by %v", floats.Distance(res.X, want.X, inf))
	}
}

func TestWeakPartBesideAHugeOne(t *testing.T) {
	h := must(operator.NewSparse(3, []int{0, 1, 2, 1, 2}, []int{0, 1, 2, 2, 1}, vec{1, 1, 1, 0.5, 0.5}))
	for _, large := range []float64{1e10, 1e13, 1e16} {
		res := must(rn.Solve(t.Context(), rn.Problem{H: h, C: vec{-large, -0.0075, -0.0075}, Lower: make(vec, 3)}, nil))
		if !floats.EqualApprox(res.X, vec{large, 0.005, 0.005}, 1e-9) {
			t.Errorf("x = %v", res.X)
		}
	}
}

// A clamped beam has a condition number of n⁴/30, and this load bends it by one.
func TestBeamIsNotUnbounded(t *testing.T) {
	const n = 8000
	var rows, cols []int
	var values vec
	for i := range n {
		for j := max(i-2, 0); j < min(i+3, n); j++ {
			rows, cols, values = append(rows, i), append(cols, j), append(values, vec{1, -4, 6, -4, 1}[j-i+2])
		}
	}
	p := rn.Problem{H: must(operator.NewSparse(n, rows, cols, values)), C: slices.Repeat(vec{-384 / math.Pow(n+3, 4)}, n)}
	for _, p.Lower = range []vec{nil, make(vec, n)} {
		res, err := rn.Solve(t.Context(), p, &rn.Settings{MaxIter: 300})
		if err != nil || math.Abs(floats.Max(res.X)-1) > 0.02 {
			t.Errorf("bounded %v: deflection %v, error %v", p.Lower != nil, floats.Max(res.X), err)
		}
	}
}

// Only a spring of stiffness k holds a rod, so a unit load moves it by 1/k.
func TestWeakSpringIsNotUnbounded(t *testing.T) {
	const n, k = 20000, 0x1p-33
	diagonal := slices.Repeat(vec{2}, n)
	diagonal[0], diagonal[n-1] = 1+k, 1
	h := must(operator.NewStencil(operator.Grid{Shape: []int{n}},
		operator.Coupling{Values: diagonal}, operator.Coupling{Offset: [3]int{1}, Values: vec{-1}}))
	res, err := rn.Solve(t.Context(), rn.Problem{H: h, C: slices.Repeat(vec{-1.0 / n}, n), Lower: make(vec, n)}, nil)
	if err != nil || math.Abs(res.X[0]*k-1) > 0.01 {
		t.Errorf("x[0] = %v, want %v; error %v", res.X[0], 1/k, err)
	}
}

// AᵀA is singular here, and products in single precision make it seem indefinite.
// How so depends on whether the processor fuses a multiply-add, so each does both.
func TestSinglePrecisionGramIsNotUnbounded(t *testing.T) {
	t.Run("rounded twice", func(t *testing.T) {
		solveSingleGram(t, func(sum, a, b float32) float32 { return sum + float32(a*b) })
	})
	t.Run("fused", func(t *testing.T) {
		solveSingleGram(t, func(sum, a, b float32) float32 { return float32(float64(sum) + float64(a)*float64(b)) })
	})
}

func solveSingleGram(t *testing.T, addProduct func(sum, a, b float32) float32) {
	const rows, n, tol = 20, 40, 1e-4
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var gram [n][n]float64
		a, b, c := mat.NewDense(rows, n, nil), make(vec, rows), make(vec, n)
		for k := range rows {
			row := a.RawRowView(k)
			for range 4 {
				row[rng.IntN(n)] = rng.NormFloat64()
			}
			b[k] = -rng.NormFloat64()
			floats.AddScaled(c, -b[k], row)
			for i := range gram {
				floats.AddScaled(gram[i][:], row[i], row)
			}
		}
		h := operator.Func(n, func(dst, x vec) {
			for i := range dst {
				var sum float32
				for j, v := range gram[i] {
					sum = addProduct(sum, float32(v), float32(x[j]))
				}
				dst[i] = float64(sum)
			}
		})
		res, err := rn.Solve(t.Context(), rn.Problem{H: h, C: c, Lower: make(vec, n)}, &rn.Settings{Tol: tol})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		// With the exact products, and from the residual.
		want := must(rn.LeastSquares(t.Context(), rn.LeastSquaresProblem{A: must(operator.FromMatrix(a)), B: b, Lower: make(vec, n)}, nil))
		if got, _ := (lsq{a: a, b: b}).misfit(res.X); !(floats.Dot(got, got)/2 <= want.Objective+tol*floats.Dot(b, b)) {
			t.Errorf("seed %d: the misfit is %v, want %v", seed, floats.Norm(got, 2), want.ResidualNorm)
		}
	}
}

type overstated struct{ operator.Operator }

func (overstated) Diagonal(dst vec) { floats.AddConst(1e16, dst) }

// The diagonal sets the units of the stopping test, so a wrong one could pass a wrong point.
func TestDiagonalFarTooLarge(t *testing.T) {
	p := must(problems.ObstacleB(20))
	p.H = overstated{p.H}
	if _, err := rn.Solve(t.Context(), p, nil); err == nil || !strings.Contains(err.Error(), "diagonal") {
		t.Errorf("error %v", err)
	}
}

// Variable 5 ends on its bound with a multiplier that is only the rounding in
// variables 3 and 4. It hides negative curvature if it is taken at its word.
func TestMultiplierOfRoundingHoldsNothing(t *testing.T) {
	p := qp{mat.NewSymDense(8, vec{
		19, 7, -1, -4, 5, 2, -2, 1,
		7, 15, -2, -9, 7, -2, -4, -8,
		-1, -2, 11, -4, -7, -2, 3, 12,
		-4, -9, -4, 14, 1, -6, 6, 6,
		5, 7, -7, 1, 11, -5, 1, -4,
		2, -2, -2, -6, -5, 11, -4, -3,
		-2, -4, 3, 6, 1, -4, 9, 5,
		1, -8, 12, 6, -4, -3, 5, 11,
	}), vec{-52, -44, 6, 26, -24, 0, 12, 14}, vec{0, 0, 0, -2, 0, 0, 0, 0}, vec{2, 2, 2, 0, 2, 1, 1, 2}}
	res := must(rn.Solve(t.Context(), p.problem(false), &rn.Settings{Start: vec{2, 2, 0, -5e-16, 5.4e-16, 0, 0, 0}}))
	if err := p.checkMinimiser(res.X); err != nil {
		t.Error(err)
	}
}

// The curvature along (1, 1) is −2e-15, which is rounding, and the slope is zero.
func TestCurvatureOfRoundingIsNotFollowed(t *testing.T) {
	p := qp{mat.NewSymDense(3, vec{1, -1, 0, -1, 1 - 0x1p-48, 0, 0, 0, 1}), vec{-1, 1, -1}, vec{0, 0, 0}, vec{inf, inf, inf}}
	for _, method := range methods {
		for _, kind := range []precond.Kind{precond.Jacobi, precond.Cholesky} {
			res, err := rn.Solve(t.Context(), p.problem(false), &rn.Settings{Method: method, Precond: kind, Start: vec{1e3, 1e3, 7}, Tol: 1e-15})
			if !(math.Abs(res.Objective+1) < 1e-6) {
				t.Errorf("%v, %v: the objective is %v, and the error %v", method, kind, res.Objective, err)
			}
		}
	}
}

// From the start, the scaled gradient's unit step is twice the best, and changes nothing.
func TestStepWithNoChangeIsShortened(t *testing.T) {
	p := qp{mat.NewSymDense(6, vec{
		4, -2, 2, -2, 0, -2,
		-2, 2, -3, 1, 1, 1,
		2, -3, 5, -1, -2, -1,
		-2, 1, -1, 1, 0, 1,
		0, 1, -2, 0, 1, 0,
		-2, 1, -1, 1, 0, 1,
	}), vec{-2, 2, 2, 2, -2, 1}, vec{0, -2, 0, 0, -2, 0}, vec{1, -1, 0, 2, -2, 2}}
	res, err := rn.Solve(t.Context(), p.problem(false), &rn.Settings{Precond: precond.Jacobi, Start: vec{0, -1, 0, 0, -2, 2}})
	if err = cmp.Or(err, p.checkMinimiser(res.X)); err != nil {
		t.Error(err)
	}
}

// The weak block's values are as small as dust, and must not be swept away.
func TestWeakPartNearItsBounds(t *testing.T) {
	forSeeds(t, 200, func(rng *rand.Rand, _ *rn.Settings, bare bool) error {
		const n, weak = 18, 1e-11
		p := qp{mat.NewSymDense(2*n, nil), make(vec, 2*n), make(vec, 2*n), slices.Repeat(vec{inf}, 2*n)}
		want, g := make(vec, 2*n), make(vec, 2*n)
		for k, size := range [2]float64{1, weak} {
			p.h.SliceSym(k*n, k*n+n).(*mat.SymDense).SymOuterK(1, lsqMatrix(rng, n, n, 100))
			for i := k * n; i < k*n+n; i++ {
				if want[i] = size * rng.NormFloat64(); want[i] < 0 {
					want[i], g[i] = 0, -1e-3*want[i]
				}
			}
		}
		p.product(p.c, want)
		floats.SubTo(p.c, g, p.c)
		res, err := rn.Solve(t.Context(), p.problem(bare), &rn.Settings{Method: lsqPick(rng, methods...)})
		if distance := floats.Distance(res.X[n:], want[n:], inf); err == nil && !(distance <= 1e-3*weak) {
			return fmt.Errorf("the weak block is off by %g of its size", distance/weak)
		}
		return err
	})
}
