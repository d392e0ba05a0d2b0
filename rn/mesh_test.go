package rn_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// Each test here counts the work on a kind of finite-element problem.

func asMatrix(p fem.Problem) operator.Operator {
	h := must(operator.NewCSR(p.H.Start, p.H.Index, p.H.Value))
	return must(operator.OnMesh(h, operator.Mesh{Coords: p.Mesh.Coords, Dim: p.Mesh.Dim}))
}

func asStencil(t *testing.T, p fem.Problem) operator.Operator {
	return must(operator.OnGridContext(t.Context(), asMatrix(p), operator.Grid{Shape: p.Shape(), Components: p.Mesh.Components}))
}

// solveMesh solves a problem whose H has this form, and checks the point against the matrix.
func solveMesh(t *testing.T, p fem.Problem, h operator.Operator, kind precond.Kind) *rn.Result {
	t.Helper()
	res, err := rn.Solve(t.Context(), rn.Problem{H: must(operator.AssumeSemidefinite(h)), C: p.C, Lower: p.Lower, Upper: p.Upper}, &rn.Settings{Precond: kind})
	if err != nil {
		t.Fatal(err)
	}
	if _, residual := p.Judge(res.X); !(residual <= 1e-8) {
		t.Errorf("the residual is %g", residual)
	}
	t.Logf("%d unknowns: %d steps and %d CG iterations under %s", len(res.X), res.Iterations, res.CGIterations, res.Precond)
	return res
}

// The body must fall a long way, and then three rigid motions stay free.
func TestFloatingBodyCostsLittleMore(t *testing.T) {
	for _, m := range []int{12, 20} {
		if m > 12 && testing.Short() {
			continue
		}
		p := fem.Cube(3, m).Contact(0.3, true)
		if res := solveMesh(t, p, asMatrix(p), precond.Auto); res.Iterations > 12 || res.CGIterations > 65 {
			t.Error("as a matrix, that is too many")
		}
		if res := solveMesh(t, p, asStencil(t, p), precond.Auto); res.CGIterations > 45 {
			t.Error("as a stencil, that is too many")
		}
	}
}

// At an even m, nodes on the planes of symmetry have a displacement and a load that are both zero.
func TestContactOnPlanesOfSymmetry(t *testing.T) {
	if testing.Short() {
		t.Skip("nine solves in three dimensions")
	}
	for _, kind := range []precond.Kind{precond.Jacobi, precond.AMG, precond.Multigrid} {
		var iterations [3]int
		for k := range iterations {
			iterations[k] = must(rn.Solve(t.Context(), must(problems.Hertz(15+k)), &rn.Settings{Precond: kind})).CGIterations
		}
		if t.Log(kind, iterations); 2*iterations[1] > 3*max(iterations[0], iterations[2]) {
			t.Errorf("%v: %v CG iterations at m = 15, 16 and 17", kind, iterations)
		}
	}
}

// No two cells are alike, so a table of the coefficients would take over 300 bytes an unknown.
func TestFunctionTooLargeToTabulateKeepsMultigrid(t *testing.T) {
	if testing.Short() {
		t.Skip("needs 4 MB of coefficients")
	}
	side := fem.Graded(17, 1.5)
	p := fem.Box{side, side, side}.Contact(0.3, false)
	function := operator.Func(len(p.C), asMatrix(p).Apply)
	h := must(operator.OnGridContext(t.Context(), function, operator.Grid{Shape: p.Shape(), Components: 3}))
	_, tabulated := h.(operator.Stencil)
	if res := solveMesh(t, p, h, precond.Auto); tabulated || res.Precond != "multigrid" || res.CGIterations > 40 {
		t.Errorf("tabulated: %t", tabulated)
	}
}

func TestNearlyDegenerateContactFinishesInTime(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a mesh on which reflective steps crawl")
	}
	p := fem.Quadratic(128)
	if res := solveMesh(t, p, asMatrix(p), precond.Auto); res.Iterations > 28 {
		t.Errorf("%d steps", res.Iterations)
	}
}

// A plate touches along thin arcs. Working-set steps would move those by a cell at a time.
func TestStepsOnAPlateStayLevel(t *testing.T) {
	for _, m := range []int{64, 256} {
		if m > 64 && testing.Short() {
			continue
		}
		p := fem.Plate(m)
		if res := solveMesh(t, p, asStencil(t, p), precond.Auto); res.Iterations > 20 || res.CGIterations > 200 {
			t.Error("that is too many")
		}
	}
}

func TestBiharmonicWeightsMatchTheDirectSolution(t *testing.T) {
	p := fem.Weights(24)
	got, want := solveMesh(t, p, asMatrix(p), precond.AMG), solveMesh(t, p, asMatrix(p), precond.Cholesky)
	if !(math.Abs(got.Objective/want.Objective-1) <= 1e-10) || got.AtLower <= 7 {
		t.Errorf("the objective is %v with %d at zero, want %v", got.Objective, got.AtLower, want.Objective)
	}
}

// Far from its handle a weight is zero, with no multiplier, and working-set steps cannot settle that.
func TestBiharmonicWeightsFinishInTheInterior(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a mesh on which the finish fails")
	}
	p := fem.Weights(125)
	if res := solveMesh(t, p, asMatrix(p), precond.Auto); res.Iterations > 60 {
		t.Errorf("%d steps", res.Iterations)
	}
}

// The built-in problem is never assembled, and shares no code with the matrix.
func TestHertzIsTheAssembledProblem(t *testing.T) {
	for _, m := range []int{1, 2, 4, 8} { // powers of two give both the same bounds, to the bit
		t.Run(fmt.Sprint(m), func(t *testing.T) {
			res := must(rn.Solve(t.Context(), must(problems.Hertz(m)), nil))
			if q, residual := fem.Cube(3, m).Contact(0.3, false).Judge(res.X); !(residual <= 1e-8 && math.Abs(q/res.Objective-1) <= 1e-12) {
				t.Errorf("the residual is %g, and the objective %v, reported as %v", residual, q, res.Objective)
			}
		})
	}
}
