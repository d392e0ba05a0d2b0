package precond

import (
	"context"
	"errors"

	"github.com/carom/carom/operator"
)

// A Preconditioner approximates the inverse of H + diag(shift). A solve calls
// it from one goroutine at a time.
type Preconditioner interface {
	// Update takes a new shift, with an element for each variable: zero, positive
	// or +Inf. The slice does not change until the Applys that follow are over.
	// A solve never passes nil; to the built-in methods, nil means zero.
	// After an error, a solve goes on with a simpler preconditioner.
	Update(shift []float64) error
	// Apply sets dst = M⁻¹r, for a symmetric positive definite M. Where the
	// shift is +Inf, a solve passes zero in r and ignores dst.
	Apply(dst, r []float64)
}

// A Method builds a preconditioner for an operator.
type Method interface {
	// New analyses H. Update comes before the first Apply.
	New(ctx context.Context, h operator.Operator) (Preconditioner, error)
	// String names the method in results.
	String() string
}

// ErrUnsuitable is wrapped by the error of a method that cannot serve an
// operator at all, for want of a capability or of memory. A solve that asked
// for that method fails at once, where other errors only make it fall back.
var ErrUnsuitable = errors.New("unsuitable preconditioner")

// Custom returns the method of this name whose New is build.
func Custom(name string, build func(ctx context.Context, h operator.Operator) (Preconditioner, error)) Method {
	return &custom{name, build}
}

type custom struct {
	name  string
	build func(context.Context, operator.Operator) (Preconditioner, error)
}

func (c *custom) String() string { return c.name }

func (c *custom) New(ctx context.Context, h operator.Operator) (Preconditioner, error) {
	return c.build(ctx, h)
}
