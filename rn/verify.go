package rn

import (
	"errors"
	"math"
	"math/bits"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/lanczos"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// A bound that is only a hair away, relative to the size of x, bars a
	// direction as surely as if x were on it. The hair starts at zero, and
	// widens each time a bound bars the way.
	minHair, maxHair = 1e-13, 1e-6
	// maxLanczos caps one run of Lanczos's process, beside ten steps a variable.
	maxLanczos = 20000
	// fewDegenerate is the most degenerate bounds whose subsets are all tried.
	fewDegenerate = 12
	// coneRounds and coneSteps cap the two heuristics for more than that.
	coneRounds = 12
	coneSteps  = 200
)

// verify makes the second-order test at a first-order point. It either ends the
// solve as optimal or takes a step along feasible negative curvature.
func (s *state) verify() {
	switch known := s.local.H.Semidefinite(); {
	case known && s.local.Varying: // semidefinite here, but perhaps not everywhere
		s.conclude(LocalMinimum)
		return
	case known:
		s.conclude(GlobalMinimum)
		return
	}
	c := cone{state: s, side: s.space.Borrow(), direction: s.space.Borrow()}
	defer s.space.Return(c.side, c.direction)
	found, certificate := c.search()
	if s.run.Interrupted() {
		return
	}
	if !found {
		// A variable that counted as on its bound is put there, and x is tested again.
		if s.point.Stale = s.hair > 0 && !s.touched && s.space.Touch(s.point.X, s.point.Lower, s.point.Upper, s.local.W, s.hair*s.terms) > 0; s.point.Stale {
			s.touched = true
		} else {
			s.conclude(certificate)
		}
		return
	}

	if !s.proceed() {
		return
	}
	s.run.Iterations++
	s.nonconvex = true
	if s.size == 0 {
		s.size = s.typicalSize()
	}
	s.normalise(c.direction)
	if s.seekRay(c.direction) {
		return
	}
	step := s.searchBothWays(c.direction)
	change := s.accept(step)
	if barred := change == 0 || step.Stopped && change > -s.negligible(); !barred || s.run.Interrupted() {
		return
	}
	if s.hair = max(1000*s.hair, minHair); s.hair > maxHair {
		s.run.Stop(run.Stalled, errors.New("there is negative curvature, but no step along it lowers the objective"))
	}
}

func (s *state) conclude(c Certificate) {
	if s.report(); s.local.H.Err != nil {
		s.run.Interrupted()
		return
	}
	// The point is verified, even if the callback has just asked to stop.
	s.run.Succeed()
	s.verified = c
}

// A cone is the set of feasible directions with no first-order cost: any on the
// free variables, and inward ones on the degenerate bounds.
type cone struct {
	*state
	side      []float64 // ±1 where a variable may only rise or only fall
	direction []float64
}

// open sets the shift to hold only the variables outside the cone. A multiplier
// that may be only the rounding in other variables holds nothing.
func (c cone) open() (free, degenerate float64) {
	noise := kernel.Rounding * c.terms
	return c.space.Critical(c.system.Shift, c.side, c.point.X, c.point.G, c.local.C, c.point.Lower, c.point.Upper, c.local.W, c.known(), c.settings.Tol, c.load, noise, c.ceiling, c.hair*c.terms)
}

// search looks for a direction of negative curvature in the cone, and otherwise
// says how thorough it was.
func (c cone) search() (found bool, _ Certificate) {
	defer c.run.Spend(&c.run.Time.Verify, time.Now())
	free, degenerate := c.open()
	if free+degenerate == 0 || !c.curved() {
		return false, LocalMinimum
	}
	if c.feasible() {
		return true, 0
	}
	if degenerate <= fewDegenerate {
		return c.enumerate(), LocalMinimum
	}
	if c.prune(1) || c.prune(-1) || c.descend() {
		return true, 0
	}
	c.open()
	c.space.Forbid(c.system.Shift, c.side, c.side, c.local.W, -1, 0)
	return free > 0 && c.curved(), FreeCurvature
}

// curved looks for negative curvature among the variables that the shift leaves
// free, whatever their signs. The preconditioner speeds the search up, and
// since its own rounding could mislead, has no last word against Jacobi's.
func (c cone) curved() bool {
	if !c.system.Update(c.system.Shift, c.direction) {
		if c.local.Curvature(c.direction) < -c.local.CurvatureTol() {
			return true
		}
	} else if f, ok := c.system.M.(linop.Factoriser); ok && f.Definite() {
		return false
	} else if c.system.M != nil {
		if found, decided := c.lanczos(c.system.M); decided {
			return found
		}
	}
	found, decided := c.lanczos(nil)
	const note = "Lanczos's process found no negative curvature, but reached its limit before it could rule out a very small one"
	if !decided && !c.run.Interrupted() {
		c.run.Note(note)
	}
	return found
}

func (c cone) lanczos(m linop.Preconditioner) (found, decided bool) {
	if c.run.Interrupted() {
		return false, true
	}
	c.process.Begin(c.local.H, c.system.Shift, m)
	verdict := c.process.Curvature(c.local.CurvatureTol(), min(10*c.space.Total()+100, maxLanczos))
	if verdict == lanczos.Negative {
		c.process.Vector(c.direction)
	}
	c.process.End()
	found = verdict == lanczos.Negative && c.local.Curvature(c.direction) < -c.local.CurvatureTol()/2
	return found, found || verdict == lanczos.Semidefinite
}

// feasible reports whether the direction or its opposite keeps its negative
// curvature when it is projected into the cone, and then makes that the direction.
func (c cone) feasible() bool {
	for _, sign := range [2]float64{1, -1} {
		if c.space.IntoCone(c.system.RHS, c.direction, c.side, c.local.W, sign) > 0 && c.local.Curvature(c.system.RHS) < -c.local.CurvatureTol()/2 {
			c.space.Scale(c.direction, c.system.RHS, 1)
			return true
		}
	}
	return false
}

// enumerate tries each subset of the degenerate variables, smallest first. On
// the smallest that admits feasible negative curvature, every direction of
// negative curvature is feasible or has a feasible opposite, so none is missed.
func (c cone) enumerate() bool {
	var storage [fewDegenerate]int
	degenerate := storage[:0]
	for i, side := range c.side {
		if side != 0 {
			degenerate = append(degenerate, i)
		}
	}
	before, all := c.space.Team.Count(len(degenerate))
	for size := range all {
		for subset := range 1 << all {
			if bits.OnesCount(uint(subset)) != size {
				continue
			}
			for k, i := range degenerate {
				if c.system.Shift[i] = 0; subset>>(before+k)&1 == 0 {
					c.system.Shift[i] = math.Inf(1)
				}
			}
			if c.run.Interrupted() || c.curved() && c.feasible() {
				return true
			}
		}
	}
	return false
}

// prune repeatedly holds the variables in which a direction of negative
// curvature, taken with this sign, leaves the cone.
func (c cone) prune(sign float64) bool {
	c.open()
	for range coneRounds {
		if !c.curved() {
			break
		}
		if c.feasible() {
			return true
		}
		_, largest := c.space.Size(c.direction, c.local.W)
		if c.space.Forbid(c.system.Shift, c.direction, c.side, c.local.W, sign, largest/1000) == 0 {
			break
		}
	}
	return false
}

// descend minimises the Rayleigh quotient over the cone by a projected power
// iteration, from a direction well inside it.
func (c cone) descend() bool {
	c.open()
	c.process.Begin(c.local.H, c.system.Shift, nil)
	for range backupSteps {
		c.process.Step()
	}
	top := math.Abs(c.process.Rightmost()) + c.process.Norm()/100
	c.process.End()

	d := c.direction
	c.space.Noise(d, 2)
	c.space.Combine(d, d, c.side, 0.1, 1)
	c.space.Divide(d, d, c.local.W)
	c.space.Hold(d, d, c.system.Shift)
	for range coneSteps {
		curvature, squares := c.local.H.Shifted(c.system.RHS, d, c.system.Shift)
		if curvature < -c.local.CurvatureTol()*squares {
			return true
		}
		c.space.Jacobi(c.system.RHS, c.system.RHS, c.system.Shift, c.local.W)
		c.space.Combine(d, d, c.system.RHS, 1, -1/top)
		if !(c.space.IntoCone(d, d, c.side, c.local.W, 1/math.Sqrt(squares)) > 0) || c.run.Interrupted() {
			break
		}
	}
	return false
}
