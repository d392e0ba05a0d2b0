package main

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func randomFilter(rng *rand.Rand, rows, cols, taps int) filter {
	f := newFilter(rows, cols, taps)
	for k := range f.samples {
		f.samples[k] = rng.NormFloat64() / 2
	}
	return f
}

// randomProblem has a loop for each norm, with two or three channels on each side.
// A random controller just meets the limits, so they can be met and tend to bind.
func randomProblem(seed uint64, norms ...norm) problem {
	rng := rand.New(rand.NewPCG(seed, 1))
	w := randomFilter(rng, 2, 2, 2)
	var loops []loop
	for j, n := range norms {
		outputs, inputs := 3-j%2, 2+j%2
		l := loop{fmt.Sprint("loop ", j), randomFilter(rng, outputs, inputs, 3), randomFilter(rng, outputs, 2, 2), randomFilter(rng, 2, inputs, 1), n, 0}
		l.limit = directNorm(l, w)
		loops = append(loops, l)
	}
	floats.Scale(2, loops[0].d.(filter).samples) // so that the objective pulls hard
	return problem{objective: loops[0], constraints: loops[1:], taps: w.taps, maxWeight: 10}
}

// directNorm takes H₂ from the impulse response, and H∞ from the SVD at enough
// frequencies to be within 10⁻⁴ for filters of a few taps.
func directNorm(l loop, w filter) (peak float64) {
	x := closedLoop(l, w)
	if l.norm == h2 {
		return mat.Norm(x, 2)
	}
	const samples = 200
	rows, n := x.Dims()
	cols := l.d.(filter).cols
	for k := range samples + 1 {
		m := mat.NewDense(2*rows, 2*cols, nil) // [Re −Im; Im Re] has the same singular values
		for i := range rows {
			for j := range cols {
				var v complex128
				for lag := range n / cols {
					v += cmplx.Rect(x.At(i, lag*cols+j), -math.Pi*float64(k*lag)/samples)
				}
				m.Set(i, j, real(v))
				m.Set(i, cols+j, -imag(v))
				m.Set(rows+i, j, imag(v))
				m.Set(rows+i, cols+j, real(v))
			}
		}
		var svd mat.SVD
		svd.Factorize(m, mat.SVDNone)
		peak = max(peak, svd.Values(nil)[0])
	}
	return peak
}

// solveAndMeasure checks that the design's norms are as reported, and meet the limits.
func solveAndMeasure(t *testing.T, p problem, tol float64) design {
	t.Helper()
	d, err := solve(t.Context(), p, tol)
	if err != nil {
		t.Fatal(err)
	}
	for j, l := range p.loops() {
		if got := directNorm(l, d.controller); !(got <= d.norms[j]*(1+1e-12) && d.norms[j] <= got*(1+1e-4+tol)) {
			t.Errorf("%s: the norm is %v, but %v was reported", l.name, got, d.norms[j])
		}
		if j > 0 && !(d.norms[j] <= l.limit*(1+tol)) {
			t.Errorf("%s: the norm is %v, and the limit %v", l.name, d.norms[j], l.limit)
		}
	}
	if largest := floats.Norm(d.controller.samples, math.Inf(1)); !(largest <= p.maxWeight) {
		t.Errorf("a weight is %v, and the limit %v", largest, p.maxWeight)
	}
	return d
}

func checkAgainstOracle(t *testing.T, p problem) design {
	t.Helper()
	const tol = 1e-5
	d, want := solveAndMeasure(t, p, tol), oracle(t, p)
	// The objective can be below the optimum by what the excess over the limits buys.
	if !(d.bound <= want && d.norms[0] <= d.bound*(1+tol) && d.norms[0] >= want*(1-10*tol)) {
		t.Errorf("the objective is %v with the bound %v, and the optimum is %v", d.norms[0], d.bound, want)
	}
	return d
}

func TestEveryMixAgainstSemidefiniteForm(t *testing.T) {
	mixes := [][]norm{{hInf, h2, hInf}, {h2, hInf, h2}, {h2, h2, h2}, {h2, hInf, hInf}, {hInf, h2, h2}, {hInf, hInf, hInf}, {h2}, {hInf}}
	if testing.Short() {
		mixes = mixes[:1]
	}
	for seed, norms := range mixes {
		t.Run(fmt.Sprint(norms), func(t *testing.T) {
			p := randomProblem(uint64(seed), norms...)
			d := checkAgainstOracle(t, p)
			binds := len(p.constraints) == 0
			for j, c := range p.constraints {
				binds = binds || d.norms[j+1] > 0.999*c.limit
			}
			if !binds {
				t.Errorf("no constraint binds, so they are not tested: the norms are %v", d.norms)
			}
		})
	}
}

func TestWeightsOnTheirBounds(t *testing.T) {
	p := randomProblem(1, hInf)
	p.maxWeight = 0.1
	if d := checkAgainstOracle(t, p); floats.Norm(d.controller.samples, math.Inf(1)) != p.maxWeight {
		t.Errorf("the weights are %v: want some at ±%v", d.controller.samples, p.maxWeight)
	}
}

func effort(unit float64) loop {
	return loop{"effort", diagonal(2, 0), diagonal(2, unit), diagonal(2, 1), h2, 0}
}

// The least effort that meets the limits starts from an objective of zero, which
// gives no scale. Its units must not matter.
func TestLeastEffort(t *testing.T) {
	p := randomProblem(2, h2, hInf)
	p.constraints[0].limit = 0.95 * directNorm(p.constraints[0], p.controller(nil))
	p.objective = effort(1)
	want := oracle(t, p)
	for _, unit := range []float64{1e-9, 1e9} {
		p.objective = effort(unit)
		if d := solveAndMeasure(t, p, 1e-3); !(d.bound <= want*unit && d.gap() <= 1e-3) {
			t.Errorf("the objective is %v with the bound %v, and the optimum is %v", d.norms[0], d.bound, want*unit)
		}
	}
}

// If the limits need no controller, the least effort is none.
func TestNoEffort(t *testing.T) {
	p := randomProblem(2, h2, hInf)
	p.constraints[0].limit = 1.1 * directNorm(p.constraints[0], p.controller(nil))
	p.objective = effort(1)
	if d, err := solve(t.Context(), p, 1e-3); err != nil || !(floats.Norm(d.controller.samples, 2) < 1e-4) {
		t.Errorf("the weights are %v, want zeros; error %v", d.controller.samples, err)
	}
}

// With D = −A ⊗ W ⊗ S the optimum is zero, and no relative gap can close.
func TestPerfectCancellation(t *testing.T) {
	w := randomFilter(rand.New(rand.NewPCG(3, 3)), 2, 2, 3)
	for _, n := range []norm{h2, hInf} {
		p := problem{objective: loop{"silence", w, diagonal(2, -1), diagonal(2, 1), n, 0}, taps: 3, maxWeight: 10}
		d, err := solve(t.Context(), p, 1e-3)
		if err != nil || !floats.EqualApprox(d.controller.samples, w.samples, 1e-5) {
			t.Errorf("%s: the weights are %v, want %v; error %v", n, d.controller.samples, w.samples, err)
		}
	}
}

// The oracle gives the least norm that one constraint can have beside the other.
func TestInfeasibleOnlyBelowTheLeastNorm(t *testing.T) {
	for _, n := range []norm{h2, hInf} {
		p := randomProblem(4, h2, n, h2)
		least := oracle(t, problem{objective: p.constraints[0], constraints: p.constraints[1:], taps: p.taps, maxWeight: p.maxWeight})
		for share, want := range map[float64]error{0.995: errInfeasible, 1.001: nil} {
			p.constraints[0].limit = share * least
			if d, err := solve(t.Context(), p, 1e-3); !errors.Is(err, want) {
				t.Errorf("with %v of the least %s norm: %v with the norms %v, want %v", share, n, err, d.norms, want)
			}
		}
	}
}

// A wrong Hessian would only slow the solve, so no other test would see it.
func TestDerivativesAgainstDifferences(t *testing.T) {
	const h = 1e-5
	rng := rand.New(rand.NewPCG(5, 5))
	for _, n := range []norm{h2, hInf} {
		l := newMethod(randomProblem(5, n, h2, hInf), 1e-3).lagrangian()
		x, v := randomFilter(rng, 2, 2, 2).samples, randomFilter(rng, 2, 2, 2).samples
		at := func(step float64) (float64, []float64) {
			g := make([]float64, len(x))
			return l.valueAndGradient(g, floats.AddScaledTo(make([]float64, len(x)), x, step, v)), g
		}
		_, g := at(0)
		ahead, gAhead := at(h)
		behind, gBehind := at(-h)
		if got, want := floats.Dot(g, v), (ahead-behind)/(2*h); !(math.Abs(got-want) < 1e-6*math.Abs(want)) {
			t.Errorf("%s: the slope is %v, want %v", n, got, want)
		}
		hessian, err := l.hessian(x)
		if err != nil {
			t.Fatal(err)
		}
		got := make([]float64, len(x))
		hessian.Apply(got, v)
		floats.Sub(gAhead, gBehind)
		if floats.Scale(1/(2*h), gAhead); !floats.EqualApprox(got, gAhead, 1e-6) {
			t.Errorf("%s: the product is %v, want %v", n, got, gAhead)
		}
	}
}

func TestBadProblems(t *testing.T) {
	for want, spoil := range map[string]func(*problem){
		"0 taps":                       func(p *problem) { p.taps = 0 },
		"maxWeight is +Inf":            func(p *problem) { p.maxWeight = math.Inf(1) },
		"loop 1: the limit is NaN":     func(p *problem) { p.constraints[0].limit = math.NaN() },
		`loop 0: the norm is ""`:       func(p *problem) { p.objective.norm = "" },
		"loop 1: A is 3 × 3: want 2 ×": func(p *problem) { p.constraints[0].a = diagonal(3, 1) },
		"loop 0: a table must have":    func(p *problem) { p.objective.s = table(newSpectrum(2, 2, 4)) },
		"loop 0: S is not finite":      func(p *problem) { p.objective.s = diagonal(2, math.NaN()) },
	} {
		p := randomProblem(6, h2, hInf)
		spoil(&p)
		if _, err := solve(t.Context(), p, 1e-3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
