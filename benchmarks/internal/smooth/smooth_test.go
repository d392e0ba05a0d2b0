package smooth

import (
	"math"
	"slices"
	"testing"

	"github.com/carom/carom/rn"
)

func find(t *testing.T, name string) Problem {
	all := All()
	k := slices.IndexFunc(all, func(p Problem) bool { return p.Name == name })
	if k < 0 {
		t.Fatalf("no problem %q", name)
	}
	return all[k]
}

// The minimisers and their values are the published ones.
func TestFormulasHaveTheirMinima(t *testing.T) {
	for name, tc := range map[string]struct {
		x    []float64
		want float64
	}{
		"Freudenstein and Roth": {vector(5, 4), 0},
		"Jennrich and Sampson":  {vector(0.2578252, 0.2578252), 124.362},
		"Bard":                  {vector(0.08241056, 1.133036, 2.343695), 8.21487e-3},
		"Meyer":                 {vector(0.005609636471, 6181.346346, 345.2236346), 87.9458},
		"Kowalik and Osborne":   {vector(0.1928069, 0.1912823, 0.1230565, 0.1360623), 3.07505e-4},
		"HS110":                 {repeat(10, 9.35025655), -45.77847},
		"Goldstein and Price":   {vector(0, -1), 3},
	} {
		p := find(t, name)
		if got := p.Func(tc.x); !(math.Abs(got-tc.want) <= 1e-5*math.Abs(tc.want)) || !p.Solves(tc.x) || p.Solves(p.Start) {
			t.Errorf("%s: the value is %v, want %v; the judge says %v there and %v at the start", name, got, tc.want, p.Solves(tc.x), p.Solves(p.Start))
		}
	}
}

func TestJudgeRefusesASaddleAndAValleyFloor(t *testing.T) {
	if find(t, "Six-hump camel").Solves(vector(0, 0)) || find(t, "Rosenbrock").Solves(vector(100, 1e4)) {
		t.Error("the judge passes a point that is no minimiser")
	}
}

func TestMinimizeSolvesThemAll(t *testing.T) {
	solve := func(p Problem) []float64 {
		res, err := rn.Minimize(t.Context(), rn.SmoothProblem{Func: p.Func, Grad: p.Grad, Lower: p.Lower, Upper: p.Upper}, &rn.Settings{Start: p.Start})
		if err != nil || !p.Solves(res.X) || res.GradCalls > 2000 { // Meyer's function takes half as many
			t.Fatalf("%s: at %v after %d gradients, with the error %v", p.Name, res.Objective, res.GradCalls, err)
		}
		return res.X
	}
	for _, p := range All() {
		if len(p.Start) <= 10 || len(p.Start) <= 50 && !testing.Short() {
			solve(p.Cut(solve(p)))
		}
	}
}
