package lbfgs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func random(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// convexPair returns a step and its product with a random positive diagonal.
func convexPair(rng *rand.Rand, n int) (s, y []float64) {
	s, y = random(rng, n), random(rng, n)
	for i := range y {
		y[i] = s[i] * math.Exp(y[i]/2)
	}
	return s, y
}

func onThreads(threads, n, memory int) *Hessian {
	return New(kernel.NewSpace(team.New(threads), n), memory)
}

func entries(h *Hessian) *mat.Dense {
	n := h.Dim()
	b, e := mat.NewDense(n, n, nil), make([]float64, n)
	for j := range n {
		e[j] = 1
		h.Apply(b.RawRowView(j), e)
		e[j] = 0
	}
	return b
}

// recursion is the textbook's dense BFGS, with Powell's damping where sᵀy ≤ 0.
type recursion struct {
	n, memory int
	sigma     float64
	pairs     [][2]*mat.VecDense
}

func (r *recursion) matrix() *mat.Dense {
	b := mat.DenseCopyOf(mat.NewDiagDense(r.n, slices.Repeat([]float64{r.sigma}, r.n)))
	for _, p := range r.pairs {
		var bs mat.VecDense
		bs.MulVec(b, p[0])
		b.RankOne(b, -1/mat.Dot(p[0], &bs), &bs, &bs)
		b.RankOne(b, 1/mat.Dot(p[0], p[1]), p[1], p[1])
	}
	return b
}

func (r *recursion) update(step, change []float64) {
	s, y := mat.NewVecDense(r.n, step), mat.NewVecDense(r.n, slices.Clone(change))
	if sy := mat.Dot(s, y); sy > 0 {
		r.sigma = mat.Dot(y, y) / sy
	} else {
		var bs mat.VecDense
		bs.MulVec(r.matrix(), s)
		theta := 0.8 * mat.Dot(s, &bs) / (mat.Dot(s, &bs) - sy)
		y.ScaleVec(theta, y)
		y.AddScaledVec(y, 1-theta, &bs)
	}
	r.pairs = append(r.pairs, [2]*mat.VecDense{s, y})
	r.pairs = r.pairs[max(0, len(r.pairs)-r.memory):]
}

func TestMatchesDenseRecursion(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n, memory := rapid.IntRange(1, 20).Draw(t, "n"), rapid.IntRange(1, 10).Draw(t, "memory")
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		h, oracle := onThreads(1, n, memory), recursion{n: n, memory: memory, sigma: 1}
		for step := range 25 {
			s, y := convexPair(rng, n)
			if step%5 == 3 {
				floats.Scale(-float64(step%2), y) // concave, or flat
			}
			if oracle.update(s, y); !h.Update(s, y) {
				t.Fatalf("step %d was skipped", step)
			}
			if step == 18 {
				h.Reset()
				oracle.pairs = nil
			}
			want, d := oracle.matrix(), make([]float64, n)
			h.Diagonal(d)
			// These matrices have entries near 1 and condition numbers below 10⁴.
			if !mat.EqualApprox(entries(h), want, 1e-10) || !mat.EqualApprox(mat.NewDiagDense(n, d), want.DiagView(), 1e-10) {
				t.Fatalf("step %d: B = %v with diagonal %v, want %v", step, mat.Formatted(entries(h)), d, mat.Formatted(want))
			}
		}
	})
}

func TestStaysPositiveOnArbitraryPairs(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 8).Draw(t, "n")
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		h, s, d := onThreads(1, n, 6), random(rng, n), make([]float64, n)
		for step := range 40 {
			if rng.IntN(2) == 0 { // otherwise the step repeats
				s = random(rng, n)
			}
			y := random(rng, n)
			floats.Scale(math.Pow(10, 8*rng.Float64()-4), y)
			h.Update(s, y)
			var eigen mat.EigenSym
			if !eigen.Factorize(mat.NewSymDense(n, entries(h).RawMatrix().Data), false) {
				t.Fatalf("step %d: B has no eigenvalues", step)
			}
			h.Diagonal(d)
			if v := eigen.Values(nil); !(v[0] > 0 && floats.Min(d) > 0) {
				t.Fatalf("step %d: eigenvalues %v, diagonal %v", step, v, d)
			}
		}
	})
}

// Powers of four change no rounding, even under a square root.
func TestIsFreeOfScale(t *testing.T) {
	const n, length, slope = 6, 0x1p-600, 0x1p-400
	rng := rand.New(rand.NewPCG(1, 0))
	plain, scaled := onThreads(1, n, 4), onThreads(1, n, 4)
	for step := range 12 {
		s, y := convexPair(rng, n)
		if step%3 == 2 {
			floats.Scale(-1, y)
		}
		plain.Update(s, y)
		floats.Scale(length, s)
		floats.Scale(slope, y)
		scaled.Update(s, y)
	}
	got := entries(scaled)
	if got.Scale(length/slope, got); !mat.Equal(got, entries(plain)) {
		t.Errorf("rescaled B = %v, want %v", mat.Formatted(got), mat.Formatted(entries(plain)))
	}
}

func TestSkipsUselessPairs(t *testing.T) {
	h := onThreads(1, 2, 1)
	h.Update([]float64{1, 2}, []float64{3, 1})
	want := entries(h)
	for _, p := range [][2][]float64{
		{{0, 0}, {1, 1}},
		{{math.NaN(), 1}, {1, 1}},
		{{math.Inf(1), 1}, {1, 1}},
		{{1, 1}, {math.NaN(), 1}},
		{{1, 1}, {math.Inf(1), 1}},
		{{1, 1}, {math.Inf(-1), 1}},
		{{1, 0}, {0, 1e30}},
	} {
		if h.Update(p[0], p[1]) || !mat.Equal(entries(h), want) {
			t.Errorf("s = %v, y = %v changed B", p[0], p[1])
		}
	}
}

func TestLongVectors(t *testing.T) {
	const n = 5*kernel.Block + 37
	var results [][]float64
	for threads := 1; threads <= 3; threads++ {
		h, rng := onThreads(threads, n, 6), rand.New(rand.NewPCG(2, 0))
		h.space.Team.Begin(t.Context())
		var s, y []float64
		for range 8 {
			s, y = convexPair(rng, n)
			h.Update(s, y)
		}
		out, e := make([]float64, 2*n), make([]float64, n)
		bs, d := out[:n], out[n:]
		h.Diagonal(d)
		e[n-1] = 1
		if h.Apply(bs, e); !(math.Abs(bs[n-1]-d[n-1]) <= 1e-13*d[n-1]) {
			t.Errorf("the last diagonal entry is %v, but the product gives %v", d[n-1], bs[n-1])
		}
		if h.Apply(bs, s); !floats.EqualApprox(bs, y, 1e-12) {
			t.Errorf("%d threads: Bs differs from y by %g", threads, floats.Distance(bs, y, 2))
		}
		results = append(results, slices.Clone(out))
		if !slices.Equal(out, results[0]) {
			t.Errorf("%d threads give other bits than one", threads)
		}
		if allocs := testkit.Allocs(func() { h.Update(s, y); h.Update(s, e); h.Apply(bs, s); h.Diagonal(d) }); allocs > 0 {
			t.Errorf("%d threads: %v allocations", threads, allocs)
		}
		h.space.Team.End()
	}
}

func BenchmarkHessian(b *testing.B) {
	const n = 511 * 511
	for _, memory := range []int{5, 10} {
		h, rng, dst := onThreads(0, n, memory), rand.New(rand.NewPCG(3, 0)), make([]float64, n)
		h.space.Team.Begin(b.Context())
		for range memory {
			h.Update(convexPair(rng, n))
		}
		s, y := convexPair(rng, n)
		run := func(name string, do func()) {
			b.Run(fmt.Sprintf("%s/memory=%d", name, memory), func(b *testing.B) {
				for b.Loop() {
					do()
				}
			})
		}
		run("Apply", func() { h.Apply(dst, s) })
		run("Diagonal", func() { h.Diagonal(dst) })
		run("Update", func() { h.Update(s, y) })
		h.space.Team.End()
	}
}
