package operator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
)

// nodesOf lists the nodes of a grid, the first axis fastest.
func nodesOf(shape []int) (nodes [][3]int) {
	s := [3]int{1, 1, 1}
	copy(s[:], shape)
	for i := range s[0] * s[1] * s[2] {
		nodes = append(nodes, [3]int{i % s[0], i / s[0] % s[1], i / s[0] / s[1]})
	}
	return nodes
}

func drawGrid(t *rapid.T) (shape []int, boundary operator.Boundary) {
	axes := rapid.IntRange(1, 3).Draw(t, "axes")
	return rapid.SliceOfN(rapid.IntRange(1, []int{40, 7, 4}[axes-1]), axes, axes).Draw(t, "shape"),
		rapid.SampledFrom([]operator.Boundary{operator.BoundarySame, operator.BoundaryPeriodic}).Draw(t, "boundary")
}

// matchesMatrix compares products, the diagonal and any claim to be semidefinite.
func matchesMatrix(t *rapid.T, h operator.Operator, want *mat.SymDense) {
	n := h.Dim()
	e, column, diagonal := make([]float64, n), make([]float64, n), make([]float64, n)
	h.(operator.HasDiagonal).Diagonal(diagonal)
	for j := range n {
		e[j] = 1
		h.Apply(column, e)
		if e[j] = 0; !floats.EqualApprox(column, mat.Col(nil, j, want), 1e-12) || !(math.Abs(diagonal[j]-want.At(j, j)) < 1e-12) {
			t.Fatalf("column %d is %v with the diagonal %v, want %v", j, column, diagonal[j], mat.Col(nil, j, want))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(want, false) || h.(operator.HasSemidefinite).Semidefinite() && eigen.Values(nil)[0] < -1e-12 {
		t.Fatal("H is wrongly said to be semidefinite")
	}
}

func TestSymmetricConvolutionMatchesItsMatrix(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		shape, boundary := drawGrid(t)
		kernelShape, random := slices.Clone(shape), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for a, n := range shape {
			kernelShape[a] = 1 + 2*random.IntN(n+2)
		}
		nodes, taps := nodesOf(shape), nodesOf(kernelShape)
		kernel, want := make([]float64, len(taps)), mat.NewSymDense(len(nodes), nil)
		for p := range kernel {
			kernel[p] = random.NormFloat64()
			kernel[len(kernel)-1-p] = kernel[p]
		}
		kernel[len(kernel)/2] += 4 * random.Float64() * math.Sqrt(float64(len(kernel)))
		for i, to := range nodes {
			for p, from := range taps {
				for a, n := range shape {
					if from[a] = to[a] - from[a] + kernelShape[a]/2; boundary == operator.BoundaryPeriodic {
						from[a] = (from[a] + 4*n) % n
					}
				}
				if j := slices.Index(nodes, from); j >= i {
					want.SetSym(i, j, want.At(i, j)+kernel[p])
				}
			}
		}
		h, err := operator.NewSymmetricConvolution(kernel, kernelShape, shape, boundary)
		if err != nil {
			t.Fatal(err)
		}
		matchesMatrix(t, h, want)

		twice, _ := operator.Sum(h, h)
		negated, _ := operator.Scale(-0.5, twice)
		shifted, _ := operator.AddDiagonal(negated, 3)
		want.ScaleSym(-1, want)
		for i := range nodes {
			want.SetSym(i, i, want.At(i, i)+3)
		}
		matchesMatrix(t, shifted, want)

		springs := make([]float64, len(nodes))
		for i := range springs {
			springs[i] = random.NormFloat64()
			want.SetSym(i, i, want.At(i, i)+springs[i])
		}
		sprung, _ := operator.AddDiagonal(shifted, springs...)
		matchesMatrix(t, sprung, want)
		twice, _ = operator.Sum(sprung, sprung)
		negated, _ = operator.Scale(-0.5, twice)
		want.ScaleSym(-1, want)
		matchesMatrix(t, negated, want)
	})
}

func TestFourierMultiplierIsASumOfWaves(t *testing.T) {
	// The product is not even along either axis alone, and is odd at π.
	symbol := func(q []float64) float64 { return 1/(1+floats.Dot(q, q)) + q[0]*q[len(q)-1]/100 }
	testkit.Check(t, func(t *rapid.T) {
		shape, boundary := drawGrid(t)
		periods, nodes := slices.Clone(shape), nodesOf(shape)
		for a := 0; a < len(shape) && boundary == operator.BoundarySame; a++ {
			periods[a] *= 2
		}
		want, waves, q := mat.NewSymDense(len(nodes), nil), nodesOf(periods), make([]float64, len(shape))
		for _, k := range waves {
			for a, n := range periods {
				q[a] = 2 * math.Pi * float64((k[a]+(n-1)/2)%n-(n-1)/2) / float64(n)
			}
			cos, sin := mat.NewVecDense(len(nodes), nil), mat.NewVecDense(len(nodes), nil)
			for i, at := range nodes {
				phase := floats.Dot(q, []float64{float64(at[0]), float64(at[1]), float64(at[2])}[:len(q)])
				cos.SetVec(i, math.Cos(phase))
				sin.SetVec(i, math.Sin(phase))
			}
			want.SymRankOne(want, symbol(q)/float64(len(waves)), cos)
			want.SymRankOne(want, symbol(q)/float64(len(waves)), sin)
		}
		h, err := operator.NewFourierMultiplier(symbol, shape, boundary)
		if err != nil {
			t.Fatal(err)
		}
		matchesMatrix(t, h, want)
	})
}

// A kernel that is cut off by the edges of the grid still has a positive symbol.
func TestHalfSpaceIsKnownToBeSemidefinite(t *testing.T) {
	const m = 32
	var kernel []float64
	for _, at := range nodesOf([]int{2*m - 1, 2*m - 1}) {
		kernel = append(kernel, min(1/math.Hypot(float64(at[0]-m+1), float64(at[1]-m+1)), 3.5))
	}
	h, err := operator.NewSymmetricConvolution(kernel, []int{2*m - 1, 2*m - 1}, []int{m, m}, operator.BoundarySame)
	if err != nil || !h.(operator.HasSemidefinite).Semidefinite() {
		t.Errorf("H is not known to be semidefinite; error %v", err)
	}
}

func TestSymmetricConvolutionRefusals(t *testing.T) {
	const same, huge = operator.BoundarySame, 1 << 30
	failure := func(h operator.Operator, err error) string {
		if h != nil || err == nil {
			return "no error"
		}
		return err.Error()
	}
	three, eight := []int{3}, []int{8}
	for want, got := range map[string]string{
		"it is 3 at the offset [1], but 1 at [-1]": failure(operator.NewSymmetricConvolution([]float64{1, 2, 3}, three, eight, same)),
		"not symmetric":       failure(operator.NewSymmetricConvolution([]float64{1, 1}, []int{2}, eight, same)),
		"kernel[1] = NaN":     failure(operator.NewSymmetricConvolution([]float64{1, math.NaN(), 1}, three, eight, same)),
		"len(kernel) = 1":     failure(operator.NewSymmetricConvolution([]float64{1}, three, eight, same)),
		"at least one tap":    failure(operator.NewSymmetricConvolution(nil, nil, eight, same)),
		"overflows":           failure(operator.NewSymmetricConvolution([]float64{1e308, 1e308, 1e308}, three, eight, same)),
		"not BoundarySame or": failure(operator.NewSymmetricConvolution([]float64{1}, []int{1}, eight, operator.BoundaryFull)),
		"one to three axes":   failure(operator.NewFourierMultiplier(floats.Sum, []int{2, 2, 2, 2}, same)),
		"of memory":           failure(operator.NewFourierMultiplier(floats.Sum, []int{huge, huge, huge}, same)),
		"the symbol is nil":   failure(operator.NewFourierMultiplier(nil, eight, same)),
		"not even":            failure(operator.NewFourierMultiplier(floats.Sum, eight, same)),
		"is +Inf at q = [0]":  failure(operator.NewFourierMultiplier(func(q []float64) float64 { return 1 / math.Abs(q[0]) }, eight, same)),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("error %q, want %q", got, want)
		}
	}
}
