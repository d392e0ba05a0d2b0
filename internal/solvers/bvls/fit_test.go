package bvls

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/carom/carom/internal/compute/kernel"
)

func TestFitCompressesWhenThatPays(t *testing.T) {
	for _, tc := range []struct {
		name          string
		m, n          int
		stored        bool
		atOnce, atEnd bool
	}{
		{"wide", 30, 60, true, false, false},
		{"tall", 400, 20, true, true, true},
		{"tall, by columns", 400, 20, false, true, true},
		{"many columns", 400, 250, true, false, true},
	} {
		f := blurFit(tc.m, tc.n, 1)
		var rows Rows
		if tc.stored {
			rows = f.a.copyRows
		}
		run := newFit(alone, f.problem(), denseShape(tc.m, tc.n), rows, f.b, nil)
		atOnce, status := run.problem.A != f.a, Running
		for status == Running {
			status = run.Run(16)
		}
		if atEnd := run.problem.A != f.a; status != Optimal || atOnce != tc.atOnce || atEnd != tc.atEnd {
			t.Errorf("%s: status %d, compressed at once %v, and at the end %v", tc.name, status, atOnce, atEnd)
		}
		f.checkStationary(t, run.X())
	}
}

func TestProbeTellsIllPosedMatrices(t *testing.T) {
	const m, n = 400, 200
	rng := rand.New(rand.NewPCG(1, 2))
	for name, tc := range map[string]struct {
		a    *Dense
		want bool
	}{
		"normal":      {tabulate(m, n, func(_, _ int) float64 { return rng.NormFloat64() }), false},
		"one outlier": {tabulate(m, n, func(_, _ int) float64 { return rng.Float64() }), false},
		"blur":        {blur(m, n, 0.03), true},
		"decays":      {tabulate(m, n, func(i, j int) float64 { return math.Exp(-float64(i) / float64(j+1)) }), true},
		"cluster":     {tabulate(m, n, func(i, j int) float64 { return float64(max(0, 1-(i-j/3)*(i-j/3))) }), false},
		"zero":        {newDense(alone, m, n), true},
	} {
		if got := probeRank(kernel.NewSpace(alone, n), 4, gram(tc.a).Apply); got < n != tc.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
