package bvls

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func TestNoFaceFitsBetter(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		f, _ := drawFit(t, 7, 4)
		cold, warm := f.solve(t, nil), f.solve(t, f.planted)
		for _, rival := range f.faceMinimisers() {
			f.check(t, cold, rival)
			f.check(t, warm, rival)
		}
	})
}

func TestAllStartsFitAlike(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		f, rng := drawFit(t, 40, 4*shortlistSize)
		start := slices.Clone(f.planted)
		for j := range start {
			start[j] *= 1e6 * rng.NormFloat64()
		}
		points := [][]float64{f.planted, f.solve(t, nil), f.solve(t, f.planted), f.solve(t, start)}
		for _, x := range points[1:] {
			f.checkStationary(t, x)
		}
		for _, rival := range points {
			f.check(t, points[1], rival)
			f.check(t, points[2], rival)
		}
	})
}

// Beyond its rank a product of thin factors has singular values of 1e-16, which
// would buy a slightly smaller residual with an x of 1e15.
func TestRoundingDoesNotCountAsRank(t *testing.T) {
	const m, n, rank = 30, 20, 8
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		f := fit{a: graded(rng, m, n, rank, 3), b: filled(m, rng.NormFloat64), l: constant(n, math.Inf(-1)), u: constant(n, math.Inf(1))}
		if size := norm(f.solve(t, nil)); size > 1e7 {
			t.Errorf("seed %d: ‖x‖ = %g", seed, size)
		}
	}
}

func blurFit(m, n int, seed uint64) fit {
	rng := rand.New(rand.NewPCG(seed, 2))
	f := fit{a: blur(m, n, 3/float64(n)), b: make([]float64, m), l: make([]float64, n), u: constant(n, 1)}
	f.planted = filled(n, func() float64 { return min(max(rng.NormFloat64(), 0), 1) })
	f.a.Apply(f.b, f.planted)
	subtract(f.b, 1e-3, filled(m, rng.NormFloat64))
	return f
}

// A counter counts the products with Aᵀ.
type counter struct {
	*Dense
	products int
}

func (c *counter) ApplyTranspose(dst, y []float64) {
	c.products++
	c.Dense.ApplyTranspose(dst, y)
}

func TestShortlistSavesProducts(t *testing.T) {
	for _, damping := range []float64{0, 0.01} {
		f := blurFit(100, 200, 1)
		f.damping = damping
		p, a := f.problem(), &counter{Dense: f.a}
		p.A = a
		s := New(alone, p)
		s.Start(f.b, nil)
		if f.checkStationary(t, finish(t, s)); 5*a.products > s.Steps() {
			t.Errorf("damping %g: %d products in %d steps", damping, a.products, s.Steps())
		}
	}
}

func TestPausesChangeNothing(t *testing.T) {
	f := blurFit(40, 30, 1)
	s := New(alone, f.problem())
	s.Start(f.b, nil)
	last, rounding := f.misfit(s.X())
	for steps := 1; s.Run(1) == Running; steps++ {
		misfit, _ := f.misfit(s.X())
		if s.Steps() != steps || misfit > last+rounding || !f.feasible(s.X()) {
			t.Fatalf("step %d, counted as %d, took the misfit from %v to %v", steps, s.Steps(), last, misfit)
		}
		last = misfit
	}
	if !slices.Equal(s.X(), f.solve(t, nil)) {
		t.Error("the solution differs from that of one run")
	}
}

func TestStartAtSolutionTakesOneStep(t *testing.T) {
	f := blurFit(90, 70, 1)
	x := f.solve(t, nil)
	s := New(alone, f.problem())
	s.Start(f.b, x)
	if f.check(t, finish(t, s), x); s.Steps() != 1 {
		t.Errorf("%d steps", s.Steps())
	}
}

func TestRestartForgetsTheScaleBefore(t *testing.T) {
	f := blurFit(40, 30, 1)
	f.u = constant(30, math.Inf(1))
	s, b := New(alone, f.problem()), slices.Clone(f.b)
	s.Start(f.b, nil)
	for _, size := range []float64{1e30, 1, 1e-30, 0, 1} {
		finish(t, s)
		copy(f.b, b)
		scale(f.b, size)
		s.Restart(f.b)
		f.check(t, finish(t, s), f.solve(t, nil))
	}
}

func TestRestartsDoNotAllocate(t *testing.T) {
	f, other := blurFit(40, 30, 1), blurFit(40, 30, 2)
	s := New(alone, f.problem())
	s.Start(f.b, nil)
	if n := testkit.Allocs(func() {
		for _, b := range [][]float64{other.b, f.b} {
			s.Restart(b)
			s.Run(1e6)
		}
	}); n != 0 {
		t.Errorf("%d allocations", n)
	}
}

func TestMaxFree(t *testing.T) {
	f := blurFit(40, 30, 1)
	p := f.problem()
	p.MaxFree = 3
	for _, start := range [][]float64{nil, constant(30, 0.5)} {
		s := New(alone, p)
		s.Start(f.b, start)
		if status := s.Run(1e6); status != Full || s.Free() != 3 {
			t.Errorf("status %d with %d free", status, s.Free())
		}
	}
}

func TestNaNStalls(t *testing.T) {
	f := blurFit(10, 8, 1)
	f.b[3] = math.NaN()
	s := New(alone, f.problem())
	s.Start(f.b, nil)
	if status := s.Run(100); status != Stalled {
		t.Errorf("status %d", status)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	const m, n = 700, 110
	rng := rand.New(rand.NewPCG(5, 6))
	f := fit{a: tabulate(m, n, func(_, _ int) float64 { return rng.NormFloat64() }), b: filled(m, rng.NormFloat64), l: constant(n, -0.05), u: constant(n, 1)}
	threads, p := team.New(3), f.problem()
	threads.Begin(t.Context())
	defer threads.End()
	p.A = f.a.on(threads)
	s := New(threads, p)
	s.Start(f.b, nil)
	if !slices.Equal(finish(t, s), f.solve(t, nil)) {
		t.Error("three threads differ from one")
	}
}
