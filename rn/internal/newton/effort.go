package newton

import (
	"math"

	"github.com/carom/carom/rn/internal/objective"
)

const (
	// looseTol is the fall in CG's residual that a step needs while the active set is
	// unsettled. On the membranes, tighter solves cost cycles and save no steps.
	looseTol = 0.1
	// tightTol is as far as poor steps tighten that.
	tightTol = 1e-6
	// singleTol is as far as they tighten it before rounding to float32 is a suspect.
	singleTol = 1e-3
	// A primal-dual step needs between these. Going further costs more than it saves.
	centralTol, tightCentralTol = 1e-2, 1e-4
	// energyTol replaces them on a plate, where it bounds the error and not the residual.
	energyTol = 0.03
	// roughModelTol serves a rough model, whose products cost no call of the function.
	roughModelTol = 1e-6

	// firstBudget is the iterations that one system gets at first.
	firstBudget = 400
	// MaxBudget is the most that the budget grows to.
	MaxBudget = 50000
)

// An Effort decides how hard CG works on each system, from how the steps turn out.
//
// A step far from the unit step shows that the residual had hidden a large error,
// as it does across a jump in the coefficients, so the tolerance tightens. But on
// a nearly singular system, late iterations only add long moves that the bounds
// then spoil, so the budget of iterations grows only while the steps are good.
type Effort struct {
	// FourthOrder is set for a plate whose start came from a coarser grid.
	FourthOrder bool

	tol           float64
	budget        int
	exhausted     bool    // the last system used up the budget
	double        bool    // a system has proved too hard for single precision
	excess, worst float64 // the last of a working-set step, and the largest
}

func newEffort() Effort { return Effort{tol: looseTol, budget: firstBudget} }

// single reports whether steps are going well enough to be solved for in single precision.
func (e *Effort) single() bool { return !e.double && e.tol >= singleTol }

// Reflective returns the tolerance of a reflective step.
func (e *Effort) Reflective(m *objective.Model) float64 {
	if m.Rough {
		return roughModelTol
	}
	return e.tol
}

// PrimalDual returns the tolerance of a primal-dual step, or of its predictor.
func (e *Effort) PrimalDual(predictor bool) float64 {
	switch {
	case e.FourthOrder && predictor:
		return looseTol
	case e.FourthOrder:
		return energyTol
	}
	return max(e.tol*centralTol/looseTol, tightCentralTol)
}

// WorkingSet returns the tolerance of a working-set step from a point whose gradient is
// excess times too large. It is loose while the set changes, and then enough to finish.
//
// If the model is not exact, the root of the gradient's fall is a floor. That makes
// convergence superlinear (Dembo, Eisenstat and Steihaug, 1982), without solving to
// more digits than the model has.
func (e *Effort) WorkingSet(m *objective.Model, excess float64, changed bool) float64 {
	const least = 1e-12
	margin := 0.3
	if m.Exact() && m.H.CanRelax() { // the sweeps after the step take off the residual's peaks
		margin = 1.5
	}
	tol, last := max(margin/excess, least), e.excess
	switch e.excess = excess; {
	case m.Rough:
		return roughModelTol
	case changed:
		tol = max(tol, e.tol)
	case m.Exact() && excess > last/2: // the last solve missed a soft mode
		e.tol = max(e.tol/10, least)
		tol = min(tol, e.tol)
	}
	if !m.Exact() && !math.IsInf(excess, 1) {
		e.worst = max(e.worst, excess)
		tol = max(tol, math.Sqrt(excess/e.worst))
	}
	return min(tol, looseTol)
}

// RecordStep is told the length of a step as a share of Newton's, which is zero if a bound spoilt it.
func (e *Effort) RecordStep(length float64) {
	const short, long = 0.5, 1.6
	if length < short || length > long {
		e.tol = max(e.tol/10, tightTol)
	} else {
		e.tol = min(2*e.tol, looseTol)
	}
	if length >= short {
		e.GrowBudget()
	}
}

// GrowBudget raises the budget, if the last system used it up.
func (e *Effort) GrowBudget() {
	if e.exhausted {
		e.budget, e.exhausted = min(4*e.budget, MaxBudget), false
	}
}

// Restart takes the tolerance back to the loosest, for a new method.
func (e *Effort) Restart() { e.tol, e.excess = looseTol, math.Inf(1) }
