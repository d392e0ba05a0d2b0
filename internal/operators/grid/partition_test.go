package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/compute/team/teamtest"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/testkit"
)

// exercise returns this rank's part of the result of everything that a stencil does.
func exercise(t *team.Team, s *Stencil) (results [][]float64) {
	noise := func(s *Stencil, seed int) []float64 {
		v := make([]float64, s.Dim())
		kernel.NewSpace(t, len(v)).Noise(v, seed)
		return v
	}
	keep := func(s *Stencil) []float64 {
		results = append(results, make([]float64, s.Dim()))
		return results[len(results)-1]
	}
	space := kernel.NewSpace(t, s.Dim())
	b, _ := linop.Bind(s, space)
	b.Apply(keep(s), noise(s, 0))
	if b.CanRelax() {
		b.Relax(keep(s), keep(s), noise(s, 1), linop.Step{Vector: noise(s, 2)}, nil, space.Tile(3), noise(s, 3), space.Tile(2))
	}

	m, _ := NewMultigrid(t, s)
	shift := noise(s, 4)
	for i, v := range shift {
		if shift[i] = max(v, 0); v > 1.7 {
			shift[i] = math.Inf(1)
		}
	}
	_ = m.Update(shift)
	m.Precondition(keep(s), noise(s, 5), 1)

	system := NewSingle(b, s, m)
	system.Load(shift, noise(s, 10), rubbish(s.Dim()))
	twoIterations(system, keep(s))
	if b.CanRelax() { // with the next system formed in the same pass
		y, g, c, l, u := keep(s), keep(s), space.Tile(3), noise(s, 3), space.Tile(2)
		b.Relax(y, g, noise(s, 1), linop.Step{Single: system}, system, c, l, u)
		system.Bind(y, g, c, l, u)
		twoIterations(system, keep(s))
	}

	for c := s.coarsen(t); c != nil; s, c = c.h, c.h.coarsen(t) {
		c.h.Apply(keep(c.h), noise(c.h, 6))
		chain{c}.Restrict(t, keep(c.h), noise(s, 7))
		chain{c}.Inject(t, keep(c.h), noise(s, 8))
		chain{c}.Interpolate(t, keep(s), noise(c.h, 9))
	}
	return results
}

// twoIterations sets x by two steps of CG whose coefficients are fixed, and so depend on no sum.
func twoIterations(system linop.Single, x []float64) {
	system.Begin()
	for k := range 2 {
		if system.Precondition(k == 0); k > 0 {
			system.Turn(0.25)
		}
		system.Multiply()
		system.Advance(0.5, k == 0)
	}
	system.End()
	system.Store(x)
}

// Nothing but sums depends on how a grid is shared, so the bits must be the same.
func TestSharedGridMatchesWholeOne(t *testing.T) {
	defer func(old int) { gatherBelow = old }(gatherBelow)
	testkit.Check(t, func(t *rapid.T) {
		gatherBelow = rapid.SampledFrom([]int{64, 300}).Draw(t, "gather")
		ranks, radius := rapid.IntRange(1, 6).Draw(t, "ranks"), rapid.IntRange(1, 2).Draw(t, "radius")
		g := Geometry{Shape: rapid.SampledFrom([][]int{{}, {21}, {6, 7}}).Draw(t, "plane")}
		g.Shape = append(slices.Clone(g.Shape), rapid.IntRange(1, 200).Draw(t, "planes")>>rapid.IntRange(0, 5).Draw(t, "fewer")+1)
		for a, n := range g.Shape {
			g.Periodic[a] = n > 2*radius && rapid.Bool().Draw(t, "periodic")
		}
		length := rapid.SampledFrom([]int{1, g.Shape[0], g.Nodes()}).Draw(t, "values")
		rng := rand.New(rand.NewPCG(1, uint64(length)))
		couplings := []Coupling{{Offset: Offset{}, Values: []float64{13}}}
		for a := range g.Shape {
			for d := 1; d <= radius; d++ {
				c := Coupling{Values: make([]float64, length)}
				for i := range c.Values {
					c.Values[i] = -(1 + rng.Float64()) / 2
				}
				c.Offset[a] = d * (1 - 2*rng.IntN(2))
				couplings = append(couplings, c)
			}
		}
		checkShared(t, ranks, g, couplings)
	})
}

func checkShared(t *rapid.T, ranks int, g Geometry, couplings []Coupling) {
	want := exercise(team.New(1), New(team.New(1), g, couplings))
	parts := make([][][]float64, ranks)
	teamtest.Run(ranks, func(net team.Network) {
		first, count := g.Share(net)
		mine := slices.Clone(couplings)
		for i, c := range mine {
			if len(c.Values) == g.Nodes() {
				mine[i].Values = c.Values[first:][:count]
			}
		}
		on := team.New(2).On(net)
		parts[net.Rank()] = exercise(on, New(on, g, mine))
	})
	for k := range want {
		var got []float64
		for _, part := range parts {
			got = append(got, part[k]...)
		}
		if !floats.Same(got, want[k]) {
			t.Fatalf("result %d of %d differs", k, len(want))
		}
	}
}
