package fft

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

func random(n int, seed uint64) []float64 {
	x, rng := make([]float64, n), rand.New(rand.NewPCG(seed, 0))
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func place(i int, s Shape) [3]int { return [3]int{i % s[0], i / s[0] % s[1], i / s[0] / s[1]} }

func drawShapes(t *rapid.T) (periods, shape Shape) {
	axes := rapid.IntRange(1, 3).Draw(t, "axes")
	periods, shape = Shape{1, 1, 1}, Shape{1, 1, 1}
	for a := range axes {
		periods[a] = rapid.IntRange(1, []int{2500, 70, 20}[axes-1]).Draw(t, "period")
		shape[a] = periods[a] - rapid.IntRange(0, periods[a]-1).Draw(t, "padding")
	}
	return periods, shape
}

func TestConvolveMatchesDirectSums(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		periods, shape := drawShapes(t)
		p, threads := NewPlan(periods), team.New(1)
		taps, x := random(periods.Size(), 1), random(shape.Size(), 2)
		spectrum, c := p.NewConvolver(threads, periods).Transform(taps), p.NewConvolver(threads, shape)
		got := slices.Repeat([]float64{math.NaN()}, len(x))
		c.Convolve(got, got, spectrum) // which must leave no trace
		c.Convolve(got, x, spectrum)
		for i := len(x) - 1; i >= 0; i -= 1 + len(x)/20 {
			var want float64
			for j, v := range x {
				to, from, at := place(i, shape), place(j, shape), 0
				for a := 2; a >= 0; a-- {
					at = at*periods[a] + (to[a]-from[a]+periods[a])%periods[a]
				}
				want += taps[at] * v
			}
			if !(math.Abs(got[i]-want) <= 3e-14*math.Sqrt(float64(len(taps)))) {
				t.Fatalf("element %d is %v, want %v", i, got[i], want)
			}
		}
	})
}

// A wave is an eigenvector, and the symbol at its frequency is the eigenvalue.
func TestTabulatePlacesEachFrequency(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		periods, _ := drawShapes(t)
		phase := func(k, at [3]int) (sum float64) {
			for a, n := range periods {
				sum += 2 * math.Pi * float64(k[a]*at[a]%n) / float64(n)
			}
			return sum
		}
		symbol := func(k [3]int) float64 { return math.Cos(phase(k, [3]int{1, 2, 3})) }
		k, x := place(rapid.IntRange(0, periods.Size()-1).Draw(t, "frequency"), periods), make([]float64, periods.Size())
		for i := range x {
			x[i] = math.Cos(1 + phase(k, place(i, periods)))
		}
		p, got := NewPlan(periods), make([]float64, len(x))
		p.NewConvolver(team.New(1), periods).Convolve(got, x, p.Tabulate(symbol))
		if floats.Scale(symbol(k), x); !floats.EqualApprox(got, x, 1e-13) {
			t.Fatalf("the error is %g", floats.Distance(got, x, math.Inf(1)))
		}
	})
}

func TestThreadsChangeNoBitAndNothingAllocates(t *testing.T) {
	for _, periods := range []Shape{{30000, 1, 1}, {150, 140, 1}, {30, 28, 32}} {
		p, x := NewPlan(periods), random(periods.Size(), 3)
		one, many := p.NewConvolver(team.New(1), periods), p.NewConvolver(team.New(3), periods)
		want, got, spectrum := make([]float64, len(x)), make([]float64, len(x)), one.Transform(x)
		if allocs := testkit.Allocs(func() { one.Convolve(want, x, spectrum) }); allocs > 0 {
			t.Errorf("%v: %d allocations", periods, allocs)
		}
		if many.Convolve(got, x, many.Transform(x)); !slices.Equal(got, want) {
			t.Errorf("%v: the results differ", periods)
		}
	}
}

func TestFastLength(t *testing.T) {
	want := 2048
	for n := want; n > 0; n-- {
		if radices, fast := radicesOf(n); fast && !slices.ContainsFunc(radices, func(r int) bool { return r > 5 }) {
			want = n
		}
		if got := FastLength(n); got != want {
			t.Fatalf("FastLength(%d) = %d, want %d", n, got, want)
		}
	}
}

func BenchmarkConvolve(b *testing.B) {
	for _, periods := range []Shape{{4096, 1, 1}, {1 << 20, 1, 1}, {64, 64, 1}, {256, 256, 1}, {1000, 1000, 1}, {1009, 1009, 1}, {896, 896, 1}, {992, 992, 1}, {2048, 2048, 1}, {128, 128, 128}} {
		b.Run(fmt.Sprint(periods), func(b *testing.B) {
			p, x := NewPlan(periods), random(periods.Size(), 4)
			c, spectrum := p.NewConvolver(team.New(0), periods), p.Tabulate(func([3]int) float64 { return 1 })
			for b.Loop() {
				c.Convolve(x, x, spectrum)
			}
		})
	}
}
