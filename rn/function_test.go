package rn_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func TestConvolutionBehindAFunctionStartsFromCoarserGrids(t *testing.T) {
	p := must(problems.Rough(64, -1))
	p.H = must(operator.AssumeSemidefinite(operator.Func(p.H.Dim(), p.H.Apply)))
	levels := 0
	got := must(rn.Solve(t.Context(), p, &rn.Settings{Callback: func(at rn.Progress) error {
		levels = max(levels, at.Level)
		return nil
	}}))
	want := must(rn.Solve(t.Context(), p, &rn.Settings{Precond: precond.Jacobi}))
	if d := floats.Distance(got.X, want.X, math.Inf(1)); levels == 0 || !(d < 1e-6*floats.Max(want.X)) || got.Products >= want.Products {
		t.Errorf("%d coarser grids, an error of %g, and %d products against %d", levels, d, got.Products, want.Products)
	}
}
