package operator_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

func TestOnMeshKeepsCapabilitiesAndSurvivesAlgebra(t *testing.T) {
	sparse := must(operator.NewSparse(4, []int{0, 1, 2, 3}, []int{0, 1, 2, 3}, []float64{1, 2, 3, -4}))
	dense := must(operator.FromSymmetric(mat.NewSymDense(4, slices.Repeat([]float64{1}, 16))))
	for name, h := range map[string]operator.Operator{"sparse": sparse, "dense": dense, "function": operator.Func(4, sparse.Apply)} {
		coords := []float64{0, 0, 1, 0}
		on := must(operator.OnMesh(h, operator.Mesh{Coords: coords, Dim: 2}))
		coords[2] = 7
		_, had := h.(operator.Matrix)
		if _, has := on.(operator.Matrix); has != had || linop.MeshOf(h).Known() {
			t.Errorf("%s: the capabilities or the argument changed", name)
		}
		x, want, got := []float64{1, 2, 3, 4}, make([]float64, 4), make([]float64, 4)
		h.Apply(want, x)
		if on.Apply(got, x); !slices.Equal(got, want) {
			t.Errorf("%s: Hx = %v, want %v", name, got, want)
		}
		for k, derived := range []operator.Operator{
			on, must(operator.Scale(2, on)), must(operator.AssumeSemidefinite(on)), must(operator.Sum(h, on)),
		} {
			if m := linop.MeshOf(derived); m.Components != 2 || !slices.Equal(m.Coords, []float64{0, 0, 1, 0}) {
				t.Errorf("%s, case %d: the mesh is %+v", name, k, m)
			}
		}
	}
	declared := must(operator.AssumeSemidefinite(must(operator.OnMesh(sparse, operator.Mesh{Components: 2}))))
	if declared.(linop.Assembled).CSR() != sparse.(linop.Assembled).CSR() || sparse.Semidefinite() {
		t.Error("the entries were copied, or the argument changed")
	}
}

func TestOnMeshRefusesWhatDoesNotFit(t *testing.T) {
	h := operator.Func(6, func(dst, x []float64) { copy(dst, x) })
	for want, mesh := range map[string]operator.Mesh{
		"6 variables, which do not make nodes of 4": {Components: 4},
		"nodes of -1":                         {Components: -1},
		"Dim = 0":                             {Coords: make([]float64, 6)},
		"5 coordinates do not make rows of 2": {Coords: make([]float64, 5), Dim: 2},
		"of 2 nodes, but H's 6 variables make 3 nodes": {Coords: make([]float64, 4), Dim: 2, Components: 2},
		"of 4 nodes, which cannot share H's 6":         {Coords: make([]float64, 8), Dim: 2},
		"Coords[1] = NaN":                              {Coords: []float64{0, math.NaN()}, Dim: 1},
		"NearNull[0] has 2 elements, but H has 6":      {NearNull: [][]float64{{1, 1}}},
		"NearNull[0] is zero":                          {NearNull: [][]float64{make([]float64, 6)}},
		"9 near-null vectors":                          {NearNull: make([][]float64, 9)},
	} {
		if _, err := operator.OnMesh(h, mesh); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func TestOnMeshFindsThePlaneOfAFlatMesh(t *testing.T) {
	h := must(operator.OnMesh(operator.Func(4, func(dst, x []float64) { copy(dst, x) }), operator.Mesh{Coords: []float64{1, 2, 0, 3, 4, 0}, Dim: 3}))
	if m := linop.MeshOf(h); m.Dim != 2 || m.Components != 2 || !slices.Equal(m.Coords, []float64{1, 2, 3, 4}) {
		t.Errorf("the mesh is %+v", m)
	}
}
