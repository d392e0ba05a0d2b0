package rect

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

var flat = Axis{In: 1, Out: 1, Taps: 1}

func randomAxis(rng *rand.Rand, n, taps int) Axis {
	if rng.IntN(3) == 0 {
		return Axis{In: n, Out: n + taps - 1, Taps: taps}
	}
	return Axis{In: n, Out: n, Taps: taps, Offset: rng.IntN(taps), Periodic: rng.IntN(2) == 0}
}

func blur(rng *rand.Rand, width, height, across, down int, periodic bool) *Matrix {
	return must(NewConvolution(random(rng, across*down), [2]Axis{
		{width, width, across, across / 2, periodic}, {height, height, down, down / 2, periodic},
	}))
}

// eachTerm lists the terms of output i from the definition of an Axis.
func eachTerm(taps []float64, axes [2]Axis, i int, term func(j int, v float64)) {
	source := func(a Axis, i, p int) (int, bool) {
		j := i + a.Offset - p
		if a.Periodic {
			j = (j + a.Taps*a.In) % a.In
		}
		return j, j >= 0 && j < a.In
	}
	for p, v := range taps {
		column, inRow := source(axes[0], i%axes[0].Out, p%axes[0].Taps)
		if row, inColumn := source(axes[1], i/axes[0].Out, p/axes[0].Taps); inRow && inColumn {
			term(column+row*axes[0].In, v)
		}
	}
}

func convolutionMatrix(taps []float64, axes [2]Axis) *mat.Dense {
	a := mat.NewDense(axes[0].Out*axes[1].Out, axes[0].In*axes[1].In, nil)
	for i := range a.RawMatrix().Rows {
		eachTerm(taps, axes, i, func(j int, v float64) { a.RawRowView(i)[j] += v })
	}
	return a
}

func TestSmallImagesMatchTheirMatrix(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng, size := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.IntRange(1, 9)
		var axes [2]Axis
		for k := range axes {
			axes[k] = randomAxis(rng, size.Draw(t, "n"), size.Draw(t, "taps"))
		}
		taps := random(rng, axes[0].Taps*axes[1].Taps)
		specimen{a: must(NewConvolution(taps, axes)), want: convolutionMatrix(taps, axes)}.check(t, rng)
	})
}

// Both ways are tested at every size, whichever would be chosen.
func TestFiltersMatchTheDefinition(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		var axes [2]Axis
		for k, most := range rapid.SampledFrom([][2]int{{12, 12}, {2500, 2}, {9000, 1}, {200, 40}, {3, 200}}).Draw(t, "most") {
			axes[k] = randomAxis(rng, 1+rng.IntN(most), 1+rng.IntN(min(most, 9)))
		}
		taps, axes := fold(random(rng, axes[0].Taps*axes[1].Taps), axes)
		if rapid.Bool().Draw(t, "transposed") {
			axes = [2]Axis{axes[0].transpose(), axes[1].transpose()}
		}
		x, want := random(rng, axes[0].In*axes[1].In), make([]float64, axes[0].Out*axes[1].Out)
		for i := range want {
			eachTerm(taps, axes, i, func(j int, v float64) { want[i] += v * x[j] })
		}
		fourier := fourierFilter(taps, axes)
		fourier.transformTaps()
		for name, f := range map[string]*filter{"direct": directFilter(taps, axes), "FFT": fourier} {
			got := nans(len(want))
			f.product(team.New(2))(got, x)
			near(t, name, got, want)
		}
	})
}

func TestLongPrimeSignalGetsAFastLength(t *testing.T) {
	const n = 1000003
	length := fourierTiling(Axis{In: n, Out: n, Taps: n, Offset: n / 2, Periodic: true}, shortestSignal).length
	rest := length
	for _, radix := range []int{2, 3, 5} {
		for rest > 0 && rest%radix == 0 {
			rest /= radix
		}
	}
	if rest != 1 || length > 3*n {
		t.Errorf("the length is %d, with the slow factor %d", length, rest)
	}
}
