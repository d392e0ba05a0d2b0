package rn_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/rn"
)

// fewSteps is generous for primal-dual steps, and a fraction of what reflective
// and working-set steps take on these problems.
const fewSteps = 70

// crawler returns a problem with a condition number of 1e8, on which reflective
// steps crawl, and its planted solution. It has every awkward kind of bound.
func crawler(rng *rand.Rand, n int) (p qp, x vec) {
	p = qp{new(mat.SymDense), make(vec, n), make(vec, n), make(vec, n)}
	p.h.SymOuterK(1, lsqMatrix(rng, n, n, 1e4))
	x, g := lsqGaussian(rng, n), make(vec, n)
	for i, v := range x {
		far, multiplier := lsqPick(rng, inf, huge, 1e19, 10), 1e-5*rng.Float64()
		switch p.l[i], p.u[i] = v-rng.Float64(), v+far; rng.IntN(10) {
		case 0, 1, 2:
			p.l[i], g[i] = v, multiplier
		case 3, 4:
			p.l[i], p.u[i], g[i] = v-far, v, -multiplier
		case 5:
			p.l[i], p.u[i], g[i] = v, lsqPick(rng, v, math.Nextafter(v, inf)), multiplier
		}
	}
	p.product(p.c, x)
	floats.SubTo(p.c, g, p.c)
	return p, x
}

// checkPlanted returns an error unless got is feasible, with the objective of want.
func (p qp) checkPlanted(got, want vec) error {
	q, _, _ := p.at(got)
	if least, _, _ := p.at(want); !p.feasible(got) || !(math.Abs(q-least) <= 1e-9*math.Abs(least)) {
		return fmt.Errorf("the objective is %v, want %v at a feasible point", q, least)
	}
	return nil
}

func TestIllConditionedProblemsTakeFewStepsInAnyUnits(t *testing.T) {
	forSeeds(t, 40, func(rng *rand.Rand, _ *rn.Settings, bare bool) error {
		p, want := crawler(rng, 100)
		unit := make(vec, p.n())
		for i := range unit {
			unit[i] = math.Ldexp(1, rng.IntN(54)-27)
		}
		res, err := rn.Solve(t.Context(), p.rescaled(math.Ldexp(1, rng.IntN(81)-40), unit).problem(bare), &rn.Settings{MaxIter: fewSteps})
		if err != nil {
			return err
		}
		floats.Mul(res.X, unit)
		return cmp.Or(p.checkPlanted(res.X, want), p.checkMinimiser(res.X))
	})
}

// Primal-dual steps may go uphill, which the user must never see.
func TestEachLimitLeavesTheBestPointSoFar(t *testing.T) {
	p, _ := crawler(rand.New(rand.NewPCG(1, 0)), 60)
	for limit, last := 1, inf; ; limit++ {
		res, err := rn.Solve(t.Context(), p.problem(false), &rn.Settings{MaxIter: limit})
		q, _, _ := p.at(res.X)
		if rounding := 1e-12 * math.Abs(q); !p.feasible(res.X) || !(q <= last+rounding) || math.Abs(q-res.Objective) > rounding || limit > fewSteps {
			t.Fatalf("after %d steps q = %v, reported as %v, and before it was %v", limit, q, res.Objective, last)
		}
		if last = q; err == nil {
			return
		}
	}
}

// The steps assume convexity, which a small negative eigenvalue can long hide.
func TestIllConditionedVerdictsAreTrue(t *testing.T) {
	forSeeds(t, 60, func(rng *rand.Rand, _ *rn.Settings, bare bool) error {
		p, _ := crawler(rng, 40)
		for i := range p.n() {
			p.h.SetSym(i, i, p.h.At(i, i)-1e-5)
			p.l[i], p.u[i] = max(p.l[i], -100), min(p.u[i], 100)
		}
		res, err := rn.Solve(t.Context(), p.problem(bare), nil)
		if err != nil {
			return err
		}
		return p.checkMinimiser(res.X)
	})
}

// With a random b, x is thousands of times larger than any first guess.
func TestIllConditionedFitTakesFewSteps(t *testing.T) {
	forSeeds(t, 20, func(rng *rand.Rand, _ *rn.Settings, _ bool) error {
		const m, n = 200, 100
		p := lsq{a: lsqMatrix(rng, m, n, 1e6), b: lsqGaussian(rng, m), l: make(vec, n), u: slices.Repeat(vec{inf}, n)}
		res, err := rn.LeastSquares(t.Context(), p.problem("dense"), &rn.Settings{MaxIter: fewSteps})
		if err != nil {
			return err
		}
		return p.normal().checkMinimiser(res.X)
	})
}

// normal returns the quadratic with the same minimisers.
func (p lsq) normal() qp {
	q := qp{new(mat.SymDense), lsqProduct(p.a.T(), p.b), p.l, p.u}
	q.h.SymOuterK(1, p.a.T())
	floats.Scale(-1, q.c)
	return q
}

// unloaded returns a singular problem with a planted solution, most of which is zero,
// with no load and no multiplier. Its minimisers run off to infinity.
func unloaded(rng *rand.Rand) (p qp, want vec) {
	const m, n, perRow = 100, 200, 4
	fit, want := lsq{a: mat.NewDense(m, n, nil), l: make(vec, n), u: slices.Repeat(vec{inf}, n)}, make(vec, n)
	for k := range m * perRow {
		fit.a.Set(k/perRow, rng.IntN(n), rng.NormFloat64())
	}
	for range n / 10 {
		want[rng.IntN(n)] = rng.Float64()
	}
	fit.b = lsqProduct(fit.a, want)
	return fit.normal(), want
}

func TestSingularProblemWithAnUnloadedPart(t *testing.T) {
	forSeeds(t, 30, func(rng *rand.Rand, _ *rn.Settings, _ bool) error {
		p, want := unloaded(rng)
		res, err := rn.Solve(t.Context(), p.problem(false), nil)
		return errors.Join(err, p.checkPlanted(res.X, want))
	})
}
