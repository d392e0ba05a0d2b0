package matrix

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

type stored interface {
	linop.Streamer
	linop.Diagonaler
	linop.Columner
	linop.Semidefiniter
}

func both(n int, data []float64, semidefinite bool) []stored {
	var rows, cols []int
	var values []float64
	for k, v := range data {
		if v != 0 {
			rows, cols, values = append(rows, k/n), append(cols, k%n), append(values, v)
		}
	}
	return []stored{NewDense(n, data, semidefinite), NewSparse(sparse.FromTriplets(n, n, rows, cols, values), semidefinite)}
}

func TestMatchesGonumOnAnyThreads(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 7, 9, 130, 601} {
		a, x := mat.NewDense(n, n, nil), make([]float64, n)
		for i := range n {
			x[i] = rng.NormFloat64()
			for j := range i + 1 {
				v := float64(rng.IntN(3) - 1)
				a.Set(i, j, v)
				a.Set(j, i, v)
			}
		}
		want := mat.NewVecDense(n, nil)
		want.MulVec(a, mat.NewVecDense(n, x))
		for _, h := range both(n, a.RawMatrix().Data, false) {
			got := make([]float64, n)
			if h.Apply(got, x); !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
				t.Errorf("%T of order %d: the product differs", h, n)
			}
			if one, three := curvature(t, h, x, 1), curvature(t, h, x, 3); one != three {
				t.Errorf("%T of order %d: xᵀHx = %v on one thread and %v on three", h, n, one, three)
			}
			h.Diagonal(got)
			for j := range n {
				column := make([]float64, n)
				rows, values := h.Column(j, nil, nil)
				for k, i := range rows {
					column[i] += values[k]
				}
				if got[j] != a.At(j, j) || !slices.Equal(column, a.RawRowView(j)) {
					t.Fatalf("%T of order %d: column %d or its diagonal entry differs", h, n, j)
				}
			}
		}
	}
}

func curvature(t *testing.T, h stored, x []float64, threads int) float64 {
	b, err := linop.Of(h, team.New(threads))
	if err != nil {
		t.Fatal(err)
	}
	xhx, _ := b.Curvature(x)
	return xhx
}

func TestSemidefinite(t *testing.T) {
	for _, tc := range []struct {
		data           []float64
		declared, want bool
	}{
		{[]float64{0, 0, 0, 0}, false, true},
		{[]float64{1, -1, -1, 1}, false, true},
		{[]float64{1, -1, -1, 1 - 1e-12}, false, false},
		{[]float64{1, 0, 0, -1e-300}, false, false},
		{[]float64{0, 1, 1, 0}, false, false},
		{[]float64{1, 2, 2, 5}, false, false},
		{[]float64{1, 2, 2, 5}, true, true},
	} {
		for _, h := range both(2, tc.data, tc.declared) {
			if h.Semidefinite() != tc.want {
				t.Errorf("%T %+v", h, tc)
			}
		}
	}
}
