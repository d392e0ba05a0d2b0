package operator_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
)

// blackBox returns the bare operator of some couplings, which counts its products.
func blackBox(g operator.Grid, couplings []operator.Coupling, products *int) operator.Operator {
	return operator.Func(nodes(g.Shape), func(dst, x []float64) {
		*products++
		clear(dst)
		eachEntry(g, couplings, func(i, j int, v float64) { dst[i] += v * x[j] })
	})
}

func laplacian(dims int) []operator.Coupling {
	return []operator.Coupling{constant(float64(2*dims), 0, 0, 0), constant(-1, 1, 0, 0), constant(-1, 0, 1, 0), constant(-1, 0, 0, 1)}[:1+dims]
}

var plate = []operator.Coupling{
	constant(20, 0, 0, 0), constant(-8, 1, 0, 0), constant(-8, 0, 1, 0),
	constant(2, 1, 1, 0), constant(2, 1, -1, 0), constant(1, 2, 0, 0), constant(1, 0, 2, 0),
}

func TestOnGridRecoversAnyStencil(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		g, couplings := drawStencil(t, drawShape(t), false)
		want := assemble(g, couplings)
		n := nodes(g.Shape)
		// The prober looks first at the middle node and the first one.
		holes := rapid.SliceOfN(rapid.OneOf(rapid.IntRange(0, n-1), rapid.Just(0), rapid.Just(n/2)), 0, 3).Draw(t, "holes")
		for _, i := range holes {
			want.SetRow(i, make([]float64, n))
			want.SetCol(i, make([]float64, n))
		}
		want.Scale(math.Pow10(rapid.IntRange(-100, 100).Draw(t, "exponent")), want)
		h, err := operator.OnGrid(bare(want), g.Shape...)
		if err != nil {
			t.Fatal(err)
		}
		agree(t, h, want)
		agree(t, must(operator.Scale(1, h)), want)
	})
}

func TestOnGridOnEverySmallTorus(t *testing.T) {
	for code := range 7 * 7 * 4 {
		g := operator.Grid{Shape: []int{1 + code%7, 1 + code/7%7}, Periodic: [3]bool{code/49&1 == 1, code/49&2 == 2}}
		for _, couplings := range [][]operator.Coupling{laplacian(2), plate} {
			want := assemble(g, couplings)
			h, err := operator.OnGrid(bare(want), g.Shape...)
			if err != nil {
				t.Fatalf("%v: %v", g, err)
			}
			agree(t, h, want)
		}
	}
}

func TestOnGridProducts(t *testing.T) {
	varying := func(couplings []operator.Coupling, n int) []operator.Coupling {
		ramp := make([]float64, n)
		for i := range ramp {
			ramp[i] = float64(30 + i)
		}
		return append([]operator.Coupling{{Values: ramp}}, couplings[1:]...)
	}
	square, cube := operator.Grid{Shape: []int{13, 11}}, operator.Grid{Shape: []int{7, 6, 5}}
	torus := operator.Grid{Shape: []int{13, 11}, Periodic: [3]bool{true, true}}
	for name, tc := range map[string]struct {
		g         operator.Grid
		couplings []operator.Coupling
		want      int
	}{
		"constant":            {square, laplacian(2), 4},
		"constant cube":       {cube, laplacian(3), 4},
		"constant torus":      {torus, laplacian(2), 4},
		"constant plate":      {torus, plate, 4},
		"varying five-point":  {square, varying(laplacian(2), 143), 4 + 2 + 5},
		"varying seven-point": {cube, varying(laplacian(3), 210), 4 + 3 + 7},
		"varying plate":       {square, varying(plate, 143), 4 + 2 + 25},
	} {
		var products int
		h := must(operator.OnGrid(blackBox(tc.g, tc.couplings, &products), tc.g.Shape...))
		if agree(t, h, assemble(tc.g, tc.couplings)); products != tc.want {
			t.Errorf("%s: %d products, want %d", name, products, tc.want)
		}
	}
}

func TestOnGridKeepsNothingForConstants(t *testing.T) {
	live := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	g := operator.Grid{Shape: []int{60000}, Periodic: [3]bool{true}}
	before := live()
	h := must(operator.OnGrid(blackBox(g, laplacian(1), new(int)), g.Shape...))
	if kept := live() - before; kept > h.Dim() {
		t.Errorf("%d bytes are kept for %d nodes", kept, h.Dim())
	}
	runtime.KeepAlive(h)
}

func TestOnGridKeepsADeclaration(t *testing.T) {
	g := operator.Grid{Shape: []int{6, 7}}
	h := blackBox(g, plate, new(int))
	if must(operator.OnGrid(h, 6, 7)).Semidefinite() {
		t.Error("a plate is not diagonally dominant")
	}
	if s := must(operator.OnGrid(must(operator.AssumeSemidefinite(h)), 6, 7)); !s.Semidefinite() || !slices.Equal(s.Shape(), g.Shape) {
		t.Errorf("semidefinite = %v, shape = %v", s.Semidefinite(), s.Shape())
	}
}

func TestOnGridErrors(t *testing.T) {
	g := operator.Grid{Shape: []int{20, 9}}
	sound := bare(assemble(g, laplacian(2)))
	edited := func(edit func(a *mat.Dense)) error {
		a := assemble(g, laplacian(2))
		edit(a)
		return errorOf(operator.OnGrid(bare(a), g.Shape...))
	}
	followed := func(after func(dst, old, x []float64)) error {
		return errorOf(operator.OnGrid(operator.Func(180, func(dst, x []float64) {
			old := slices.Clone(dst)
			sound.Apply(dst, x)
			after(dst, old, x)
		}), g.Shape...))
	}
	wantErrors(t, map[string]error{
		"H is nil":                               errorOf(operator.OnGrid(operator.Func(4, nil), 4)),
		"has 0 axes":                             errorOf(operator.OnGrid(sound)),
		"has 200 nodes, but H has 180 variables": errorOf(operator.OnGrid(sound, 20, 10)),
		"try the shape [20 9]":                   errorOf(operator.OnGrid(sound, 9, 20)),
		"a distance of 3 where the limit is 2":   errorOf(operator.OnGrid(bare(assemble(g, append(laplacian(2), constant(1, 3, 0, 0)))), 20, 9)),
		"[170, 25] = 7":                          edited(func(a *mat.Dense) { a.Set(25, 170, 7); a.Set(170, 25, 7) }),
		"H[45, 46] = -3":                         edited(func(a *mat.Dense) { a.Set(45, 46, -3) }),
		"to 13 digits":                           edited(func(a *mat.Dense) { a.Set(45, 46, -1-1e-11) }),
		"element 7 of H·0 is 1":                  followed(func(dst, _, _ []float64) { dst[7]++ }),
		"does not overwrite dst[9]":              followed(func(dst, old, _ []float64) { dst[9] += old[9] }),
		"changes x[3]":                           followed(func(_, _, x []float64) { x[3] = 0 }),
		"not linear: element 5":                  followed(func(dst, _, x []float64) { dst[5] += x[5] * x[5] }),
		"dst[6] = NaN":                           followed(func(dst, _, _ []float64) { dst[6] = math.NaN() }),
	})
}

func TestOnGridContextStopsCalling(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	calls, mine := 0, errors.New("mine")
	h := operator.Func(400, func(dst, x []float64) {
		if calls++; calls == 5 {
			cancel(mine)
		}
		for i := range x {
			dst[i] = float64(i+1) * x[i]
		}
	})
	_, err := operator.OnGridContext(ctx, h, operator.Grid{Shape: []int{20, 20}})
	if calls != 5 || !errors.Is(err, mine) || !errors.Is(err, context.Canceled) {
		t.Errorf("%d calls, and the error %v", calls, err)
	}
}

func TestOnlyAMisfitIsErrNotStencil(t *testing.T) {
	for _, tc := range []struct {
		name   string
		apply  func(dst, x []float64)
		misfit bool
	}{
		{"far entries", func(dst, x []float64) { copy(dst, x); dst[0] += x[9]; dst[9] += x[0] }, true},
		{"unsymmetric", func(dst, x []float64) { copy(dst, x); dst[0] += x[1] }, false},
	} {
		_, err := operator.OnGrid(operator.Func(20, tc.apply), 20)
		if err == nil || errors.Is(err, operator.ErrNotStencil) != tc.misfit {
			t.Errorf("%s: %v", tc.name, err)
		}
	}
}
