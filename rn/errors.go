package rn

import (
	"errors"
	"fmt"

	"github.com/carom/carom/internal/compute/mem"
)

// Test the error of a solve against these with errors.Is. Each error matches one,
// except that a Canceled solve wraps the context's or the Callback's error instead.
// An error also wraps its cause, such as context.DeadlineExceeded or precond.ErrUnsuitable.
var (
	// ErrInput means that the problem or the settings are wrong. There is no Result.
	ErrInput = errors.New("bad input")
	// ErrMemory means that the solve would not fit in memory. There is no Result.
	ErrMemory = errors.New("not enough memory")
	// ErrUnbounded goes with the Status Unbounded.
	ErrUnbounded = errors.New("unbounded")
	// ErrLimit goes with IterationLimit and TimeLimit.
	ErrLimit = errors.New("limit reached")
	// ErrStalled goes with Stalled.
	ErrStalled = errors.New("stalled")
	// ErrNumerical goes with NumericalError.
	ErrNumerical = errors.New("numerical error")
)

// A kindError is an error of one of those kinds, which its text does not repeat.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() error        { return e.error }
func (e kindError) Is(target error) bool { return target == e.kind }

// refusal returns the error of a solve that cannot begin.
func refusal(cause error) error {
	kind := ErrInput
	if tooLarge := new(mem.Error); errors.As(cause, &tooLarge) {
		kind = ErrMemory
	}
	return kindError{fmt.Errorf("rn: %w", cause), kind}
}

// failure returns the error of a solve that ended with this status, or nil.
func failure(status Status, cause error) error {
	if status == Optimal {
		return nil
	}
	kinds := [...]error{Unbounded: ErrUnbounded, IterationLimit: ErrLimit, TimeLimit: ErrLimit, Stalled: ErrStalled, NumericalError: ErrNumerical}
	return kindError{fmt.Errorf("rn: %v: %w", status, cause), kinds[status]}
}
