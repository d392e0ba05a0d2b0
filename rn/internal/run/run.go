// Package run holds the bookkeeping of one solve: its context, status, counts,
// notes and times. It knows nothing of the problem or the method.
package run

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carom/carom/internal/compute/team"
)

// A Status says how a solve ended. The values are those of rn.Status.
type Status int

// The statuses.
const (
	Running Status = iota
	Optimal
	Unbounded
	IterationLimit
	TimeLimit
	Canceled
	Stalled
	NumericalError
)

// Timing has the fields of rn.Timing.
type Timing struct {
	Total, Setup, Coarse, Precond, CG, Search, Verify time.Duration
}

// A Run is a solve in progress, on one grid level.
type Run struct {
	Iterations, CGIterations int
	Time                     Timing

	team   *team.Team
	ctx    context.Context
	began  time.Time
	fault  *error // where the operator reports a bad product, or nil
	status Status
	cause  error
	notes  []string
}

// New returns a run on a team's threads. Begin must follow.
func New(t *team.Team) *Run { return &Run{team: t} }

// Begin starts afresh, with a clock that started at began.
func (r *Run) Begin(ctx context.Context, began time.Time) {
	*r = Run{team: r.team, fault: r.fault, ctx: ctx, began: began}
}

// Release lets go of the context, once the solve is over.
func (r *Run) Release() { r.ctx = nil }

// Watch makes the run end as a NumericalError once *fault is set.
func (r *Run) Watch(fault *error) { r.fault = fault }

// Context returns the solve's context.
func (r *Run) Context() context.Context { return r.ctx }

// Began returns the time at which the solve began.
func (r *Run) Began() time.Time { return r.began }

// Spend adds the time since a moment to a phase of r.Time. It is made to be deferred.
func (*Run) Spend(phase *time.Duration, since time.Time) { *phase += time.Since(since) }

// Stop ends the solve, unless it has ended already.
func (r *Run) Stop(status Status, cause error) {
	if r.status == Running {
		r.status, r.cause = status, cause
	}
}

// Succeed ends the solve as Optimal, even if it has just been cancelled.
func (r *Run) Succeed() { r.status, r.cause = Optimal, nil }

// Status returns how the solve ended, or Running.
func (r *Run) Status() Status { return r.status }

// Cause returns the reason for a status other than Optimal.
func (r *Run) Cause() error { return r.cause }

// Ended reports whether the solve has a status.
func (r *Run) Ended() bool { return r.status != Running }

// Interrupted is Ended, but first ends the solve if the context is done or the
// operator has failed.
func (r *Run) Interrupted() bool {
	switch err := r.team.Err(); {
	case r.Ended():
	case r.fault != nil && *r.fault != nil:
		r.Stop(NumericalError, *r.fault)
	case errors.Is(err, context.DeadlineExceeded):
		r.Stop(TimeLimit, ContextError(r.ctx, err))
	case err != nil:
		r.Stop(Canceled, ContextError(r.ctx, err))
	}
	return r.Ended()
}

// ContextError adds to a context's error the cause that it was given, if any.
func ContextError(ctx context.Context, err error) error {
	if cause := context.Cause(ctx); cause != nil && !errors.Is(err, cause) {
		return fmt.Errorf("%w: %w", err, cause)
	}
	return err
}

// Note tells the user of something unusual, once.
func (r *Run) Note(text string) {
	if !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}

// Notes returns the notes so far.
func (r *Run) Notes() []string { return r.notes }
