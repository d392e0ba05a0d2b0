package rn_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

func TestMinimizeRejectsBadInput(t *testing.T) {
	type (
		problem  = rn.SmoothProblem
		settings = rn.Settings
	)
	hess := func(h operator.Operator, err error) func(*problem, *settings) {
		return func(p *problem, _ *settings) { p.Hess = func([]float64) (operator.Operator, error) { return h, err } }
	}
	skew := func(dst, x []float64) { dst[0], dst[1] = x[0]+x[1], x[1] }
	for want, spoil := range map[string]func(*problem, *settings){
		"a Func or a FuncGrad":     func(p *problem, _ *settings) { p.Func = nil },
		"the Memory, -1,":          func(p *problem, _ *settings) { p.Memory = -1 },
		"one source of curvature":  func(p *problem, s *settings) { hess(nil, nil)(p, s); p.Memory = 5 },
		"no variables":             func(p *problem, s *settings) { p.Lower, p.Upper, s.Start = nil, nil, nil },
		"len(Lower) = 1":           func(p *problem, _ *settings) { p.Lower = []float64{0} },
		"Lower[0] = 1 is above":    func(p *problem, _ *settings) { p.Lower = []float64{1, 0} },
		"Start[1] = NaN":           func(_ *problem, s *settings) { s.Start = []float64{0, math.NaN()} },
		"start, the function is N": func(p *problem, _ *settings) { p.Func = func([]float64) float64 { return math.NaN() } },
		"start, grad[1] = -Inf":    func(p *problem, _ *settings) { p.Grad = func(g, _ []float64) { g[0], g[1] = 0, math.Inf(-1) } },
		"the Hessian is nil":       hess(nil, nil),
		"the Hessian: no luck":     hess(nil, errors.New("no luck")),
		"the Hessian has 3":        hess(operator.Func(3, skew), nil),
		"not symmetric":            hess(operator.Func(2, skew), nil),
		"it needs a grid":          func(_ *problem, s *settings) { s.Precond = precond.Multigrid },
	} {
		rosenbrock, _ := boundedRosenbrock()
		p, s := rosenbrock.problem(t, "differences"), settings{Start: rosenbrock.start}
		spoil(&p, &s)
		if res, err := rn.Minimize(t.Context(), p, &s); res != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want no result and an error with %q", err, want)
		}
	}
}

func longRosenbrock() nlp {
	const n = 20
	p := gonumNLP(functions.ExtendedRosenbrock{}, slices.Repeat([]float64{-1.2, 1}, n/2)...)
	p.l, p.u = copiesOf(n, -2), copiesOf(n, 0.9)
	return p
}

func TestMinimizeLimits(t *testing.T) {
	p, enough := longRosenbrock(), errors.New("enough")
	failing := p.problem(t, "matrix")
	sound, calls := failing.Hess, 0
	failing.Hess = func(x []float64) (operator.Operator, error) {
		if calls++; calls > 2 {
			return nil, enough
		}
		return sound(x)
	}
	gonum := rn.FromGonum(optimize.Problem{Func: p.f, Grad: p.grad, Status: func() (optimize.Status, error) { return optimize.Failure, enough }}, p.l, p.u)
	uphill := p.problem(t, "differences")
	uphill.Grad = func(g, x []float64) { floats.ScaleTo(g, -1, p.gradient(x)) }
	for _, tc := range []struct {
		problem  rn.SmoothProblem
		settings rn.Settings
		status   rn.Status
		cause    error
	}{
		{p.problem(t, "lbfgs"), rn.Settings{MaxIter: 3}, rn.IterationLimit, nil},
		{p.problem(t, "differences"), rn.Settings{Timeout: 1}, rn.TimeLimit, context.DeadlineExceeded},
		{p.problem(t, "products"), rn.Settings{Callback: func(rn.Progress) error { return enough }}, rn.Canceled, enough},
		{gonum, rn.Settings{}, rn.Canceled, enough},
		{failing, rn.Settings{}, rn.NumericalError, enough},
		{uphill, rn.Settings{}, rn.Stalled, nil},
	} {
		tc.settings.Start = copiesOf(20, -1)
		res, err := rn.Minimize(t.Context(), tc.problem, &tc.settings)
		if res == nil || err == nil || res.Status != tc.status || tc.cause != nil && !errors.Is(err, tc.cause) {
			t.Errorf("got %v, want %v", err, tc.status)
		} else if f := p.f(res.X); res.Objective != f || f > p.f(tc.settings.Start)*(1+1e-11) {
			t.Errorf("%v: the objective is %v, reported as %v", tc.status, f, res.Objective)
		}
	}
}

func TestMinimizeReportsProgressAndCalls(t *testing.T) {
	p := longRosenbrock()
	var values, gradients, reports int
	counted, last := p.problem(t, "differences"), math.Inf(1)
	counted.Func = func(x []float64) float64 { values++; return p.f(x) }
	counted.Grad = func(g, x []float64) { gradients++; p.grad(g, x) }
	res, err := rn.Minimize(t.Context(), counted, &rn.Settings{Callback: func(q rn.Progress) error {
		if q.Iterations != reports || q.Objective != p.f(q.X) || q.Objective > last*(1+1e-11) {
			t.Errorf("report %d, after %v: %+v", reports, last, q)
		}
		reports, last = reports+1, q.Objective
		return nil
	}})
	if err != nil || res.FuncCalls != values || res.GradCalls != gradients || res.Iterations != reports-1 {
		t.Errorf("%v: %+v, after %d values, %d gradients and %d reports", err, res, values, gradients, reports)
	}
}

// After the context is done, only the point to be returned is evaluated.
func TestMinimizeStopsBetweenCalls(t *testing.T) {
	p := longRosenbrock()
	for _, source := range []string{"differences", "lbfgs"} {
		for limit := 1; ; limit += 1 + limit/8 {
			ctx, cancel := context.WithCancel(t.Context())
			calls, slow := 0, p.problem(t, source)
			count := func() {
				if calls++; calls == limit {
					cancel()
				}
			}
			slow.Func = func(x []float64) float64 { count(); return p.f(x) }
			slow.Grad = func(g, x []float64) { count(); p.grad(g, x) }
			slow.CheckGrad = true
			res, err := rn.Minimize(ctx, slow, &rn.Settings{Start: p.start})
			if cancel(); err == nil {
				if err := p.minimised(res); err != nil {
					t.Errorf("%s, cancelled at call %d: %v", source, limit, err)
				}
				break
			}
			if res == nil || res.Status != rn.Canceled || calls > limit+2 || res.Objective != p.f(res.X) {
				t.Fatalf("%s, cancelled at call %d: %v after %d calls", source, limit, err, calls)
			}
		}
	}
}

func TestFromGonumUsesTheHessian(t *testing.T) {
	f := functions.Wood{}
	p := rn.FromGonum(optimize.Problem{Func: f.Func, Grad: f.Grad, Hess: f.Hess}, copiesOf(4, 0), copiesOf(4, 3))
	res, err := rn.Minimize(t.Context(), p, &rn.Settings{Start: copiesOf(4, 2)})
	if err := errors.Join(err, optimalAt(copiesOf(4, 1), 1e-4, 0)(res)); err != nil {
		t.Fatal(err)
	}
	// Differences would take at least five gradients a step.
	if res.GradCalls > 3*res.Iterations {
		t.Errorf("%d gradients in %d steps", res.GradCalls, res.Iterations)
	}
}

func TestMinimizeWithEachPreconditioner(t *testing.T) {
	p := longRosenbrock()
	for _, kind := range slices.DeleteFunc(precond.Kinds(), func(k precond.Kind) bool { return k == precond.Multigrid }) {
		for _, source := range curvatureSources {
			res, err := rn.Minimize(t.Context(), p.problem(t, source), &rn.Settings{Start: p.start, Precond: kind})
			if err == nil {
				err = p.minimised(res)
			}
			if err != nil {
				t.Errorf("%v with %s: %v", kind, source, err)
			}
		}
	}
}

func TestMinimizeIsTheSameOnAnyThreads(t *testing.T) {
	// A loop is shared among threads from 2¹⁵ elements on.
	p, want := entropyNLP(floats.Span(make([]float64, 1<<16), -1, 1), nil, false)
	var first []float64
	for _, threads := range []int{1, 3} {
		res, err := rn.Minimize(t.Context(), p.problem(t, "differences"), &rn.Settings{Threads: threads})
		if err := errors.Join(err, optimalAt(want, 1e-7, 0)(res)); err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = res.X
		} else if !slices.Equal(first, res.X) {
			t.Error("the solutions differ")
		}
	}
}

// A gradient in single precision can give only so many digits, but must give those.
func TestMinimizeInSinglePrecision(t *testing.T) {
	exact, want := entropyNLP(floats.Span(make([]float64, 30), -1, 1), nil, false)
	p := exact
	rounded := func(x []float64) (y []float64) {
		for _, v := range x {
			y = append(y, float64(float32(v)))
		}
		return y
	}
	p.f = func(x []float64) float64 { return float64(float32(exact.f(rounded(x)))) }
	p.grad = func(g, x []float64) { copy(g, rounded(exact.gradient(rounded(x)))) }
	p.everyWay(t, optimalAt(want, 1e-5, 0))
}
