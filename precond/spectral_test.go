package precond_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// halfSpace has eigenvalues from about 1/4 to 100.
func halfSpace(t *testing.T, boundary operator.Boundary, shape ...int) operator.Operator {
	return must(operator.NewFourierMultiplier(func(q []float64) float64 { return 1 / (0.01 + floats.Norm(q, 2)) }, shape, boundary))(t)
}

func TestSpectralIsDefiniteForAnyShift(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 4), 1, 3).Draw(rt, "shape")
		scale := rapid.SampledFrom([]float64{1, 1e-60, 1e60}).Draw(rt, "scale")
		h := must(operator.Scale(scale, halfSpace(t, operator.Boundary(rapid.IntRange(1, 2).Draw(rt, "boundary")), shape...)))(t)
		shift := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0.1, 100, 1e200, math.Inf(1)}), h.Dim(), h.Dim()).Draw(rt, "shift")
		shift[0] = min(shift[0], 100)
		var moving []int
		for i, v := range shift {
			if v <= 100 {
				moving = append(moving, i)
			}
		}
		floats.Scale(scale, shift)
		m := must(precond.Auto.New(t.Context(), h))(t)
		if err := m.Update(shift); err != nil {
			rt.Fatal(err)
		}
		inverse := denseOf(m.Apply, h.Dim(), moving)
		inverse.Scale(scale, inverse)
		if !mat.EqualApprox(inverse, inverse.T(), 1e-12) || !new(mat.Cholesky).Factorize(mat.NewSymDense(len(moving), inverse.RawMatrix().Data)) {
			rt.Fatal("M⁻¹ is not symmetric and positive definite")
		}
	})
}

func TestSpectralRespectsTheShift(t *testing.T) {
	const side = 48
	h := halfSpace(t, operator.BoundaryPeriodic, side, side)
	island := func(inside, outside float64) []float64 {
		shift := slices.Repeat([]float64{outside}, side*side)
		for i := range shift {
			if math.Hypot(float64(i%side-20), float64(i/side-20)) < 15 {
				shift[i] = inside
			}
		}
		return shift
	}
	m := must(precond.Auto.New(t.Context(), h))(t)
	for _, tc := range []struct {
		shift []float64
		most  int
	}{{island(0, 0), 1}, {island(3, 3), 1}, {island(0, math.Inf(1)), 14}, {island(0, 1e4), 16}, {island(2, 1e4), 12}} {
		if err := m.Update(tc.shift); err != nil {
			t.Fatal(err)
		}
		res := must(pcg.NewSolver(h))(t).Solve(t.Context(), make([]float64, side*side), sparsetest.Random(side*side, 1), tc.shift, m, pcg.Settings{Tol: 1e-8})
		if res.Reason != pcg.Converged || res.Iterations > tc.most {
			t.Errorf("shifts from %v to %v: %+v, want %d iterations", slices.Min(tc.shift), slices.Max(tc.shift), res, tc.most)
		}
	}
}

func TestAutoRecognisesAConvolution(t *testing.T) {
	for _, shape := range [][]int{{1500}, {50, 36}, {12, 15, 10}} {
		for _, boundary := range []operator.Boundary{operator.BoundarySame, operator.BoundaryPeriodic} {
			h := halfSpace(t, boundary, shape...)
			for _, h := range []operator.Operator{h, operator.Func(h.Dim(), h.Apply)} {
				p, want := planted(h)
				res := must(rn.Solve(t.Context(), p, &rn.Settings{Tol: 1e-11}))(t)
				if d := floats.Distance(res.X, want, math.Inf(1)); res.Precond != "spectral" || !(d < 1e-6) {
					t.Errorf("%v, boundary %d, %T: the error is %g, with %s", shape, boundary, h, d, res.Precond)
				}
			}
		}
	}
}

// products returns how many a solve takes to reach a planted solution, and with what.
func products(t *testing.T, h operator.Operator, kind precond.Kind) (count int, with string) {
	t.Helper()
	p, want := planted(must(operator.AssumeSemidefinite(h))(t))
	for i, v := range want { // a small contact set leaves the systems hard
		if v == 0 && i > len(want)/50 {
			p.Lower[i] = -100
			p.C[i]--
		}
	}
	res := must(rn.Solve(t.Context(), p, &rn.Settings{Precond: kind, Tol: 1e-10}))(t)
	if d := floats.Distance(res.X, want, math.Inf(1)); !(d < 1e-5) {
		t.Errorf("the error is %g, with %s", d, res.Precond)
	}
	return res.Products, res.Precond
}

// The kernel of a fractional Laplacian fades so fast that its rows look sparse.
func TestFunctionsThatAreNearlyAConvolution(t *testing.T) {
	const side, n = 48, 48 * 48
	fractional := must(operator.NewFourierMultiplier(func(q []float64) float64 {
		return math.Pow(floats.Norm(q, 2), 1.8)
	}, []int{side, side}, operator.BoundarySame))(t)
	springs, insulation := sparsetest.Random(n, 5), make([]float64, n)
	fractional.Apply(insulation, slices.Repeat([]float64{-1}, n))
	for i := range springs {
		springs[i], insulation[i] = 0.002*(1+springs[i]), insulation[i]+1e-3
	}
	for name, diagonal := range map[string][]float64{"plain": {0}, "on springs": springs, "insulated": insulation} {
		h := must(operator.AddDiagonal(fractional, diagonal...))(t)
		jacobi, _ := products(t, h, precond.Jacobi)
		for _, h := range []operator.Operator{h, operator.Func(n, h.Apply)} {
			if count, with := products(t, h, precond.Auto); with != "spectral" || count > jacobi/4 {
				t.Errorf("%s, %T: %d products with %s, and %d with jacobi", name, h, count, with, jacobi)
			}
		}
	}
}

// Two columns of this H are those of a convolution along one axis, whose inverse
// would be far worse than Jacobi's method.
func TestFalseConvolutionIsRefused(t *testing.T) {
	var calls int
	h := function(sparsetest.Diffusion(48, true, sparsetest.Unit), &calls, func(dst, x []float64) {
		floats.AddConst(floats.Sum(x)/float64(len(x)), dst)
	})
	jacobi, _ := products(t, h, precond.Jacobi)
	if count, with := products(t, h, precond.Auto); with == "spectral" || count > jacobi/2 {
		t.Errorf("%d products with %s, and %d with jacobi", count, with, jacobi)
	}
}

// A spring is not in the symbol.
func TestOnlyAWholeModelIsMultilevel(t *testing.T) {
	h := halfSpace(t, operator.BoundaryPeriodic, 30, 30)
	for _, spring := range []float64{0, 5} {
		f := operator.Func(h.Dim(), func(dst, x []float64) {
			h.Apply(dst, x)
			dst[7] += spring * x[7]
		})
		m, r := must(precond.Auto.New(t.Context(), f))(t), make([]float64, h.Dim())
		for range 3 {
			if err := m.Update(nil); err != nil {
				t.Fatal(err)
			}
			for range 20 {
				m.Apply(make([]float64, len(r)), r)
			}
		}
		if name, multilevel := m.(fmt.Stringer).String(), m.(linop.Multilevel).Multilevel(); name != "spectral" || multilevel != (spring == 0) {
			t.Errorf("spring %v: %s, multilevel %t", spring, name, multilevel)
		}
	}
}

func TestLikenessIsTheConvolution(t *testing.T) {
	h, calls := halfSpace(t, operator.BoundaryPeriodic, 40, 30), 0
	likeness := func(h operator.Operator) linop.Operator {
		return must(precond.Auto.New(t.Context(), h))(t).(interface{ Likeness() linop.Operator }).Likeness()
	}
	if _, ok := likeness(operator.Func(h.Dim(), h.Apply)).(linop.Coarsenable); !ok {
		t.Error("a convolution's likeness has no coarser grid")
	}
	if got := likeness(function(bar(1000, true), &calls, nil)); got != nil || calls > 9 {
		t.Errorf("a sparse function's likeness is %T, after %d products", got, calls)
	}
}
