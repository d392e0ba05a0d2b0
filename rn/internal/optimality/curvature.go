package optimality

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/lanczos"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// maxLanczos caps one run of Lanczos's process.
	maxLanczos = 20000
	// jacobiLanczosSteps is the length of the run that follows one under a user's preconditioner.
	jacobiLanczosSteps = 200
	// nearBound is the distance from a bound, relative to the terms, that rounding alone
	// can leave. It bars a direction as surely as if x were on the bound.
	nearBound = 1e-13
	// fewDegenerate is the most degenerate bounds whose subsets are all tried.
	fewDegenerate = 12
	// coneSteps caps the search of a cone with more than that.
	coneSteps = 200
)

// testCurvature makes the third part of the test. CG sees only the Krylov space of
// the gradient, so the steps can have missed a saddle.
func (t *Test) testCurvature() Verdict {
	c := &t.cone
	switch c.searched = !t.semidefinite(); {
	case !c.searched && t.model.Exact():
		return Verdict{Certificate: GlobalMinimum}
	case !c.searched: // semidefinite here, but perhaps not everywhere
		return Verdict{Certificate: LocalMinimum}
	}
	t.system.Widen()
	c.side, c.direction = t.space.Borrow(), t.space.Borrow()
	defer t.space.Return(c.side)
	defer t.system.Preconditioner.Outdate()
	verdict := Verdict{Certificate: LocalMinimum}
	if free, degenerate := t.Critical(c.side, nearBound); free+degenerate > 0 && c.curved() {
		var found bool
		if found, verdict.Certificate = c.search(free, degenerate); found {
			return Verdict{Curved: c.direction}
		}
		verdict.Gap = nearBound * t.Terms
	}
	t.space.Return(c.direction)
	return verdict
}

// Critical sets the system's shift to hold the variables whose multipliers are clearly
// not zero, and side to ±1 for the others that are within gap of a bound, relative
// to the Terms. It counts the free variables, and those degenerate ones.
func (t *Test) Critical(side []float64, gap float64) (free, degenerate float64) {
	m, p := t.model, t.point
	t.system.Preconditioner.Outdate()
	return t.space.Critical(t.system.Shift, side, p.X, p.G, m.C, p.Lower, p.Upper, m.W, t.termsTol(), t.tol*t.load, t.rounding, gap*t.Terms)
}

// ZeroMultiplier returns the size up to which a multiplier, in its unit, may be zero.
func (t *Test) ZeroMultiplier() float64 { return t.tol*t.load + t.rounding }

// termsTol returns the share of its terms up to which a slope counts as zero.
func (t *Test) termsTol() float64 { return cmp.Or(t.target.share, t.tol) }

// A cone is the set of feasible directions with no first-order cost: any on the
// free variables, and inward ones on the degenerate bounds.
type cone struct {
	space  *kernel.Space
	run    *run.Run
	model  *objective.Model
	system *newton.System

	side      []float64 // ±1 where a variable may only rise or only fall
	direction []float64
	process   lanczos.Process
	searched  bool // by the last test, which an interruption would have cut short
}

// search looks for a direction of negative curvature in the cone, given one
// that may leave it, and otherwise says how thorough it was.
func (c *cone) search(free, degenerate float64) (found bool, _ Certificate) {
	switch {
	case c.feasible():
		return true, 0
	case degenerate <= fewDegenerate:
		return c.enumerate(), LocalMinimum
	}
	if c.descend() {
		return true, 0
	}
	c.space.Forbid(c.system.Shift, c.side, c.side, c.model.W, -1, 0)
	return free > 0 && c.curved(), FreeCurvature
}

// curved looks for negative curvature among the variables that the shift leaves
// free, whatever their signs: it asks whether H + εW² is indefinite there.
//
// Only our own factorisation of that matrix is taken at its word. Otherwise the
// preconditioner just speeds up Lanczos's process, whose verdict holds for any that is
// positive definite. A user's may not be, so a run with Jacobi's follows it.
func (c *cone) curved() bool {
	pre, regularised := &c.system.Preconditioner, c.system.RHS
	c.space.Regularise(regularised, c.system.Shift, c.model.W, c.model.CurvatureTol())
	steps, decided := min(newton.MaxIter(c.space), maxLanczos), false
	switch {
	case !pre.Update(regularised, c.direction):
		if c.negative(c.direction) {
			return true
		}
	case pre.Definite():
		return false
	case pre.Current() != nil:
		var found bool
		if found, decided = c.lanczos(regularised, pre.Current(), steps); found || decided && pre.BuiltIn() {
			return found
		}
		if decided {
			steps = min(steps, jacobiLanczosSteps)
		}
	}
	found, alone := c.lanczos(regularised, nil, steps)
	if !decided && !alone && !c.run.Interrupted() {
		c.run.Note("Lanczos's process found no negative curvature, but reached its limit before it could rule out a very small one")
	}
	return found
}

func (c *cone) lanczos(shift []float64, m linop.Preconditioner, steps int) (found, decided bool) {
	if c.run.Interrupted() {
		return false, true
	}
	c.process.Begin(c.model.H, shift, m)
	verdict := c.process.Curvature(0, steps)
	if verdict == lanczos.Negative {
		c.process.Vector(c.direction)
	}
	c.process.End()
	found = verdict == lanczos.Negative && c.negative(c.direction)
	return found, found || verdict == lanczos.Semidefinite
}

// negative checks a direction against H itself.
func (c *cone) negative(d []float64) bool { return c.model.Curvature(d) < -c.model.CurvatureTol()/2 }

// feasible reports whether the direction or its opposite keeps its negative
// curvature when it is projected into the cone, and then makes that the direction.
func (c *cone) feasible() bool {
	inside := c.system.Step
	for _, sign := range [2]float64{1, -1} {
		if c.space.IntoCone(inside, c.direction, c.side, c.model.W, sign) > 0 && c.negative(inside) {
			c.space.Scale(c.direction, inside, 1)
			return true
		}
	}
	return false
}

// enumerate tries each subset of the degenerate variables, smallest first. On
// the smallest that admits feasible negative curvature, every direction of
// negative curvature is feasible or has a feasible opposite, so none is missed.
func (c *cone) enumerate() bool {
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

// descend minimises the Rayleigh quotient over the cone by a projected power
// iteration, from a direction well inside it.
func (c *cone) descend() bool {
	c.process.Begin(c.model.H, c.system.Shift, nil)
	const normSteps = 30 // enough to find the top of the spectrum to 1%
	for range normSteps {
		c.process.Step()
	}
	top := math.Abs(c.process.Rightmost()) + c.process.Norm()/100
	c.process.End()

	d := c.direction
	c.space.Noise(d, 2)
	c.space.Combine(d, d, c.side, 0.1, 1)
	c.space.Divide(d, d, c.model.W)
	c.space.Hold(d, d, c.system.Shift)
	for range coneSteps {
		curvature, squares := c.model.H.Shifted(c.system.Step, d, c.system.Shift)
		if curvature < -c.model.CurvatureTol()*squares {
			return true
		}
		c.space.Jacobi(c.system.Step, c.system.Step, c.system.Shift, c.model.W)
		c.space.Combine(d, d, c.system.Step, 1, -1/top)
		if !(c.space.IntoCone(d, d, c.side, c.model.W, 1/math.Sqrt(squares)) > 0) || c.run.Interrupted() {
			break
		}
	}
	return false
}
