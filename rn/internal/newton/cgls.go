package newton

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// CGLS is the inner iteration for a sum of squares (Björck, 1996, section 7.4). It
// takes CG's steps, but updates the residual t = b − A(x + s) and forms r from that
// each time, so rounding errors pass through Aᵀ once and never through AᵀA.
type CGLS struct {
	// The last Solve leaves these.
	Remainder []float64 // t
	Gain      float64   // the decrease in the objective that s promises
	CutShort  bool

	of    *objective.Squares
	space *kernel.Space
	run   *run.Run
	point *iterate.Point
	past  history
}

// NewCGLS returns the iteration for steps from a point of a sum of squares.
func NewCGLS(space *kernel.Space, r *run.Run, of *objective.Squares, p *iterate.Point) *CGLS {
	return &CGLS{Remainder: of.Rows.Borrow(), of: of, space: space, run: r, point: p, past: history{space: space}}
}

// Solve sets s to the step. With no tolerance it runs to LSQR's two tests: until t is all but zero, or
// all but orthogonal to the columns.
func (c *CGLS) Solve(s, r, shift []float64, pre linop.Preconditioner, settings cg.Settings) (res cg.Result) {
	space, t := c.space, c.Remainder
	p, z := space.Borrow(), space.Borrow()
	look := projectionCheck{next: max(firstLook, c.run.CGIterations/lookShare), best: space.Borrow(), change: math.Inf(1)}
	defer space.Return(z, p, look.best)
	defer c.past.forget()
	space.Fill(s, 0)
	space.Fill(p, 0)
	c.of.Rows.Scale(t, c.of.Residual, -1)
	c.Gain = 0

	damped, negligible := c.of.Damping*space.Dot(c.point.X, c.point.X), c.of.Resolution(c.point.X)/4
	initial, largest, _ := space.Residual(r, shift, c.of.Model().W)
	for squares, rho, restarted := initial, 1.0, math.Inf(1); ; res.Iterations++ {
		norm := math.Sqrt(c.of.Rows.Dot(t, t) + damped)
		done := squares <= settings.Tol*settings.Tol*initial || settings.Tol > 0 && c.overshot(&look, res.Iterations, s, z) ||
			settings.Tol == 0 && (norm <= negligible || space.LargestRatio(r, c.of.Model().W) <= kernel.Rounding*norm/4)
		if res.Reason = c.stopping(res.Iterations, settings.MaxIter, squares, done); res.Reason != 0 {
			return res
		}
		next := c.of.Model().H.Precondition(pre, z, r, shift, largest) // z = M⁻¹r
		if !(next > 0) || math.IsInf(next, 1) {
			res.Reason, c.CutShort = cg.BadPreconditioner, true
			return res
		}
		space.Combine(p, z, p, 1, next/rho) // p ← z + βp
		rho = next
		c.past.conjugate(p, r)

		c.of.Model().H.Products++
		energy, ap := c.of.Energy(p)
		slope, curvature := space.Dot(r, p), energy+space.ShiftEnergy(p, shift)
		if c.lostInRounding(p, slope/norm, curvature) {
			// The preconditioner or the history may be at fault, so a fresh run with Jacobi's has the last word.
			if !(norm < 0.999*restarted) {
				res.Reason = cg.Converged
				return res
			}
			pre, restarted = nil, norm
			space.Fill(p, 0)
			c.past.forget()
			continue
		}
		alpha := slope / curvature
		c.Gain += alpha * slope / 2
		space.Combine(s, s, p, 1, alpha)       // s ← s + αp
		c.of.Rows.Combine(t, t, ap, 1, -alpha) // t ← t − αAp
		c.of.A.ApplyTranspose(r, t)
		squares, largest = space.NormalResidual(r, s, c.point.X, shift, c.of.Model().W, c.of.Damping) // r = Aᵀt − damping·(x + s) − shift·s
	}
}

// lostInRounding reports whether the slope along p, for a unit residual, or the curvature
// is only rounding error, as in the null space of A. Further steps would diverge.
func (c *CGLS) lostInRounding(p []float64, slope, curvature float64) bool {
	squares, _ := c.space.Size(p, c.of.Model().W)
	noise := kernel.Rounding * math.Sqrt(squares)
	return math.Abs(slope) <= noise/4 || math.Sqrt(curvature) <= noise
}

// stopping returns the reason to stop, if there is one.
func (c *CGLS) stopping(iterations, limit int, squares float64, done bool) cg.Reason {
	c.past.wanted = c.past.wanted || iterations > 2*c.space.Len()
	c.CutShort = !done && iterations >= limit
	switch {
	case !finite.Is(squares):
		return cg.NumericalError
	case done:
		return cg.Converged
	case c.CutShort:
		return cg.IterationLimit
	case c.space.Team.Err() != nil:
		return cg.Canceled
	}
	return 0
}

// The first look comes after firstLook iterations, or after one in lookShare of
// all so far: restarted too often, CGLS would never reach small singular values.
const firstLook, lookShare = 8, 32

// A projectionCheck watches what the bounds will leave of a step. Where the free columns
// are nearly dependent, late iterations only carry it further out of the box.
type projectionCheck struct {
	next   int
	best   []float64
	change float64 // in the objective, at the projection of x + best
}

// overshot projects the step each time that the iterations have doubled. If it
// has become worse, overshot restores the one before. It uses d as scratch.
func (c *CGLS) overshot(o *projectionCheck, iterations int, s, d []float64) bool {
	if iterations < o.next {
		return false
	}
	o.next *= 2
	y := c.space.Borrow()
	defer c.space.Return(y)
	slope, stopped := c.space.Project(y, d, c.point.X, s, c.point.G, c.point.Lower, c.point.Upper, 1, 0)
	c.of.Model().H.Products++
	change := c.of.Change(objective.Move{D: d, Slope: slope})
	if stopped > 0 && change > o.change {
		copy(s, o.best)
		return true
	}
	o.change = change
	copy(o.best, s)
	return false
}
