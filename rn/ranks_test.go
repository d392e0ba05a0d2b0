package rn_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/compute/team/teamtest"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// sharedRows is one rank's rows of a dense problem.
type sharedRows struct {
	qp
	net    team.Network
	lo, hi int
}

func (s sharedRows) Dim() int              { return s.hi - s.lo }
func (s sharedRows) Network() team.Network { return s.net }

func (s sharedRows) Apply(dst, x vec) {
	mine, all, whole := make(vec, s.n()), make(vec, s.n()*s.net.Size()), make(vec, s.n())
	copy(mine[s.lo:], x)
	s.net.Gather(team.Bytes(all), team.Bytes(mine))
	for part := range slices.Chunk(all, s.n()) {
		floats.Add(whole, part)
	}
	s.product(mine, whole)
	copy(dst, mine[s.lo:])
}

// Every branch of the method must be taken by all ranks together, those with no
// variables included. If one is not, the ranks deadlock or their messages differ.
func TestRanksStayInStep(t *testing.T) {
	forSeeds(t, 600, func(rng *rand.Rand, settings *rn.Settings, _ bool) error {
		ranks := 2 + rng.IntN(3)
		p := randomQP(rng, 1+rng.IntN(6), spectrum(rng.IntN(3)), true, rng.IntN(2) == 0)
		if rng.IntN(60) == 0 { // for primal-dual steps
			p, _ = crawler(rng, 30)
			settings = &rn.Settings{Precond: precond.Auto}
		}
		n := p.n()
		if settings.Precond.(precond.Kind) > precond.Chebyshev {
			settings.Precond = precond.Auto
			clear(p.c)
		}
		results := make([]*rn.Result, ranks)
		teamtest.Run(ranks, func(net team.Network) {
			lo, hi := n*net.Rank()/ranks, n*(net.Rank()+1)/ranks
			part := rn.Problem{H: sharedRows{p, net, lo, hi}, C: p.c[lo:hi], Lower: p.l[lo:hi], Upper: p.u[lo:hi]}
			results[net.Rank()], _ = rn.Solve(t.Context(), part, settings)
		})
		var x, ray vec
		for _, res := range results {
			if x, ray = append(x, res.X...), append(ray, res.Ray...); res.Status != results[0].Status || res.Objective != results[0].Objective {
				t.Errorf("one rank ends %v at %v, and another %v at %v", res.Status, res.Objective, results[0].Status, results[0].Objective)
			}
		}
		if results[0].Status == rn.Unbounded {
			return p.checkRay(x, ray)
		}
		return p.checkMinimiser(x)
	})
}
