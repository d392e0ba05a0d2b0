package problems

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// RandomParams are the paper's parameters of a random problem.
type RandomParams struct {
	// Cond is about the common logarithm of H's condition number.
	Cond float64
	// Deg is how near to degenerate the solution is: its multipliers are spread
	// between 1 and 10^−Deg.
	Deg float64
	// Active is the share of the variables on a bound, the paper's pctbnd.
	Active float64
	// Negative is the share of H's eigenvalues that are negative.
	Negative float64
	Seed     uint64
}

func (p RandomParams) check() error {
	for _, f := range []struct {
		name       string
		value, top float64
	}{{"Cond", p.Cond, 100}, {"Deg", p.Deg, 100}, {"Active", p.Active, 1}, {"Negative", p.Negative, 1}} {
		if !(0 <= f.value && f.value <= f.top) {
			return fmt.Errorf("problems: %s = %v is not between 0 and %v", f.name, f.value, f.top)
		}
	}
	return nil
}

// Random is a problem in the manner of Moré and Toraldo, with the pattern of the
// seven-point stencil on m³ nodes (the paper's Tables 1 to 4 and 9 to 12).
//
// It also returns the stationary point that it planted, which is the solution
// if Negative is zero. Then three in four of the bounds are finite, and
// otherwise all: the lower ones are 0 and the upper ones 1.
func Random(m int, params RandomParams) (p rn.Problem, planted []float64, err error) {
	g, err := newCube(nil, m, 3, solveBytes+80)
	if err == nil {
		err = params.check()
	}
	if err != nil {
		return p, nil, err
	}
	rng := rand.New(rand.NewPCG(params.Seed, 0))
	if p.H, err = g.randomHessian(rng, params); err != nil {
		return p, nil, err
	}

	finite := 0.75
	if params.Negative > 0 {
		finite = 1
	}
	p.C, p.Lower, p.Upper, planted = g.vector(), g.vector(), g.vector(), g.vector()
	multipliers := g.vector()
	for i := range planted {
		p.Lower[i], p.Upper[i], planted[i] = math.Inf(-1), math.Inf(1), rng.Float64()
		hasLower, hasUpper := rng.Float64() < finite, rng.Float64() < finite
		if hasLower {
			p.Lower[i] = 0
		}
		if hasUpper {
			p.Upper[i] = 1
		}
		tight, multiplier := rng.Float64() < params.Active/(finite*(2-finite)), math.Pow(10, -params.Deg*rng.Float64())
		if tight && hasLower && (!hasUpper || rng.IntN(2) == 0) {
			planted[i], multipliers[i] = 0, multiplier
		} else if tight && hasUpper {
			planted[i], multipliers[i] = 1, -multiplier
		}
	}
	p.H.Apply(p.C, planted)
	for i, hx := range p.C {
		p.C[i] = multipliers[i] - hx
	}
	return p, planted, nil
}

// randomHessian returns SBS, where S is a random diagonal scaling and B is
// strictly diagonally dominant, so that the signs on its diagonal are those of
// its eigenvalues.
func (g cube) randomHessian(rng *rand.Rand, params RandomParams) (operator.Operator, error) {
	const margin = 0.01
	diagonal := g.vector()
	couplings := []operator.Coupling{{Values: diagonal}}
	eachEdge := func(do func(value *float64, i, j int)) {
		stride := 1
		for _, c := range couplings[1:] {
			for i := range c.Values {
				if i/stride%g.m < g.m-1 {
					do(&c.Values[i], i, i+stride)
				}
			}
			stride *= g.m
		}
	}
	for _, offset := range [][3]int{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}} {
		couplings = append(couplings, operator.Coupling{Offset: offset, Values: g.vector()})
	}
	eachEdge(func(value *float64, i, j int) {
		*value = 2*rng.Float64() - 1
		diagonal[i] += math.Abs(*value)
		diagonal[j] += math.Abs(*value)
	})
	scale := g.vector()
	for i, off := range diagonal {
		diagonal[i] = math.Pow(10, params.Cond*rng.Float64())
		scale[i] = math.Sqrt(diagonal[i] / (off + margin))
		if rng.Float64() < params.Negative {
			diagonal[i] = -diagonal[i]
		}
	}
	eachEdge(func(value *float64, i, j int) { *value *= scale[i] * scale[j] })

	h, err := operator.NewStencil(g.grid, couplings...)
	if err != nil || params.Negative > 0 {
		return h, err
	}
	return operator.AssumeSemidefinite(h)
}
