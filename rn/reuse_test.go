package rn_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func TestErrorsCanBeToldApart(t *testing.T) {
	p := must(problems.Torsion(20))
	one := func(h float64) operator.Operator { return must(operator.NewSparse(1, []int{0}, []int{0}, vec{h})) }
	noisy := p
	noisy.H = operator.Func(400, func(dst, x vec) {
		p.H.Apply(dst, x)
		for i, v := range x {
			dst[i] += 4 * (float64(float32(v)) - v)
		}
	})
	kinds := []error{rn.ErrInput, rn.ErrMemory, rn.ErrUnbounded, rn.ErrLimit, rn.ErrStalled, rn.ErrNumerical}
	for k, tc := range []struct {
		p        rn.Problem
		settings rn.Settings
	}{
		{p, rn.Settings{Tol: -1}},
		{p: rn.Problem{H: operator.Func(1e15, p.H.Apply)}},
		{p: rn.Problem{H: one(-1)}},
		{p, rn.Settings{MaxIter: 1}},
		{noisy, rn.Settings{Tol: 1e-14}},
		{p: rn.Problem{H: one(-1), Lower: vec{1e200}, Upper: vec{huge}}},
	} {
		_, err := rn.Solve(t.Context(), tc.p, &tc.settings)
		for j, kind := range kinds {
			if errors.Is(err, kind) != (j == k) {
				t.Errorf("errors.Is(%v, %v) = %v", err, kind, j != k)
			}
		}
	}
}

// gridded is a function that says that it is on a grid.
type gridded struct {
	operator.Operator
	shape []int
}

func (g gridded) Shape() []int { return g.shape }

func TestProbingObeysTheContextAndKeepsItsCause(t *testing.T) {
	for name, m := range map[string]int{"columns": 11, "scales": 40, "grid": 41} {
		ctx, cancel := context.WithCancelCause(t.Context())
		calls, mine, p := 0, errors.New("mine"), must(problems.Bearing(m))
		exact := p.H
		if p.H = operator.Func(m*m, func(dst, x vec) {
			if exact.Apply(dst, x); calls == 1 {
				cancel(mine)
			}
			calls++
		}); name == "grid" {
			p.H = gridded{p.H, []int{m, m}}
		}
		res, err := rn.Solve(ctx, p, nil)
		if calls > 5 || res == nil || res.Status != rn.Canceled || !errors.Is(err, mine) || !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v after %d products", name, err, calls)
		}
	}
}

func TestShapeThatDoesNotFitCostsOnlyANote(t *testing.T) {
	p := must(problems.ObstacleB(30))
	want, exact := must(rn.Solve(t.Context(), p, nil)), p.H
	for _, shape := range [][]int{{45, 20}, {7, 7}} {
		p.H = gridded{operator.Func(900, exact.Apply), shape}
		res, err := rn.Solve(t.Context(), p, nil)
		if err != nil || !floats.EqualApprox(res.X, want.X, 1e-7) || !strings.Contains(strings.Join(res.Notes, ""), "Shape") {
			t.Errorf("%v: %v", shape, err)
		}
	}
}

// Whichever product it comes at, a cancellation leaves nothing behind.
func TestCancelledSolverIsAsGoodAsNew(t *testing.T) {
	p := must(problems.ObstacleB(40))
	calls, limit, cancel := 0, -1, func() {}
	h := operator.Func(p.H.Dim(), func(dst, x vec) {
		if p.H.Apply(dst, x); calls == limit {
			cancel()
		}
		calls++
	})
	want := must(must(rn.NewSolver(h, nil)).Solve(t.Context(), p.C, p.Lower, p.Upper))
	for after := 0; after < want.Products-1; after += 1 + after/2 {
		var ctx context.Context
		ctx, cancel = context.WithCancel(t.Context())
		solver := must(rn.NewSolver(h, nil))
		calls, limit = 0, after
		if _, err := solver.Solve(ctx, p.C, p.Lower, p.Upper); !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d products: %v", after, err)
		}
		cancel()
		if res := must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper)); !slices.Equal(res.X, want.X) || res.Precond != want.Precond {
			t.Errorf("after %d products: %d steps with %s, and a new solver takes %d with %s", after, res.Iterations, res.Precond, want.Iterations, want.Precond)
		}
	}
}

func TestSolverCopiesItsStart(t *testing.T) {
	p, start := must(problems.Torsion(10)), make(vec, 100)
	solver := must(rn.NewSolver(p.H, &rn.Settings{Start: start}))
	for range 2 {
		start[3] = math.NaN()
		must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper))
		start[3] = 0
		if err := solver.Reset(start); err != nil {
			t.Fatal(err)
		}
	}
}

// The stiffness of the membrane falls, as in a step of a damage model.
func TestUpdateTakesNewValuesOfH(t *testing.T) {
	p := must(problems.ObstacleB(30))
	stiffness := func(scale float64) operator.Operator {
		var rows, cols []int
		var values vec
		for j := range p.H.Dim() {
			r, v := p.H.(operator.HasColumns).Column(j, nil, nil)
			rows, cols, values = append(rows, r...), append(cols, slices.Repeat([]int{j}, len(r))...), append(values, floats.ScaleTo(v, scale, v)...)
		}
		return must(operator.NewSparse(p.H.Dim(), rows, cols, values))
	}
	for _, kind := range []precond.Kind{precond.Auto, precond.IC, precond.Cholesky, precond.AMG} {
		solver := must(rn.NewSolver(stiffness(1), &rn.Settings{Precond: kind}))
		cold := must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper))
		if err := solver.Update(stiffness(0.9)); err != nil {
			t.Fatal(err)
		}
		want := must(rn.Solve(t.Context(), rn.Problem{H: stiffness(0.9), C: p.C, Lower: p.Lower, Upper: p.Upper}, nil))
		if res := must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper)); !floats.EqualApprox(res.X, want.X, 1e-8) || res.Iterations >= cold.Iterations {
			t.Errorf("%v: off by %v after %d steps", kind, floats.Distance(res.X, want.X, inf), res.Iterations)
		}
		if err := solver.Update(laplacian(3, false, 0)); !errors.Is(err, rn.ErrInput) {
			t.Errorf("%v: an H of another order gives %v", kind, err)
		}
	}
}
