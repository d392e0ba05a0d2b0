package gemm

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// As for Sub, small integers make every result exact.
func TestColumnKernelsMatchLoops(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		m, n, k := rapid.IntRange(1, 19).Draw(t, "m"), rapid.IntRange(2, 8).Draw(t, "n"), rapid.IntRange(0, 21).Draw(t, "k")
		rng := rand.New(rand.NewPCG(1, 2))
		draw := func() float64 { return float64(rng.IntN(19) - 9) }
		c, a, b := filled(m, n, 1, draw), filled(k, m, 2, draw), filled(k, n, 3, draw)
		inner, reduced, rotated := slices.Clone(c.Data), slices.Clone(b.Data), slices.Clone(b.Data)
		for i := range m {
			for j := range n {
				inner[i+j*c.Stride] = 0
				for p := range k {
					inner[i+j*c.Stride] += a.Column(i, k)[p] * b.Column(j, k)[p]
				}
			}
			for p := range k {
				reduced[p] -= a.Column(i, k)[p] * c.Data[i]
			}
		}
		for p := range k {
			x, y := b.Data[p], b.Data[p+b.Stride]
			rotated[p], rotated[p+b.Stride] = 2*x+3*y, 2*y-3*x
		}
		for kn := range best + 1 {
			check := func(name string, from Matrix, want []float64, run func(Matrix)) {
				got := Matrix{slices.Clone(from.Data), from.Stride}
				if run(got); !slices.Equal(got.Data, want) {
					t.Fatalf("kernel %d: %s gave %v, want %v", kn, name, got.Data, want)
				}
			}
			check("inner", c, inner, func(c Matrix) { kn.inner(c, a, b, m, n, k) })
			if got := kn.dot(a.Column(0, k), b.Column(0, k)); got != inner[0] {
				t.Fatalf("kernel %d: dot gave %v, want %v", kn, got, inner[0])
			}
			check("subVec", b, reduced, func(b Matrix) { kn.subVec(b.Column(0, k), a, c.Column(0, m)) })
			check("rotate", b, rotated, func(b Matrix) { kn.rotate(b.Column(0, k), b.Column(1, k), 2, 3) })
		}
	})
}

func TestSharedProductsChangeNoBit(t *testing.T) {
	const m, n, k = 811, 7, 203
	run := func(threads int) []float64 {
		draw, s := rand.New(rand.NewPCG(3, 4)).NormFloat64, Share(team.New(threads))
		a, b, c := filled(m, k, 0, draw), filled(m, n, 0, draw), filled(n, k, 0, draw)
		s.Inner(c, b, a, n, k, m)
		s.Sub(b, a, c, m, n, k)
		s.InnerVec(c.Data[:k], a, b.Column(0, m))
		s.SubVec(b.Column(1, m), a, c.Data[:k])
		return slices.Concat(b.Data, c.Data)
	}
	if !slices.Equal(run(1), run(3)) {
		t.Error("three threads differ from one")
	}
}
