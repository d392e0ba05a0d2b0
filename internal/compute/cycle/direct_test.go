package cycle

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
)

func randomSquare(t *rapid.T) (*mat.Dense, int) {
	n := rapid.IntRange(1, DirectSize).Draw(t, "n")
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	g := mat.NewDense(n, n, nil)
	g.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, g)
	return g, n
}

func TestDirectRecoversPlantedSolution(t *testing.T) {
	const tol = 1e-11 // the condition number is below 1e4
	testkit.Check(t, func(t *rapid.T) {
		g, n := randomSquare(t)
		var h mat.Dense
		h.Mul(g, g.T())
		shift := rapid.SliceOfN(rapid.SampledFrom([]float64{0.1, 30, math.Inf(1)}), n, n).Draw(t, "shift")
		want, x := make([]float64, n), make([]float64, n)
		for i, s := range shift {
			if x[i] = 1; !math.IsInf(s, 1) {
				want[i] = math.Cos(float64(i))
				x[i] = s * want[i]
			}
		}
		for i := range x {
			x[i] += floats.Dot(h.RawRowView(i), want)
		}
		d := NewDirect(n, h.RawMatrix().Data)
		d.Factor(make([]float64, n)) // must leave no trace
		d.Factor(shift)
		d.Solve(x)
		for i := range x {
			if !(math.Abs(x[i]-want[i]) <= tol*math.Abs(want[i])+tol) || want[i] == 0 && x[i] != 0 {
				t.Fatalf("x[%d] = %g, want %g", i, x[i], want[i])
			}
		}
	})
}

func TestDirectIsPositiveOnAnyMatrix(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		g, n := randomSquare(t)
		var h mat.Dense
		if rapid.Bool().Draw(t, "singular") {
			thin := g.Slice(0, n, 0, (n+1)/2)
			h.Mul(thin, thin.T())
		} else {
			h.Add(g, g.T())
		}
		d := NewDirect(n, h.RawMatrix().Data)
		d.Factor(make([]float64, n))
		b, x := mat.Row(nil, 0, g), mat.Row(nil, 0, g)
		d.Solve(x)
		if v := floats.Dot(b, x); !(v > 0) || math.IsInf(v, 1) {
			t.Fatalf("bᵀM⁻¹b = %g", v)
		}
	})
}

// A consistent singular system is solved, with none of the null vector added.
func TestDirectOnNeumannChain(t *testing.T) {
	d := NewDirect(3, []float64{1, -1, 0, -1, 2, -1, 0, -1, 1})
	shift, x := make([]float64, 3), make([]float64, 3)
	allocs := testkit.Allocs(func() {
		x[0], x[1], x[2] = 1, 0, -1
		d.Factor(shift)
		d.Solve(x)
	})
	if want := []float64{1, 0, -1}; !floats.EqualApprox(x, want, 1e-14) || allocs != 0 {
		t.Errorf("x = %v with %d allocations, want %v with none", x, allocs, want)
	}
}

// Two free chains, each under a load that is spread as its diagonal is, move as wholes.
func TestDirectDoesNotPinAFloatingPart(t *testing.T) {
	const n = 40
	h, x := make([]float64, n*n), make([]float64, n)
	for i := range n - 2 { // the even nodes and the odd ones
		j, load := i+2, float64(1+i%2)
		h[i*n+i], h[j*n+j], h[i*n+j], h[j*n+i] = h[i*n+i]+1, h[j*n+j]+1, -1, -1
		x[i], x[j] = x[i]+load, x[j]+load
	}
	d := NewDirect(n, h)
	d.Factor(make([]float64, n))
	d.Solve(x)
	for i, v := range x {
		if want := float64(1 + i%2); !(math.Abs(v-want) <= 1e-12) {
			t.Fatalf("x[%d] = %g, want %g", i, v, want)
		}
	}
}
