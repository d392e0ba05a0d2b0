package objective

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/operators/lbfgs"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

// A Choice says where a smooth function without a Hessian gets its curvature.
type Choice struct {
	// Memory, if positive, asks for a secant approximation from so many steps, for
	// as long as that makes headway.
	Memory int
	// Entries is set if the preconditioner was chosen for the true Hessian.
	Entries bool
}

const (
	// defaultMemory is twice the usual: pairs cost arithmetic, and save gradients.
	defaultMemory = 20
	// A secant approximation must lower the gradient tenfold within leastPatience steps,
	// plus patiencePerGradient for each gradient that a Newton step would cost. If the user
	// asked for it, that is multiplied by chosenPatience. The limit is generous because a
	// curved valley takes Newton's method dozens of steps too.
	leastPatience, patiencePerGradient, chosenPatience = 60, 2, 10
	// usualNewtonStep is the assumed cost of a Newton step, in gradients, if H is too large to tabulate.
	usualNewtonStep = 40
	// fewVariables is the order up to which a survey costs about as little as CG.
	fewVariables = 16
)

// curvature is where a smooth function gets its Hessian: from the user, or else by
// what costs the fewest gradients.
//
// A secant approximation costs none, so it goes first. Differences of the gradient
// take over for the optimality test, and sooner if the secant has spent as many steps
// as several of Newton's would cost, with little to show. They are tabulated if H is
// small, and otherwise taken afresh in each product.
type curvature struct {
	of          *Smooth
	differences differences
	table       *table // nil if H is too large

	secant         *lbfgs.Hessian // nil unless it is in use
	previous       point          // where the secant was last updated
	patience       int
	stepsSinceFall int     // steps since the gradient last fell tenfold
	mark           float64 // its squared norm then
	failed         int     // the last iteration whose step from the secant did not help

	// A survey (linop.Bind) estimates the variables' units from products with H, and reads
	// its columns if it is small. Between surveys, the old units are reused.
	unitsCurrent bool // this H has had its own
	unitsDue     int  // the count of products at which the next is due
}

func (c *curvature) init(s *Smooth, choice Choice) {
	space, cost := s.space, usualNewtonStep
	c.of, c.failed, c.mark = s, -2, math.Inf(1)
	c.differences = differences{space: space, calls: &s.calls, at: &s.here, lower: s.lower, upper: s.upper}
	if n := space.Len(); n <= maxTable {
		c.table, cost = &table{of: &c.differences}, min(n, cost)
	}
	if s.calls.fn.Hessian != nil || choice.Entries && choice.Memory == 0 {
		return
	}
	c.secant, c.previous = lbfgs.New(space, cmp.Or(choice.Memory, defaultMemory)), point{x: space.Borrow(), g: space.Borrow()}
	if c.patience = leastPatience + patiencePerGradient*cost; choice.Memory > 0 {
		c.patience *= chosenPatience
	}
}

// hessian returns H at the present point, bound to the solve and as it is.
func (c *curvature) hessian() (*linop.Bound, operator.Operator, error) {
	s := c.of
	if c.secant != nil && c.secantStagnates() {
		c.sharpen()
	}
	switch s.model.Rough = c.secant != nil; {
	case s.calls.fn.Hessian != nil:
		return c.given()
	case c.secant != nil:
		c.updateSecant()
		return c.bind(c.secant, false)
	case c.table != nil:
		return c.tabulated()
	}
	return c.bind(&c.differences, true)
}

// tabulated returns the table. The lengths of its differences come from the last
// model's units, so it is read again if its own units give very different ones.
func (c *curvature) tabulated() (*linop.Bound, operator.Operator, error) {
	c.table.update(c.of.model.W)
	b, h, err := c.bind(c.table, true)
	if err != nil || c.table.reused || !c.differences.lengthsTooLong(b.Units) {
		return b, h, err
	}
	c.table.discard()
	c.table.update(b.Units)
	b.Release()
	return c.bind(c.table, true)
}

// given returns the user's Hessian. One that is not finite on a bound, as that of
// x^1.5 at zero, is taken from just inside.
func (c *curvature) given() (*linop.Bound, operator.Operator, error) {
	const inside = 1e-12
	s := c.of
	b, h, err := c.givenAt(s.here.x)
	if err == nil {
		return b, h, nil
	}
	y := s.space.Borrow() // which the Hessian may go on reading
	s.space.Scale(y, s.here.x, 1)
	if s.space.Interior(y, s.lower, s.upper, inside); slices.Equal(y, s.here.x) {
		return nil, nil, err
	}
	s.space.Return(c.previous.x)
	c.previous.x = y
	return c.givenAt(y)
}

func (c *curvature) givenAt(x []float64) (*linop.Bound, operator.Operator, error) {
	h, err := c.of.calls.fn.Hessian(x)
	switch {
	case err != nil:
		return nil, nil, fmt.Errorf("the Hessian: %w", err)
	case h == nil:
		return nil, nil, errors.New("the Hessian is nil")
	case h.Dim() != len(x):
		return nil, nil, fmt.Errorf("the Hessian has %d variables, but the problem has %d", h.Dim(), len(x))
	}
	return c.bind(h, false)
}

// secantStagnates counts a step of the secant, and reports whether its patience has run out.
func (c *curvature) secantStagnates() bool {
	s, space := c.of, c.of.space
	step := space.Borrow()
	defer space.Return(step)
	space.Fill(step, 1)
	if squares := -space.Steepest(step, s.here.x, s.here.g, s.lower, s.upper, step); squares < c.mark/100 {
		c.mark, c.stepsSinceFall = squares, 0
	}
	c.stepsSinceFall++
	return c.stepsSinceFall > c.patience
}

func (c *curvature) updateSecant() {
	space, here, from := c.of.space, &c.of.here, &c.previous
	if c.of.model.H != nil {
		space.Combine(from.x, here.x, from.x, 1, -1)
		space.Combine(from.g, here.g, from.g, 1, -1)
		c.secant.Update(from.x, from.g)
	} else { // the first step goes a tenth of the way of x, or else a unit
		x, _, _ := space.Summarise(here.x, 0)
		g, _, _ := space.Summarise(here.g, 0)
		c.secant.SetScale(g / cmp.Or(x/10, 1))
	}
	space.Scale(from.x, here.x, 1)
	space.Scale(from.g, here.g, 1)
}

// bind surveys H if that is due: once the products since the last survey outnumber
// its own. So surveys never make up most of the work.
func (c *curvature) bind(h operator.Operator, inexact bool) (b *linop.Bound, _ operator.Operator, err error) {
	s, last := c.of, c.of.model.H
	c.unitsCurrent = last == nil || last.Products >= c.unitsDue || !productsOnly(h) || s.space.Len() <= fewVariables
	switch {
	case !c.unitsCurrent:
		b = last.Successor(h)
	case s.calls.fn.Hessian != nil:
		b, err = bind(s.space, s.run, h)
	case c.secant == nil && c.table == nil:
		c.differences.calibrate(s.model.W)
		fallthrough
	default:
		b, err = linop.Bind(h, s.space)
	}
	if err != nil {
		return nil, nil, err
	}
	if b.Inexact = inexact; c.unitsCurrent {
		c.findFlat(b)
		if c.unitsDue = 3 * b.Products; last != nil {
			c.unitsDue += last.Products
		}
	}
	return b, h, nil
}

// findFlat marks the rows of H that are zero, and gives their variables a unit.
func (c *curvature) findFlat(h *linop.Bound) {
	space, m := c.of.space, &c.of.model
	if space.Return(m.Flat); h.EmptyUnit == 0 {
		m.Flat = nil
		return
	}
	m.Flat = space.Borrow()
	space.Noise(m.Flat, 0)
	space.KeepWhereEqual(m.Flat, h.Units, h.EmptyUnit)
	h.FillEmpty()
}

// productsOnly reports whether h gives only products.
func productsOnly(h operator.Operator) bool {
	switch h.(type) {
	case operator.HasDiagonal, operator.HasColumns, operator.HasGrid:
		return false
	}
	return true
}

// sharpen moves to the function's own Hessian with its own units, and reports whether that is new.
func (c *curvature) sharpen() bool {
	if c.unitsCurrent && c.secant == nil && !c.of.model.Rough {
		return false
	}
	c.secant, c.unitsDue = nil, 0
	return true
}

// distrust moves to a better Hessian, and reports whether there is one. The secant
// forgets its pairs, and then gives way; forward differences give way to central ones.
func (c *curvature) distrust() bool {
	s := c.of
	switch {
	case c.secant != nil && c.failed < s.run.Iterations-1:
		c.secant.Reset()
		c.failed = s.run.Iterations
		return true
	case c.secant != nil || s.calls.fn.Hessian != nil:
		return c.sharpen()
	}
	changed := !c.differences.central || c.table != nil && c.table.reused
	if c.differences.central, c.unitsDue = true, 0; changed && c.table != nil {
		c.table.discard()
	}
	return changed
}
