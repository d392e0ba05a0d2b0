package bvls

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/team"
)

const (
	// maxBytes is the most memory that the factors may take.
	maxBytes = 4 << 30

	// A stage is as many steps as cost about stageIterations of CG, and at least
	// leastStage nanoseconds, so that measuring the point between stages costs little.
	stageIterations, leastStage = 32, 1e6
	// pollSteps is the number of steps between looks at the context.
	pollSteps = 8
)

// A Direct solves an objective that would otherwise be left to CG, and says
// when that pays. All its times are predicted, so that a choice by them is the
// same in every run.
type Direct struct {
	team *team.Team
	form form
	fit  *Fit // in progress, or ended Optimal
}

// A form turns one kind of objective into a Problem.
type form interface {
	// These are Direct's methods.
	iteration() float64
	cost(free int) float64
	suits() bool
	semidefinite() bool
	singular() bool
	// begin starts a fit with p's vectors from x, or returns nil if it cannot. It
	// may reuse the last fit, which may be nil.
	begin(last *Fit, p Problem, x []float64) *Fit
}

// Iteration returns the nanoseconds of one iteration of CG on the objective.
func (d *Direct) Iteration() float64 { return d.form.iteration() }

// Cost returns the nanoseconds of a solve from a point with so many variables
// free, or +Inf if it cannot be made. It and Suits may take a few products.
func (d *Direct) Cost(free int) float64 { return d.form.cost(free) }

// Suits reports whether a solve had best begin here: that costs less than a handful of
// Newton steps would, or those would crawl.
func (d *Direct) Suits() bool { return d.form.suits() }

// Semidefinite reports whether the Hessian has been shown to be.
func (d *Direct) Semidefinite() bool { return d.form.semidefinite() }

// Singular reports whether a quadratic's Hessian has been found to have eigenvalues
// that are lost in the rounding of its entries.
func (d *Direct) Singular() bool { return d.form.singular() }

// Begin starts a solve from x, or from cold if that is nil, and reports whether it
// could. The linear term c counts only for a quadratic. It and the bounds may be tiles.
func (d *Direct) Begin(c, lower, upper, x []float64) bool {
	d.fit = d.form.begin(d.fit, Problem{Linear: c, Lower: lower, Upper: upper}, x)
	return d.fit != nil
}

// Advance takes a stage of steps, and sets dst to the point reached. Only if
// the status is Running may it be called again.
func (d *Direct) Advance(dst []float64) Status {
	status, until := Running, d.fit.spent+max(stageIterations*d.Iteration(), leastStage)
	for status == Running && d.fit.spent < until && d.team.Err() == nil {
		status = d.fit.Run(pollSteps)
	}
	if copy(dst, d.fit.X()); status != Running && status != Optimal {
		d.fit = nil
	}
	return status
}

// ErrorAt reports whether x is the minimiser that the last solve found, and if so
// returns its relative error, as Solver.Error does.
func (d *Direct) ErrorAt(x []float64) (relative float64, known bool) {
	if d.fit == nil || d.fit.solver.status != Optimal || !slices.Equal(x, d.fit.X()) {
		return math.Inf(1), false
	}
	return d.fit.solver.Error(), true
}
