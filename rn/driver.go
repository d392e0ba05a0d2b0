package rn

import (
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/rn/internal/optimality"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/step"
)

// A driver runs the outer loop of a solve, on one grid level.
type driver struct {
	*solver
	kind     step.Kind
	round    int
	allowed  [step.Kinds]bool
	paused   bool // the last method stopped early, and would take a second turn
	informed bool // the start says which bounds are active
	progress step.Progress
	outcome  step.Outcome // of the last step

	userStart, sequenced bool // where the start came from
	snaps                int  // times that x has been put on the bounds that a certificate assumed
	solved, doubtful     bool // see step.Outcome and step.Situation
	verified             Certificate
	reported             int     // one more than the iteration last reported
	firstResidual        float64 // on a coarser grid
	bestResidual         float64 // of the best point
}

// iterate is the only outer loop.
func (d *driver) iterate() {
	if d.Run.Interrupted() {
		return
	}
	defer func() { d.methods[d.kind].End() }()
	for d.enter(d.next()); !d.Run.Interrupted(); {
		d.measure()
		if next := d.next(); next != d.kind {
			d.enter(next)
			continue
		}
		if d.kind == step.WorkingSet && d.recovery.HandleStall(&d.progress) {
			continue
		}
		if d.kind == step.WorkingSet && d.Test.Passed() {
			d.verify()
		} else if d.proceed() {
			d.outcome = d.methods[d.kind].Step(&d.progress)
		}
	}
}

// measure tests the gradient, and records how the last step turned out.
func (d *driver) measure() {
	if !d.outcome.Done {
		d.Test.Measure(d.kind.Interior())
		d.Test.Rays.Watch()
	}
	d.progress.Record(d.outcome, &d.Test.Measures, d.Point.Q, d.Model.H.Inexact || !d.Model.Exact())
	d.outcome = step.Outcome{Done: d.outcome.Done, Solved: d.outcome.Solved, Paused: d.outcome.Paused}
}

func (d *driver) next() step.Kind {
	s := step.Situation{
		Current: d.kind, Round: d.round, Progress: d.progress, Done: d.outcome.Done, Passed: d.Test.Passed(),
		Allowed: d.allowed, Informed: d.informed, Indefinite: d.System.Indefinite(),
		DenseCost: math.Inf(1), Doubtful: d.doubtful, Paused: d.paused, FourthOrder: d.System.Effort.FourthOrder,
	}
	switch automatic := d.settings.automatic(); {
	case !d.allowed[step.Dense]:
	case d.kind == step.Start:
		s.DenseSuits = automatic && d.settings.Tol < roughTol && d.Model.Direct.Suits()
	case automatic || !d.kind.Interior():
		s.Spent, s.DenseCost = d.DenseCosts()
	}
	return step.Next(&s)
}

// enter ends the current method's turn, and begins the next one's.
func (d *driver) enter(next step.Kind) {
	from := d.kind
	if from != step.Start {
		d.methods[from].End()
	}
	if from == step.WorkingSet && next.Interior() {
		d.round++
	}
	handover := step.Handover{From: from, Round: d.round, UserStart: d.userStart, Again: d.paused}
	if d.paused = d.outcome.Paused; d.System.Effort.FourthOrder && from == step.WorkingSet && d.round == 1 && !handover.Again {
		handover.Gap = d.progress.First
	}
	if next == step.PrimalDual || next == step.Refinement || next == step.Dense { // these get one turn
		d.allowed[next] = false
	}
	if d.outcome.Solved {
		d.allowed[step.Refinement], d.solved = false, true
	}
	d.kind, d.progress, d.outcome = next, step.Progress{}, step.Outcome{}
	d.System.Preconditioner.Outdate()
	d.methods[next].Begin(handover)
}

// verify ends the solve if x is optimal, and otherwise acts on what the test found.
func (d *driver) verify() {
	const maxSnaps = 4 // steps may take x off those bounds again, by a rounding error
	if d.level > 0 {   // the next grid will change x by more than any test could
		d.report()
		d.Run.Stop(run.Optimal, nil)
		return
	}
	if d.recovery.RestoreBest() {
		return
	}
	switch verdict := d.Test.Verify(); {
	case verdict.Gap > 0 && d.snaps < maxSnaps && d.Point.Snap(verdict.Gap):
		d.snaps++
	case verdict.Certificate != optimality.Unverified && d.needsDenseCheck():
	case verdict.Certificate != optimality.Unverified:
		// The point is verified, even if the callback now asks to stop.
		d.report()
		d.Run.Succeed()
		d.verified = Certificate(verdict.Certificate)
	case verdict.Curved == nil && verdict.Lower == nil:
	case d.proceed():
		d.outcome = d.Escape(verdict)
	default:
		d.Space.Return(verdict.Curved, verdict.Lower)
	}
}

// needsDenseCheck reports whether a verified fit is to go to dense steps after all.
func (d *driver) needsDenseCheck() bool {
	if d.doubtful = !d.solved && d.refinement != nil && d.refinement.Doubtful(); !d.doubtful || d.next() == step.Dense {
		return d.doubtful
	}
	d.Run.Note("the free columns of A are dependent or nearly so, and too many to factor: a far larger x may fit better, and damping would settle it")
	return false
}

// proceed reports progress, and whether the limits allow another step.
func (d *driver) proceed() bool {
	switch d.report(); {
	case d.Run.Iterations >= d.settings.MaxIter:
		d.Run.Stop(run.IterationLimit, fmt.Errorf("the residual is %.1e after %d iterations", d.Test.Residual, d.Run.Iterations))
	case d.level > 0 && d.sequenced && d.kind == step.WorkingSet && d.coarseEnough():
		d.Run.Stop(run.Optimal, nil)
	}
	return !d.Run.Interrupted()
}

// report tells the callback of the best point, once for each iteration.
func (d *driver) report() {
	if !d.Point.AboveBest(0) {
		d.bestResidual = d.Test.Residual
	}
	if d.reported > d.Run.Iterations || d.Run.Ended() {
		return
	}
	d.reported = d.Run.Iterations + 1
	var err error
	if callback := d.settings.Callback; callback != nil {
		x, q := d.Point.Best()
		phase := ActiveSet
		if d.kind.Interior() {
			phase = Reflective
		}
		err = callback(Progress{
			Level: d.level, N: d.Space.Total(), Phase: phase, Iterations: d.Run.Iterations, CGIterations: d.Run.CGIterations,
			Objective: q + d.Model.Constant, Residual: d.bestResidual, Elapsed: time.Since(d.Run.Began()), X: x,
		})
	}
	if err = d.Space.Team.Agree(err); err != nil {
		d.Run.Stop(run.Canceled, err)
	}
}

// result describes the best point, in the solver's own vectors.
func (d *driver) result() (*Result, error) {
	p, r, status := d.Point, d.Run, Status(d.Run.Status())
	if p.Evaluate(); status != Optimal {
		if status != Unbounded && p.AboveBest(0) {
			p.Restore()
		}
		// The interior's measure writes no vector, and so is prompt.
		d.Test.Measure(d.kind.Interior() || status == Canceled || status == TimeLimit)
	}
	p.Finish()
	atLower, atUpper := d.Space.CountActive(p.X, p.Lower, p.Upper)
	r.Time.Total = time.Since(r.Began())
	res := &Result{
		Status: status, Verified: d.verified, X: p.X, Objective: p.Q + d.Model.Constant, Gradient: p.G,
		Residual: d.Test.Residual, AtLower: int(atLower), AtUpper: int(atUpper), Ray: d.Test.Rays.Found(),
		Iterations: r.Iterations, CGIterations: r.CGIterations, Products: d.Model.H.Products,
		Precond: d.System.Preconditioner.Name(), Notes: r.Notes(), Time: Timing(r.Time),
	}
	if status == Optimal {
		res.Digits = d.Test.Digits()
	}
	return res, failure(status, r.Cause())
}
