package rn_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

func drawSettings(rng *rand.Rand) (_ *rn.Settings, bare bool) {
	kinds := []precond.Kind{precond.Auto, precond.None, precond.Jacobi, precond.Chebyshev, precond.IC, precond.Cholesky, precond.AMG}
	return &rn.Settings{Method: methods[rng.IntN(3)], Precond: kinds[rng.IntN(len(kinds))]}, rng.IntN(2) == 0
}

// forSeeds calls check on a seeded generator, many times, with settings and a
// form of operator that it draws.
func forSeeds(t *testing.T, count int, check func(rng *rand.Rand, settings *rn.Settings, bare bool) error) {
	for seed, rng := range testkit.Seeds(count) {
		settings, bare := drawSettings(rng)
		if err := check(rng, settings, bare); err != nil {
			t.Errorf("seed %d, %v, %v: %v", seed, settings.Method, settings.Precond, err)
		}
	}
}

func TestConvexOptimumMatchesEnumeration(t *testing.T) {
	forSeeds(t, 1000, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		p := randomQP(rng, 1+rng.IntN(6), definite, rng.IntN(2) == 0, false)
		res, err := rn.Solve(t.Context(), p.problem(bare), settings)
		if want := p.enumerate(); err == nil && math.Abs(res.Objective-want) > 1e-11*(1+math.Abs(want)) {
			return fmt.Errorf("objective %v, want %v", res.Objective, want)
		}
		return err
	})
}

// Every answer is a true local minimiser or a true ray, in any units. Powers of
// two change the units without changing the problem.
func TestEveryVerdictIsTrue(t *testing.T) {
	for size, count := range map[int]int{6: 10000, 30: 500} {
		forSeeds(t, count, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
			n := 1 + rng.IntN(size)
			p := randomQP(rng, n, spectrum(rng.IntN(3)), rng.IntN(2) == 0, rng.IntN(2) == 0)
			unit, point := make(vec, n), make(vec, n)
			for i := range n {
				point[i], unit[i] = max(p.l[i], min(float64(rng.IntN(9)-4)/2, p.u[i])), 1
				if settings.Precond != precond.None { // which cannot undo them
					unit[i] = math.Ldexp(1, rng.IntN(54)-27)
				}
			}
			switch rng.IntN(6) {
			case 0:
				clear(p.c)
			case 1: // a stationary point with no multiplier
				p.product(p.c, point)
				floats.Scale(-1, p.c)
			case 2:
				settings.Start = floats.DivTo(point, point, unit)
			}

			res, err := rn.Solve(t.Context(), p.rescaled(math.Ldexp(1, rng.IntN(81)-40), unit).problem(bare), settings)
			switch floats.Mul(res.X, unit); res.Status {
			case rn.Optimal:
				return p.checkMinimiser(res.X)
			case rn.Unbounded:
				return p.checkRay(res.X, floats.MulTo(unit, res.Ray, unit))
			}
			return err
		})
	}
}

func TestSolutionFollowsShiftAndPermutation(t *testing.T) {
	forSeeds(t, 500, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		n := 1 + rng.IntN(10)
		p := randomQP(rng, n, definite, false, false)
		want := must(rn.Solve(t.Context(), p.problem(false), nil))

		// The new variable k is the old variable order[k], less its origin.
		order, origin := rng.Perm(n), make(vec, n)
		for i := range origin {
			origin[i] = 10 * rng.NormFloat64()
		}
		constant, g, _ := p.at(origin)
		moved := qp{h: new(mat.SymDense)}
		moved.h.SubsetSym(p.h, order)
		for _, i := range order {
			moved.c, moved.l, moved.u = append(moved.c, g[i]), append(moved.l, p.l[i]-origin[i]), append(moved.u, p.u[i]-origin[i])
		}
		problem := moved.problem(bare)
		problem.Constant, settings.Tol = constant, 1e-12
		got, err := rn.Solve(t.Context(), problem, settings)
		for k, i := range order {
			if err == nil && (math.Abs(got.X[k]+origin[i]-want.X[i]) > 1e-6 || math.Abs(got.Objective-want.Objective) > 1e-9) {
				err = fmt.Errorf("x[%d] = %v and q = %v, want %v and %v", i, got.X[k]+origin[i], got.Objective, want.X[i], want.Objective)
			}
		}
		return err
	})
}

func TestIteratesDescendAndCallbackChangesNothing(t *testing.T) {
	forSeeds(t, 1000, func(rng *rand.Rand, settings *rn.Settings, bare bool) (fault error) {
		p := randomQP(rng, 1+rng.IntN(20), spectrum(rng.IntN(3)), false, true)
		plain := must(rn.Solve(t.Context(), p.problem(bare), settings))
		last := inf
		settings.Callback = func(at rn.Progress) error {
			q, _, _ := p.at(at.X)
			if rounding := 1e-12 * (1 + math.Abs(q)); !p.feasible(at.X) || q > last+rounding || math.Abs(q-at.Objective) > rounding {
				fault = fmt.Errorf("iteration %d: q = %v after %v, reported as %v, at %v", at.Iterations, q, last, at.Objective, at.X)
			}
			for i, x := range at.X {
				if at.Phase == rn.Reflective && (x == p.l[i] || x == p.u[i]) && !zeroRow(p.h, i) {
					fault = fmt.Errorf("reflective iterate %d is on a bound of variable %d", at.Iterations, i)
				}
			}
			last = q
			return nil
		}
		watched := must(rn.Solve(t.Context(), p.problem(bare), settings))
		if !slices.Equal(plain.X, watched.X) || plain.Products != watched.Products {
			return errors.New("the callback changes the solve")
		}
		return fault
	})
}

func zeroRow(h mat.Matrix, i int) bool { return floats.Norm(mat.Row(nil, i, h), 1) == 0 }
