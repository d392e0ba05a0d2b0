package gemm

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
)

func filled(rows, cols, pad int, draw func() float64) Matrix {
	a := Matrix{make([]float64, (rows+pad)*cols), rows + pad}
	for i := range a.Data {
		a.Data[i] = draw()
	}
	return a
}

// Small integers make every product exact, so any wrong or stray write shows.
func TestKernelsMatchTripleLoop(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		m, n := rapid.IntRange(0, 60).Draw(t, "m"), rapid.IntRange(0, 30).Draw(t, "n")
		k, pad := rapid.IntRange(0, 2*Depth+3).Draw(t, "k"), rapid.IntRange(0, 3).Draw(t, "pad")
		if rapid.Bool().Draw(t, "wide") {
			m, n, k = m+maxColumns, n+maxColumns, k%4
		}
		rng := rand.New(rand.NewPCG(1, 2))
		draw := func() float64 { return float64(rng.IntN(19) - 9) }
		c, a, b := filled(m, n, pad, draw), filled(m, k, pad, draw), filled(n, k, pad, draw)
		want := slices.Clone(c.Data)
		for j := range n {
			for p := range k {
				for i := range m {
					want[i+j*c.Stride] -= a.Data[i+p*a.Stride] * b.Data[j+p*b.Stride]
				}
			}
		}
		for kn := range best + 1 {
			for _, band := range []int{0, n} {
				got := Matrix{slices.Clone(c.Data), c.Stride}
				kn.sub(&got, &a, &b, m, n, k, band)
				for at, v := range got.Data {
					if i, j := at%c.Stride, at/c.Stride; v != want[at] && (j <= i+band || v != c.Data[at]) {
						t.Fatalf("kernel %d, band %d: C(%d, %d) = %g, want %g", kn, band, i, j, v, want[at])
					}
				}
			}
		}
	})
}

func TestBitsDoNotDependOnBlocks(t *testing.T) {
	const m, n, k = 53, 23, Depth + 9
	draw := rand.New(rand.NewPCG(3, 4)).NormFloat64
	whole, a, b := filled(m, n, 0, draw), filled(m, k, 0, draw), filled(n, k, 0, draw)
	single := Matrix{slices.Clone(whole.Data), m}
	SubLower(whole, a, b, m, n, k)
	for j := range n {
		for i := j; i < m; i++ {
			Sub(single.From(i, j), a.From(i, 0), b.From(j, 0), 1, 1, k)
			if got, want := single.Data[i+j*m], whole.Data[i+j*m]; got != want {
				t.Fatalf("C(%d, %d) = %v alone, %v in the block", i, j, got, want)
			}
		}
	}
}

func BenchmarkSub(b *testing.B) {
	for kn := range best + 1 {
		for _, n := range []int{8, 100, 1000, 1024} {
			b.Run(fmt.Sprintf("kernel=%d/n=%d", kn, n), func(b *testing.B) {
				c, a := filled(n, n, 0, rand.Float64), filled(n, n, 0, rand.Float64)
				for b.Loop() {
					kn.sub(&c, &a, &a, n, n, n, n)
				}
				b.ReportMetric(2*float64(n*n*n)*float64(b.N)/float64(b.Elapsed()), "GFlop/s")
			})
		}
	}
}
