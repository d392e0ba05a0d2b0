package precond

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

// A Kind is a built-in Method.
type Kind int

// The built-in methods. Those that need columns also take an operator that gives
// only products, if it is sparse or has at most 128 variables: they recover its
// entries as [operator.Recover] does.
const (
	// Auto takes Multigrid for a PDE on a grid. With columns it starts with the
	// cheapest method, and moves to AMG or Cholesky once the iterations spent
	// show that either would cost less. With products alone it starts with
	// Jacobi, and recovers the entries once CG has cost as many products as that will.
	// For a convolution, declared or recognised, it inverts the kernel's transform.
	Auto Kind = iota
	// None treats H as a multiple of the identity. It still scales by the shift.
	None
	// Jacobi divides by the diagonal, or by an estimate of it from products.
	// Ask for it to keep Auto from recovering the entries of a function.
	Jacobi
	// Chebyshev applies a polynomial in the Jacobi-scaled matrix. It needs
	// products alone, and trades CG's inner products for more of them.
	Chebyshev
	// IC is incomplete Cholesky without fill. It needs columns. Across ranks,
	// each factors its own diagonal block.
	IC
	// Cholesky is a supernodal sparse factorisation, which makes each Newton
	// step exact. It needs columns, and memory for the factor.
	Cholesky
	// Multigrid is geometric multigrid. It needs a grid, of any size.
	Multigrid
	// AMG is smoothed-aggregation multigrid, for PDEs on any mesh. It needs columns.
	AMG
)

var names = [...]string{"auto", "none", "jacobi", "chebyshev", "ic", "cholesky", "multigrid", "amg"}

// Kinds lists the built-in methods.
func Kinds() []Kind {
	kinds := make([]Kind, len(names))
	for k := range kinds {
		kinds[k] = Kind(k)
	}
	return kinds
}

// String returns the name in lower case.
func (k Kind) String() string {
	if k < 0 || int(k) >= len(names) {
		return fmt.Sprintf("Kind(%d)", int(k))
	}
	return names[k]
}

// MarshalText returns the name.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText sets k from its name, in either case.
func (k *Kind) UnmarshalText(text []byte) error {
	i := slices.Index(names[:], strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("unknown preconditioner %q: want one of %s", text, strings.Join(names[:], ", "))
	}
	*k = Kind(i)
	return nil
}

// New builds the preconditioner. Within a solve it keeps to the solve's number
// of threads. Two preconditioners may run at the same time, except across ranks.
func (k Kind) New(ctx context.Context, h operator.Operator) (Preconditioner, error) {
	b, err := linop.Of(h, team.FromContext(ctx).Fork())
	if err != nil {
		return nil, fmt.Errorf("precond: %w", err)
	}
	if b.Space.Team.Enter(ctx) {
		defer b.Space.Team.End()
	}
	var p Preconditioner
	if k.wantsModel(b) {
		p, err = newRecovered(k, b)
	} else {
		p, err = k.open(b)
	}
	if tooLarge := new(mem.Error); errors.As(err, &tooLarge) {
		err = fmt.Errorf("%w: %w", ErrUnsuitable, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%v: %w", k, err)
	}
	return p, nil
}

// open returns the method behind its front.
func (k Kind) open(b *linop.Bound) (front, error) {
	if k == Auto {
		return newAuto(b)
	}
	p, err := k.build(b)
	return &builtin{kind: k, h: b, current: p}, err
}

func (k Kind) build(b *linop.Bound) (Preconditioner, error) {
	switch k {
	case None:
		squares, _ := b.Space.Size(b.Space.Tile(1), b.Units)
		return &jacobi{space: b.Space, units: b.Space.Tile(math.Sqrt(squares / float64(b.Space.Total())))}, nil
	case Jacobi:
		return newJacobi(b), nil
	case Chebyshev:
		return newChebyshev(b)
	case Multigrid:
		return newMultigrid(b)
	case IC:
		return newIncomplete(newFacts(b))
	case Cholesky:
		return newDirect(newFacts(b))
	case AMG:
		return newAlgebraic(newFacts(b))
	}
	return nil, fmt.Errorf("%w: no such method", ErrUnsuitable)
}
