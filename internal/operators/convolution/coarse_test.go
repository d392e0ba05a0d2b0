package convolution

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
)

func decaying(t *testing.T, shape fft.Shape, periodic bool) *Operator {
	h, err := New(team.New(0), shape, periodic, shape, func(d Offset) float64 {
		return math.Exp(-0.8 * math.Sqrt(float64(d[0]*d[0]+2*d[1]*d[1]+d[2]*d[2])))
	})
	if err != nil {
		t.Fatal(err)
	}
	if h, err = Combine([]*Operator{h}, 1, []float64{-h.least * 0.9}, true); err != nil {
		t.Fatal(err)
	}
	return h
}

// PᵀDP and its lumped form agree on a constant.
func TestCoarserKeepsTheDiagonal(t *testing.T) {
	threads, plain := team.New(1), decaying(t, fft.Shape{12, 18, 1}, true)
	springs := sparsetest.Random(plain.Dim(), 1)
	floats.Mul(springs, springs)
	floats.Scale(1e-3, springs)
	h, err := Combine([]*Operator{plain}, 1, springs, true)
	if err != nil {
		t.Fatal(err)
	}
	coarse, p := h.Coarser(threads)
	fine, got, want := make([]float64, h.Dim()), make([]float64, coarse.Dim()), make([]float64, coarse.Dim())
	h.Apply(fine, slices.Repeat([]float64{1}, h.Dim()))
	p.Restrict(threads, want, fine)
	if coarse.Apply(got, slices.Repeat([]float64{1}, len(got))); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("the error is %g", floats.Distance(got, want, math.Inf(1)))
	}
}

// The coarse vector keeps clear of free edges, where the operators differ.
func TestCoarserIsGalerkin(t *testing.T) {
	threads := team.New(2)
	for _, tc := range []struct {
		shape    fft.Shape
		periodic bool
	}{
		{fft.Shape{40, 1, 1}, true}, {fft.Shape{12, 18, 1}, true}, {fft.Shape{8, 3, 10}, true},
		{fft.Shape{41, 1, 1}, false}, {fft.Shape{14, 19, 1}, false}, {fft.Shape{1, 11, 12}, false},
	} {
		h := decaying(t, tc.shape, tc.periodic)
		coarse, p := h.Coarser(threads)
		shape := coarse.(*Operator).shape
		mask := func(v []float64) []float64 {
			for i := range v {
				for a, at := range place(i, shape) {
					if !tc.periodic && shape[a] > 1 && (at == 0 || at == shape[a]-1) {
						v[i] = 0
					}
				}
			}
			return v
		}
		x, fine := mask(sparsetest.Random(coarse.Dim(), 1)), make([]float64, h.Dim())
		got, want := make([]float64, len(x)), make([]float64, len(x))
		p.Interpolate(threads, fine, x)
		if p.Inject(threads, got, fine); !floats.Equal(got, x) {
			t.Errorf("%+v: injection does not undo interpolation", tc)
		}
		h.Apply(fine, fine)
		p.Restrict(threads, want, fine)
		if coarse.Apply(got, x); !floats.EqualApprox(mask(got), mask(want), 1e-12) {
			t.Errorf("%+v: the error is %g", tc, floats.Distance(got, want, math.Inf(1)))
		}
		if p.Inject(threads, got, []float64{math.Inf(1)}); floats.Min(got) != math.Inf(1) {
			t.Errorf("%+v: an infinite tile gives %v", tc, floats.Min(got))
		}
	}
}
