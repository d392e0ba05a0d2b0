package rn

import (
	"errors"
	"math"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// growth is how much x must grow between two searches for a ray along it.
	growth = 100
	// nearlyFlat is the curvature below which a direction is worth purifying.
	nearlyFlat = 1e-3
)

// seekRayIfGrown looks for a ray along x if the iterates seem to be diverging.
func (s *state) seekRayIfGrown() bool {
	if s.rayTest == 0 {
		s.rayTest = growth * s.terms
	} else if s.terms > s.rayTest {
		s.rayTest = growth * s.terms
		s.seekRay(s.point.X)
	}
	return s.run.Ended()
}

// seekRay looks for a ray of unbounded descent close to a candidate or its
// opposite, and if there is one ends the solve.
func (s *state) seekRay(candidate []float64) bool {
	if !s.endlessBox || s.run.Ended() {
		return s.run.Ended()
	}
	defer s.run.Spend(&s.run.Time.Verify, time.Now())
	d := s.space.Borrow()
	for _, sign := range [2]float64{1, -1} {
		_, largest := s.space.Recede(d, candidate, s.point.Lower, s.point.Upper, s.local.W, sign, 0)
		if !(largest > 0) {
			continue
		}
		s.space.Scale(d, d, 1/largest)
		if s.model.endless(d) {
			s.unbounded(d)
			return true
		}
	}
	s.space.Return(d)
	return s.run.Ended()
}

// unbounded ends the solve, and gives the vector ray to the result.
func (s *state) unbounded(ray []float64) {
	largest, _, _ := s.space.Survey(ray, 0)
	s.space.Divide(ray, ray, s.space.Tile(largest))
	s.ray = ray
	s.run.Stop(run.Unbounded, errors.New("the objective improves without limit along a ray"))
}

// flat returns the curvature that cannot be told from zero along a direction whose
// squares (wd)² have this sum and 2-norm: one rounding of the diagonal, and the
// errors of a product, which vary from row to row and so mostly cancel.
func flat(sum, norm float64) float64 { return 0x1p-53*sum + kernel.Rounding*norm }

// flatDescent tries to turn d, whose curvature is small, into a ray without any.
// It drops the small components, and then takes away the part that H does not
// annihilate on the rest, by solving H(d + e) = 0 there.
func (s *state) flatDescent(d []float64) bool {
	shift, r, e := s.space.Borrow(), s.space.Borrow(), s.space.Borrow()
	defer s.space.Return(shift, r, e)
	defer func(budget int, exhausted bool) { s.system.Budget, s.system.Exhausted = budget, exhausted }(s.system.Budget, s.system.Exhausted)
	s.system.Budget = newton.MaxBudget
	const rounds, small = 3, 1e-9
	for round := 0; ; round++ {
		_, largest := s.space.Size(d, s.local.W)
		squares, largest := s.space.Recede(d, d, s.point.Lower, s.point.Upper, s.local.W, 1, small*largest)
		if !(largest > nearlyFlat) || s.run.Interrupted() {
			return false
		}
		s.space.Support(shift, d)
		curvature, _ := s.local.H.Shifted(r, d, shift)
		impurity, _, _ := s.space.Residual(r, shift, s.local.W)
		if curvature < -s.local.CurvatureTol()*squares {
			return true
		}
		if impurity <= 1e-26*squares || round == rounds {
			return curvature <= flat(squares, largest*math.Sqrt(squares)) && s.descends(d, e, squares)
		}
		s.space.Scale(r, r, -1)
		if _, definite := s.system.Solve(e, r, shift, max(1e-14*math.Sqrt(squares/impurity), 1e-8)); !definite {
			round = rounds - 1
		}
		s.space.Combine(d, d, e, 1, 1)
	}
}

// descends reports whether the slope along the flat direction d is negative
// beyond doubt: beyond the tolerance, rounding, and what an error in d could
// make of the gradient. It uses hd as scratch.
func (s *state) descends(d, hd []float64, squares float64) bool {
	s.point.Evaluate()
	slope, gradient, load, terms := s.space.RaySlope(d, s.point.X, s.point.G, s.local.C, s.local.W, s.known())
	if -slope > s.settings.Tol*load+s.local.ProductError()*terms+1e-6*math.Sqrt(gradient*squares) {
		return true
	}
	// Far out, rounding swamps g. But if Hd = 0, the slope is cᵀd everywhere.
	s.local.H.Apply(hd, d)
	s.space.Divide(hd, hd, s.local.W)
	return s.space.Dot(hd, hd) <= 1e-26*squares && -s.space.Dot(s.local.C, d) > 1e-4*load
}
