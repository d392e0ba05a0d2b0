package rn_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// A composite is diffusion on a square grid with inclusions up to 2⁴⁰ times as stiff
// as the rest, and a planted solution. All its numbers have so few bits that c is exact.
type composite struct {
	m         int
	stiffness vec // of each node; an edge has the lesser of its two
	want      vec
}

func newComposite(rng *rand.Rand, m int) composite {
	p := composite{m: m, stiffness: slices.Repeat(vec{1}, m*m), want: make(vec, m*m)}
	for i := range p.want {
		p.want[i] = max(0, math.Round(40*math.Sin(5*float64(i%m)/float64(m))*math.Cos(3*float64(i/m)/float64(m))+10))
	}
	for range 1 + rng.IntN(4) {
		x, y, side, stiffness := rng.IntN(m), rng.IntN(m), 2+rng.IntN(m/3), math.Ldexp(1, rng.IntN(41))
		for i := range p.want {
			if dx, dy := i%m-x, i/m-y; min(dx, dy) >= 0 && max(dx, dy) < side {
				p.stiffness[i], p.want[i] = stiffness, p.want[y*m+x] // it moves as a whole
			}
		}
	}
	return p
}

func (p composite) apply(dst, x vec) {
	for i, v := range x {
		dst[i] = 0
		for _, to := range [4][2]int{{i%p.m - 1, i / p.m}, {i%p.m + 1, i / p.m}, {i % p.m, i/p.m - 1}, {i % p.m, i/p.m + 1}} {
			if j := to[1]*p.m + to[0]; min(to[0], to[1]) < 0 || max(to[0], to[1]) == p.m {
				dst[i] += v
			} else {
				dst[i] += min(p.stiffness[i], p.stiffness[j]) * (v - x[j])
			}
		}
	}
}

// The Newton step's test is cheaper under multigrid, which must not let a stiff inclusion hide.
func TestOptimalPointsOnGridsAreThePlantedOnes(t *testing.T) {
	solves, stalls := 0, 0
	forSeeds(t, 60, func(rng *rand.Rand, settings *rn.Settings, bare bool) error {
		p := newComposite(rng, 8+rng.IntN(32))
		n := len(p.want)
		problem := rn.Problem{H: operator.Func(n, p.apply), C: make(vec, n), Lower: make(vec, n)}
		if !bare || settings.Precond == precond.None {
			problem.H, settings.Precond = must(operator.OnGrid(problem.H, p.m, p.m)), lsqPick(rng, precond.Auto, precond.Multigrid)
		}
		p.apply(problem.C, p.want)
		for i, v := range p.want {
			if problem.C[i] = -problem.C[i]; v == 0 {
				problem.C[i] += float64(rng.IntN(3))
			}
		}
		solves++
		res, err := rn.Solve(t.Context(), problem, settings)
		if res == nil || res.Status == rn.Unbounded {
			return err
		} else if err != nil {
			stalls++
			return nil
		}
		// Rounding pushes an inclusion with a force of ε·stiffness·x at each node.
		allowed := 1e-5 + 0x1p-50*floats.Sum(p.stiffness)*8
		if off := floats.Distance(res.X, p.want, inf) / floats.Max(p.want); !(off <= allowed) {
			return fmt.Errorf("x is off by %.1e of its size, where rounding allows %.1e; %d digits are claimed", off, allowed, res.Digits)
		}
		return nil
	})
	if t.Logf("%d stalls in %d solves", stalls, solves); stalls > 1+solves/50 {
		t.Errorf("%d stalls in %d solves", stalls, solves)
	}
}
