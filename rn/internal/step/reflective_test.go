package step

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/optimality"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// newParts returns the parts for ½xᵀHx + cᵀx on the unit box, measured at x, with a typical size of one.
func newParts(t *testing.T, h *mat.SymDense, c, x []float64) *Parts {
	t.Helper()
	n := len(c)
	space := kernel.NewSpace(team.New(1), n)
	r := run.New(space.Team)
	r.Begin(t.Context(), time.Now())
	f := objective.NewQuadratic(space, r)
	s := &Parts{Space: space, Run: r, Model: f.Model(), Point: iterate.New(space, f)}
	s.System, s.Search = newton.New(space, r, s.Model, s.Point, precond.Cholesky), search.New(space, r, f, s.Point)
	s.Test = optimality.New(space, r, s.Model, s.Point, s.System, s.Search, 1e-8)
	matrix, err := operator.FromSymmetric(h)
	if err == nil {
		err = errors.Join(f.SetLinear(c, 0), f.SetHessian(matrix), s.Point.Set(space, make([]float64, n), slices.Repeat([]float64{1}, n)), s.System.Begin())
	}
	if err != nil {
		t.Fatal(err)
	}
	s.Point.Start(x)
	s.Point.Resize(1)
	s.Test.Measure(true)
	return s
}

// randomParts returns the parts of an indefinite problem at a random point, and a random step.
func randomParts(t *testing.T, rng *rand.Rand, n int) (s *Parts, step []float64) {
	h, c, x, step := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		c[i], x[i], step[i] = rng.NormFloat64(), rng.Float64(), 3*rng.NormFloat64()
		for j := range i + 1 {
			h.SetSym(i, j, rng.NormFloat64())
		}
	}
	return newParts(t, h, c, x), step
}

// scaledModel returns the objective of (3.1) at a step.
func (s *Parts) scaledModel(step []float64) float64 {
	curvature, _ := s.Model.H.Shifted(make([]float64, len(step)), step, s.System.Shift)
	return floats.Dot(s.Point.G, step) + curvature/2
}

func TestCase1BoundsALongStep(t *testing.T) {
	for _, rng := range testkit.Seeds(200) {
		s, step := randomParts(t, rng, 2+rng.IntN(8))
		p, region := s.Point, trustRegion{Parts: s}
		s.Space.NewtonSystem(s.System.Shift, s.System.RHS, p.X, p.G, p.Lower, p.Upper, s.Model.W, 0)
		floats.Scale(1e6, step)
		long, _ := region.norm(step)
		radius := region.radius()
		cut := floats.ScaleTo(make([]float64, len(step)), radius/long, step)

		region.constrain(step)
		p.Resize(1)
		got, merely := s.scaledModel(step), s.scaledModel(cut)
		if norm, _ := region.norm(step); norm > radius*(1+1e-9) || !(got < 0 && got <= merely+1e-9*math.Abs(merely)) {
			t.Fatalf("‖D⁻¹s‖ = %v of %v; the model is %v, and %v for the step merely cut", norm, radius, got, merely)
		}
	}
}

// The gradient has no part along the negative curvature, so no Newton step has either,
// however it is regularised.
func TestCase2LeavesARidge(t *testing.T) {
	s := newParts(t, mat.NewSymDense(2, []float64{1, 0, 0, -1}), []float64{-0.49, 0.5}, []float64{0.5, 0.5})
	method := NewReflective(s)
	s.Space.Fill(s.System.Shift, 0)
	const alongTheRidge = 0.01 * 0.01 / 2
	if outcome := method.Step(new(Progress)); !(outcome.Gain > 100*alongTheRidge && math.Abs(s.Point.X[1]-0.5) > 0.25) {
		t.Errorf("the step gains %v, and ends at %v", outcome.Gain, s.Point.X)
	}
}

// Between the curvatures 1 and −1 lies a direction with almost none, which fails (3.9).
// The plane of that and sgn(g) has next to no negative curvature.
func TestLanczosReplacesAPoorDirection(t *testing.T) {
	const n = 6
	h := mat.NewSymDense(n, nil)
	for i := range n {
		h.SetSym(i, i, 1)
	}
	h.SetSym(0, 1, 2) // the eigenvector (1, −1) has the eigenvalue −1
	x := slices.Repeat([]float64{0.5}, n)
	s := newParts(t, h, []float64{-1.5, -1.5, -0.5, -0.5, -0.5, -0.5}, x) // so that g = 0
	s.Space.Fill(s.System.Shift, 0)
	s.System.SawCurvature(-1)
	region, w := trustRegion{Parts: s}, []float64{1, -1, 0.99999, -0.99999, 0, 0}
	region.followCurvature(w)
	if curvature := s.Model.Curvature(w); !(curvature < -0.99) {
		t.Errorf("the curvature along %v is %v, want −1", w, curvature)
	}
}

// Parabolas only come near a minimiser on a path with corners. With columns, the walk gets there.
func TestSearchWalksToTheMinimiser(t *testing.T) {
	searches, better := 0, 0
	for _, rng := range testkit.Seeds(1000) {
		s, step := randomParts(t, rng, 2+rng.IntN(10))
		if floats.Scale(0.2, step); floats.Dot(s.Point.G, step) > 0 {
			floats.Scale(-1, step)
		}
		with := s.Search.Reflective(search.Trial{Along: step}, 0)
		s.Model.H.Columns = nil
		if without := s.Search.Reflective(search.Trial{Along: step}, 0); with.Change < without.Change-1e-9 {
			better++
		}
		searches++
	}
	if better < searches/20 {
		t.Errorf("the walk improves %d of %d searches", better, searches)
	}
}
