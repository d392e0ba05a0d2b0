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

	"github.com/carom/carom/rn"
)

// A part is a strictly convex block of a problem, and about the condition number of its H.
type part struct {
	qp
	cond float64
}

// penalised returns a well-conditioned problem with a few linear constraints as
// penalties, whose weights run up to 1e12.
func penalised(rng *rand.Rand, n int) part {
	p := part{qp: randomQP(rng, n, definite, false, false), cond: 100}
	p.h.SymOuterK(1, lsqMatrix(rng, n, n, 3))
	feasible := make(vec, n)
	for i := range feasible {
		feasible[i] = max(p.l[i], min(rng.NormFloat64(), p.u[i]))
	}
	for range rng.IntN(min(n, 4)) {
		row, weight := lsqGaussian(rng, n), math.Pow(10, 12*rng.Float64())
		switch rng.IntN(3) {
		case 0: // a budget
			row = slices.Repeat(vec{1}, n)
		case 1: // a tie between two variables
			clear(row)
			row[rng.IntN(n)], row[rng.IntN(n)] = 1, -1
		}
		p.h.SymRankOne(p.h, weight, mat.NewVecDense(n, row))
		floats.AddScaled(p.c, -weight*floats.Dot(row, feasible), row)
		p.cond += 10 * weight * floats.Dot(row, row)
	}
	return p
}

// illConditioned returns a problem with a planted solution, small multipliers, and a
// spectrum that spans up to ten decades.
func illConditioned(rng *rand.Rand, n int) part {
	root := math.Pow(10, 5*rng.Float64())
	p := part{qp{new(mat.SymDense), make(vec, n), make(vec, n), slices.Repeat(vec{inf}, n)}, 10 * root * root}
	p.h.SymOuterK(1, lsqMatrix(rng, n, n, root))
	x, g := lsqGaussian(rng, n), make(vec, n)
	for i, v := range x[1:] {
		if v < 0 {
			x[i+1], g[i+1] = 0, -v*lsqPick(rng, 0, 1/(root*root), 1e-3)
		}
	}
	x[0] = 1
	p.product(p.c, x)
	floats.SubTo(p.c, g, p.c)
	return p
}

// weakened returns the part with its objective, or its variables, up to 1e12 times smaller.
func (p part) weakened(rng *rand.Rand) part {
	factor := math.Ldexp(1, -rng.IntN(41))
	if rng.IntN(2) == 0 {
		return part{p.rescaled(factor, slices.Repeat(vec{1}, p.n())), p.cond}
	}
	return part{p.rescaled(factor*factor, slices.Repeat(vec{1 / factor}, p.n())), p.cond}
}

func drawParts(rng *rand.Rand) []part {
	parts := make([]part, 1+rng.IntN(3))
	for k := range parts {
		if parts[k] = lsqPick(rng, penalised, penalised, illConditioned)(rng, 2+rng.IntN(lsqPick(rng, 4, 4, 14))); k > 0 {
			parts[k] = parts[k].weakened(rng)
		}
	}
	return parts
}

func joined(parts []part) (p qp) {
	for _, part := range parts {
		p.c, p.l, p.u = append(p.c, part.c...), append(p.l, part.l...), append(p.u, part.u...)
	}
	p.h = mat.NewSymDense(p.n(), nil)
	at := 0
	for _, part := range parts {
		p.h.SliceSym(at, at+part.n()).(*mat.SymDense).CopySym(part.h)
		at += part.n()
	}
	return p
}

// checkCertificate returns an error unless each part of an optimal x is right on its own
// scale, as far as rounding allows, and the whole has the digits that are claimed.
func checkCertificate(parts []part, res *rn.Result) error {
	var worst, largest float64
	for x := res.X; len(parts) > 0; x, parts = x[parts[0].n():], parts[1:] {
		p := parts[0]
		want := p.exactMinimiser(x[:p.n()])
		if want == nil {
			return errors.New("the part is not strictly convex")
		}
		distance, size := floats.Distance(x[:p.n()], want, inf), floats.Norm(want, inf)
		if allowed := 1e-5 + 0x1p-50*p.cond; !(distance <= allowed*size) {
			return fmt.Errorf("a part of size %.1e with the condition number %.0e is off by %.1e of that", size, p.cond, distance/size)
		}
		for i, v := range want {
			unit := math.Sqrt(p.h.At(i, i))
			worst, largest = max(worst, unit*math.Abs(x[i]-v)), max(largest, unit*math.Abs(v))
		}
	}
	if res.Digits > 0 && worst > math.Pow(10, float64(1-res.Digits))*largest {
		return fmt.Errorf("%d digits are claimed, but the error is %.1e", res.Digits, worst/largest)
	}
	return nil
}

// A solve may stall, though seldom. It must not call a wrong point optimal, nor any of these unbounded.
func TestOptimalPointsMatchExtendedPrecision(t *testing.T) {
	solves, stalls := 0, 0
	forSeeds(t, 2000, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		parts := drawParts(rng)
		solves++
		switch res, err := rn.Solve(t.Context(), joined(parts).problem(bare), settings); res.Status {
		case rn.Optimal:
			return checkCertificate(parts, res)
		case rn.Stalled, rn.IterationLimit:
			stalls++
			return nil
		default:
			return err
		}
	})
	if t.Logf("%d stalls in %d solves", stalls, solves); stalls > 1+solves/200 {
		t.Errorf("%d stalls in %d solves", stalls, solves)
	}
}

// Each of these is one in thousands, and needs a part of the test that the others do not.
func TestRareProblemsMatchExtendedPrecision(t *testing.T) {
	for name, seed := range map[string][2]uint64{
		"the step turns a multiplier":            {5723, 0},
		"a plain step refines the last digits":   {5790, 0},
		"multigrid takes a soft mode for a null": {28085, 2026},
	} {
		rng := rand.New(rand.NewPCG(seed[0], seed[1]))
		settings, bare := drawSettings(rng)
		parts := drawParts(rng)
		res, err := rn.Solve(t.Context(), joined(parts).problem(bare), settings)
		if err := errors.Join(err, checkCertificate(parts, res)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
