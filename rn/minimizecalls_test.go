package rn_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// A tally counts the calls at each point.
type tally map[string]int

func (c tally) add(x vec) { c[fmt.Sprintf("%x", x)]++ }

func (c tally) calls() (total int) {
	for _, k := range c {
		total += k
	}
	return total
}

func TestMinimizeEvaluatesNoPointTwice(t *testing.T) {
	for name, p := range gonumNLPs() {
		values, gradients, both := tally{}, tally{}, tally{}
		for _, counted := range []rn.SmoothProblem{
			{Func: func(x vec) float64 { values.add(x); return p.f(x) }, Grad: func(g, x vec) { gradients.add(x); p.grad(g, x) }},
			{FuncGrad: func(g, x vec) float64 { both.add(x); p.grad(g, x); return p.f(x) }},
		} {
			counted.Lower, counted.Upper = p.l, p.u
			res, err := rn.Minimize(t.Context(), counted, &rn.Settings{Start: p.start})
			if err := errors.Join(err, p.minimised(res)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
			if counted.FuncGrad != nil && res.GradCalls != both.calls() {
				t.Errorf("%s: %d gradients are reported, of %d", name, res.GradCalls, both.calls())
			}
		}
		for function, c := range map[string]tally{"Func": values, "Grad": gradients, "FuncGrad": both} {
			if c.calls() != len(c) {
				t.Errorf("%s: %d calls of %s at %d points", name, c.calls(), function, len(c))
			}
		}
	}
}

// The first step reaches the corner. The rest of the gradients are the final test's.
func TestMinimizeIsCheapAtACorner(t *testing.T) {
	p := separableNLP(func(_ int, x float64) (f, g, h float64) { return math.Exp(x), math.Exp(x), math.Exp(x) }, vec{1.1, 0.1}, vec{1, 0}, nil)
	res, err := rn.Minimize(t.Context(), p.problem(t, "differences"), &rn.Settings{Start: p.start})
	if err := errors.Join(err, optimalAt(p.l, 0, 0)(res)); err != nil || res.GradCalls > 8 {
		t.Errorf("%d gradients: %v", res.GradCalls, err)
	}
}

func TestMinimizeNeedsNoGradient(t *testing.T) {
	valley, corner := boundedRosenbrock()
	entropy, shares := entropyNLP(floats.Span(make(vec, 12), -3, 1), copiesOf(12, 1), true)
	narrow := gonumNLP(functions.Wood{}, 1, 1, 1, 1+1e-5)
	narrow.l, narrow.u = vec{0, 1, 0, 1 - 1e-5}, vec{3, 1, 3, 1 + 1e-5}
	for name, tc := range map[string]struct {
		nlp
		want vec
	}{
		"on a bound":          {valley, corner},
		"undefined beyond it": {entropy, shares},
		"fixed and narrow":    {narrow, copiesOf(4, 1)},
		"tiny variables":      {valley.transformed(1, 0, vec{1e9, 1e9}), vec{0.5e-9, 0.25e-9}},
		"large constant":      {valley.transformed(1, 1e3, vec{1, 1}), corner},
	} {
		p := tc.problem(t, "differences") // which fails the test at a call outside the box
		p.Grad = nil
		res, err := rn.Minimize(t.Context(), p, &rn.Settings{Start: tc.start})
		if err := errors.Join(err, optimalAt(tc.want, 1e-5, 0)(res)); err != nil || res.GradCalls != 0 {
			t.Errorf("%s: %v, after %d gradients", name, err, res.GradCalls)
		}
	}
}

func TestMinimizeIsCheapWithAGradientInSinglePrecision(t *testing.T) {
	p := gonumNLP(functions.Wood{}, 2, 2, 2, 2)
	exact, _ := rn.Minimize(t.Context(), p.problem(t, "differences"), &rn.Settings{Start: p.start})
	rounded := p.problem(t, "differences")
	rounded.Grad = func(g, x vec) {
		for i, v := range p.gradient(x) {
			g[i] = float64(float32(v))
		}
	}
	res, err := rn.Minimize(t.Context(), rounded, &rn.Settings{Start: p.start})
	if err := errors.Join(err, optimalAt(copiesOf(4, 1), 1e-6, 0)(res)); err != nil || res.GradCalls > 2*exact.GradCalls {
		t.Errorf("%d gradients, against %d in double precision: %v", res.GradCalls, exact.GradCalls, err)
	}
}

// springs is Σ cosh(xᵢ − xᵢ₋₁) + xᵢ²/40 − xᵢ, with both ends held at zero.
func springs(g, x vec) (f float64) {
	clear(g)
	ends := slices.Concat(vec{0}, x, vec{0})
	for i := range len(x) + 1 {
		stretch := ends[i+1] - ends[i]
		if f += math.Cosh(stretch); i > 0 {
			g[i-1] -= math.Sinh(stretch)
		}
		if i < len(x) {
			f, g[i] = f+x[i]*x[i]/40-x[i], math.Sinh(stretch)+x[i]/20-1
		}
	}
	return f
}

// With a fixed tolerance for CG, each step would gain the same factor of ten or so.
func TestNewtonStepsConvergeSuperlinearly(t *testing.T) {
	last, best := 0.0, 0.0
	_, err := rn.Minimize(t.Context(), rn.SmoothProblem{FuncGrad: springs}, &rn.Settings{
		Start: slices.Repeat(vec{1, -1, 3}, 100), Method: rn.ActiveSet, Precond: precond.Jacobi, Tol: 1e-12,
		Callback: func(at rn.Progress) error {
			last, best = at.Residual, max(best, last/at.Residual)
			return nil
		},
	})
	if err != nil || best < 1000 {
		t.Errorf("the best step lowers the residual %.0f times; error %v", best, err)
	}
}

// Near the solution this function is the difference of two large numbers, so its values are mostly rounding.
func TestMinimizeIsCheapWhenValuesCancel(t *testing.T) {
	settings := &rn.Settings{Start: slices.Repeat(vec{1, -1, 3}, 10)}
	plain := must(rn.Minimize(t.Context(), rn.SmoothProblem{FuncGrad: springs}, settings))
	res, err := rn.Minimize(t.Context(), rn.SmoothProblem{FuncGrad: func(g, x vec) float64 { return springs(g, x) - plain.Objective }}, settings)
	if err := errors.Join(err, optimalAt(plain.X, 1e-6, 0)(res)); err != nil || 2*res.GradCalls > 3*plain.GradCalls {
		t.Errorf("%d gradients, against %d without the constant: %v", res.GradCalls, plain.GradCalls, err)
	}
}
