package rn_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/rn"
)

// Each function is concave at the start, and its model there has a ray.
func TestMinimizeFindsNoRayInABoundedFunction(t *testing.T) {
	for name, tc := range map[string]struct {
		phi   func(x float64) (f, g, h float64)
		least float64
	}{
		"cosine": {func(x float64) (f, g, h float64) { return math.Cos(x), -math.Sin(x), -math.Cos(x) }, -1},
		"far wells": {func(x float64) (f, g, h float64) {
			const a = 1e-24
			return a*x*x*x*x/4 - x*x/2, a*x*x*x - x, 3*a*x*x - 1
		}, -0.25e24},
	} {
		for _, start := range []float64{1e-9, 0.03, 0.12, 0.5, 1.5} {
			t.Run(fmt.Sprint(name, start), func(t *testing.T) {
				p := separableNLP(func(_ int, x float64) (f, g, h float64) { return tc.phi(x) }, vec{start}, nil, nil)
				p.everyWay(t, func(res *rn.Result) error {
					if res.Status != rn.Optimal || !(math.Abs(res.Objective/tc.least-1) < 1e-12) {
						return fmt.Errorf("%v at %v", res.Status, res.Objective)
					}
					return nil
				})
			})
		}
	}
}

// Far up the valley the gradient is tiny beside the terms that cancel in it.
func TestMinimizeFollowsAStiffValleyToItsEnd(t *testing.T) {
	p := gonumNLP(functions.ExtendedRosenbrock{}, 3e3, 3e3)
	for _, source := range curvatureSources {
		res, err := rn.Minimize(t.Context(), p.problem(t, source), &rn.Settings{Start: p.start, MaxIter: 5000})
		if err := errors.Join(err, optimalAt(vec{1, 1}, 1e-6, 0)(res)); err != nil {
			t.Errorf("%s: %v", source, err)
		}
	}
}

// Σ cosh(xᵢ − aᵢ) + ½μ(Σx − Σa)² is least at a. The start meets the penalty exactly.
func TestMinimizeSeesPastAPenalty(t *testing.T) {
	const n = 6
	a := floats.Span(make(vec, n), 1, 2)
	for _, mu := range []float64{1e2, 1e5, 1e8} {
		p := separableNLP(func(i int, x float64) (f, g, h float64) {
			return math.Cosh(x - a[i]), math.Sinh(x - a[i]), math.Cosh(x - a[i])
		}, copiesOf(n, 1.5), copiesOf(n, 0), nil)
		soft, excess := p, func(x vec) float64 { return floats.Sum(x) - floats.Sum(a) }
		p.f = func(x vec) float64 { return soft.f(x) + mu*excess(x)*excess(x)/2 }
		p.grad = func(g, x vec) { soft.grad(g, x); floats.AddConst(mu*excess(x), g) }
		p.hess = func(h *mat.SymDense, x vec) { soft.hess(h, x); h.SymRankOne(h, mu, mat.NewVecDense(n, copiesOf(n, 1))) }
		t.Run(fmt.Sprint(mu), func(t *testing.T) { p.everyWay(t, optimalAt(a, 1e-5, 0)) })
	}
}

// The fit is of A·exp(−t/τ), with A in the billions, and it starts at its solution.
func TestMinimizeKeepsAGoodStart(t *testing.T) {
	want := vec{3e9, 0.05}
	misfit := func(g, x vec) (f float64) {
		clear(g)
		for time := 1.0; time < 1.2; time += 0.02 {
			e := math.Exp(-time / x[1])
			r := x[0]*e - want[0]*math.Exp(-time/want[1])
			f, g[0], g[1] = f+r*r/2, g[0]+r*e, g[1]+r*x[0]*e*time/(x[1]*x[1])
		}
		return f
	}
	start := vec{want[0], want[1] * (1 + 1e-5)}
	for _, memory := range []int{0, 10} {
		p := rn.SmoothProblem{FuncGrad: misfit, Memory: memory, Lower: vec{0, 1e-3}}
		res, err := rn.Minimize(t.Context(), p, &rn.Settings{Start: start, Callback: func(at rn.Progress) error {
			return optimalAt(want, 1e-2, 0)(&rn.Result{Status: rn.Optimal, X: at.X})
		}})
		if err := errors.Join(err, optimalAt(want, 1e-6, 0)(res)); err != nil {
			t.Errorf("Memory %d: %v", memory, err)
		}
	}
}

// Between two crests of a wave the slope can promise a fall where there is a rise.
func TestMinimizeNeverStepsUphill(t *testing.T) {
	for seed, rng := range testkit.Seeds(100) {
		n := 2 + rng.IntN(5)
		scale, start := make(vec, n), make(vec, n)
		for i := range n {
			scale[i] = math.Exp(6 * rng.Float64())
			start[i] = rng.NormFloat64() / scale[i]
		}
		waves := func(g, x vec) (f float64) {
			clear(g)
			for i := range n - 1 {
				y := scale[i] * x[i]
				sin, cos := math.Sincos(y*y + scale[i+1]*x[i+1])
				f, g[i], g[i+1] = f+cos, g[i]-2*sin*y*scale[i], g[i+1]-sin*scale[i+1]
			}
			return f
		}
		// The gradient is asked for at every point that is reached, and the value alone at trials.
		p, lowest := rn.SmoothProblem{FuncGrad: waves, Memory: 10 * (seed % 2)}, inf
		res, _ := rn.Minimize(t.Context(), p, &rn.Settings{Start: start, Callback: func(at rn.Progress) error {
			lowest = min(lowest, at.Objective)
			return nil
		}})
		if res.Status == rn.Unbounded || res.Objective > lowest+1e-12 {
			t.Errorf("seed %d: %v at %v, after %v", seed, res.Status, res.Objective, lowest)
		}
	}
}

// x^1.5 ± x is least at 0 and at 4/9.
func TestMinimizeTakesAHessianThatIsInfiniteOnABound(t *testing.T) {
	slope := vec{1, -1}
	p := separableNLP(func(i int, x float64) (f, g, h float64) {
		return x*math.Sqrt(x) + slope[i]*x, 1.5*math.Sqrt(x) + slope[i], 0.75 / math.Sqrt(x)
	}, vec{2, 2}, vec{0, 0}, nil)
	p.everyWay(t, optimalAt(vec{0, 4.0 / 9}, 1e-7, 0))
}

// The start is a minimiser on the bound, in a well so narrow that the move into the interior leaves it.
func TestMinimizeGoesBackToABetterValley(t *testing.T) {
	p := separableNLP(func(_ int, x float64) (f, g, h float64) {
		well := 10 * math.Exp(-100*(x-100))
		return (x-102)*(x-102)/2 - well, x - 102 + 100*well, 1 - 1e4*well
	}, vec{100}, vec{100}, nil)
	p.everyWay(t, optimalAt(vec{100}, 0, 0))
}
