package search

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// randomPath returns a searcher from a random point of the unit box, a random step, and
// the objective along its reflective path.
func randomPath(t *testing.T, rng *rand.Rand, n int) (_ *Searcher, step []float64, q func(alpha float64) float64) {
	h, c, x, step := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		c[i], x[i], step[i] = rng.NormFloat64(), rng.Float64(), 3*rng.NormFloat64()
		for j := range i + 1 {
			h.SetSym(i, j, rng.NormFloat64())
		}
	}
	space := kernel.NewSpace(team.New(1), n)
	r := run.New(space.Team)
	r.Begin(t.Context(), time.Now())
	f := objective.NewQuadratic(space, r)
	p := iterate.New(space, f)
	matrix, err := operator.FromSymmetric(h)
	if err == nil {
		err = errors.Join(f.SetLinear(c, 0), f.SetHessian(matrix), p.Set(space, make([]float64, n), slices.Repeat([]float64{1}, n)))
	}
	if err != nil {
		t.Fatal(err)
	}
	p.Start(x)
	p.Evaluate()
	return New(space, r, f, p), step, func(alpha float64) float64 {
		y := mat.NewVecDense(n, nil)
		for i := range n {
			w := math.Mod(math.Abs(x[i]+alpha*step[i]), 2) // Figure 4 of the paper
			y.SetVec(i, min(w, 2-w))
		}
		return mat.Dot(mat.NewVecDense(n, c), y) + mat.Inner(y, h, y)/2
	}
}

func TestWalkMatchesEvaluationAlongThePath(t *testing.T) {
	walks, bounces := 0, 0
	for _, rng := range testkit.Seeds(1000) {
		s, step, q := randomPath(t, rng, 1+rng.IntN(12))
		from := s.Try(step, Reflected, alphaU*rng.Float64())
		alpha, gain := s.walk(from)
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
		for i, x := range s.point.X {
			if math.Floor(x+alpha*step[i]) != math.Floor(x+from.Alpha*step[i]) {
				bounces++
			}
		}
		walks++
	}
	if bounces < walks/4 {
		t.Errorf("%d walks crossed only %d breakpoints", walks, bounces)
	}
}
