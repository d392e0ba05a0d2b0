package rn

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/search"
)

func TestPlaneMatchesDenseSearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for k := range 2000 {
		draw := rng.NormFloat64
		if k%2 == 0 { // whole numbers give the hard case, and singular and zero matrices
			draw = func() float64 { return float64(rng.IntN(5) - 2) }
		}
		p, delta := plane{draw(), draw(), draw(), draw(), draw()}, math.Exp(2*rng.NormFloat64())
		if k%10 == 0 { // and this, the nearly hard case
			p.ga += 1e-14
		}
		value := func(a, b float64) float64 { return p.ga*a + p.gb*b + (p.aa*a*a+p.bb*b*b)/2 + p.ab*a*b }
		best := 0.0
		for k := range 720 {
			sin, cos := math.Sincos(float64(k) * math.Pi / 360)
			best = min(best, value(delta*cos, delta*sin))
			if curvature := 2 * (value(cos, sin) - p.ga*cos - p.gb*sin); curvature > 0 {
				t := max(0, min(-(p.ga*cos+p.gb*sin)/curvature, delta))
				best = min(best, value(t*cos, t*sin))
			}
		}
		if a, b := p.minimise(delta); !(math.Hypot(a, b) <= delta*(1+1e-12) && value(a, b) <= best+1e-12*(1+delta*delta)) {
			t.Errorf("%+v, Δ = %v: (%v, %v) gives %v, and the search %v", p, delta, a, b, value(a, b), best)
		}
	}
}

// interiorState returns a state at a random point of the unit box, with a random step.
func interiorState(t *testing.T, rng *rand.Rand, n int) (*state, func(alpha float64) float64) {
	h, p := mat.NewSymDense(n, nil), Problem{C: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	for i := range n {
		p.C[i], p.Upper[i] = rng.NormFloat64(), 1
		for j := range i + 1 {
			h.SetSym(i, j, rng.NormFloat64())
		}
	}
	var err error
	if p.H, err = operator.FromSymmetric(h); err != nil {
		t.Fatal(err)
	}
	solver, err := NewSolver(p.H, nil)
	if err != nil {
		t.Fatal(err)
	}
	s := solver.state
	s.begin(t.Context(), time.Now())
	if err := solver.prepare(p); err != nil {
		t.Fatal(err)
	}
	for i := range n {
		s.point.X[i], s.system.Step[i] = rng.Float64(), 3*rng.NormFloat64()
	}
	s.point.Stale = true
	s.point.Evaluate()
	return s, func(alpha float64) float64 {
		y := mat.NewVecDense(n, nil)
		for i := range n {
			w := math.Mod(math.Abs(s.point.X[i]+alpha*s.system.Step[i]), 2) // Figure 4 of the paper
			y.SetVec(i, min(w, 2-w))
		}
		return mat.Dot(mat.NewVecDense(n, p.C), y) + mat.Inner(y, h, y)/2
	}
}

func TestWalkMatchesEvaluationAlongThePath(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	bounces := 0
	for range 1000 {
		s, q := interiorState(t, rng, 1+rng.IntN(12))
		from := s.line.Try(s.system.Step, search.Reflected, search.AlphaU*rng.Float64())
		alpha, gain := s.line.Walk(from)
		if math.Abs(from.Change-(q(from.Alpha)-q(0))) > 1e-12 || gain > 0 || math.Abs(gain-(q(alpha)-q(from.Alpha))) > 1e-11 {
			t.Fatalf("from %v to %v the walk gains %v, and the objective %v", from.Alpha, alpha, gain, q(alpha)-q(from.Alpha))
		}
		last := q(from.Alpha)
		for k := 1.0; k <= 50; k++ {
			next := q(from.Alpha + k/50*(alpha-from.Alpha))
			if next > last+1e-12 {
				t.Fatalf("from %v to %v the walk passes a minimiser", from.Alpha, alpha)
			}
			last = next
		}
		for i, step := range s.system.Step {
			if math.Floor(s.point.X[i]+alpha*step) != math.Floor(s.point.X[i]+from.Alpha*step) {
				bounces++
			}
		}
	}
	if bounces < 300 {
		t.Errorf("the walks crossed only %d breakpoints", bounces)
	}
}

func TestTrustRegionBoundsALongStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 200 {
		s, _ := interiorState(t, rng, 2+rng.IntN(8))
		s.size = 1
		s.space.NewtonSystem(s.system.Shift, s.system.RHS, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, 0)
		s.space.Scale(s.system.Step, s.system.Step, 1e6)
		model := func(step []float64) float64 {
			curvature, _ := s.local.H.Shifted(make([]float64, len(step)), step, s.system.Shift)
			return s.space.Dot(s.point.G, step) + curvature/2
		}
		long, _ := s.space.TrustNorm(s.system.Step, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, s.size)
		cut := make([]float64, len(s.system.Step))
		s.space.Scale(cut, s.system.Step, s.radius()/math.Sqrt(long))

		radius := s.radius()
		s.constrain()
		s.size = 1
		norm, _ := s.space.TrustNorm(s.system.Step, s.point.X, s.point.G, s.point.Lower, s.point.Upper, s.local.W, s.size)
		if math.Sqrt(norm) > radius*(1+1e-9) || !(model(s.system.Step) < 0 && model(s.system.Step) <= model(cut)+1e-9*math.Abs(model(cut))) {
			t.Fatalf("‖D⁻¹s‖ = %v of %v; the model is %v, and %v for the step merely cut", math.Sqrt(norm), radius, model(s.system.Step), model(cut))
		}
	}
}
