package precond

import (
	"errors"
	"math"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/cholesky"
)

// tiny is the order up to which Cholesky wins without asking.
const tiny = 48

var choleskyCandidate = candidate{
	name:          Cholesky.String(),
	applies:       (*facts).assemblable,
	outright:      func(f *facts) bool { return f.n <= tiny },
	iteration:     (*facts).plainIteration,
	minIterations: math.Inf(1),
	system:        choleskySystem,
	study:         (*facts).analyse,
	build:         newDirect,
}

// choleskySystem is a hopeful guess until the factor is analysed.
func choleskySystem(f *facts) float64 {
	factor := func(flops, entries float64) float64 { return flops/35 + 7*entries + 100*f.n }
	if an := f.analysis; an != nil {
		// Where a new shift changes only a corner, the systems share the rest. A
		// slow system tends to come late, when few are left.
		const left = 3
		whole, solve := factor(an.Flops(), an.Entries()), 2.5*an.Entries()
		return solve + (whole-solve)*min(1, 1.0/left+an.UpdateFlops()/an.Flops())
	}
	// Analysis takes longer for each entry as the graph grows, and a dense matrix needs none.
	analysis := min(20*math.Log2(f.n)*f.entries, 400*math.Log2(f.n)*f.n+5*f.entries) / float64(f.components)
	leastFlops := f.entries * f.entries / (4 * f.n) // with no fill, and columns of equal length
	return factor(leastFlops, f.entries) + (f.assembly+analysis)/2
}

// direct is M = H + diag(shift) itself.
type direct struct {
	factor *cholesky.Factor
	err    error // of the last Update
}

func newDirect(f *facts) (Preconditioner, error) {
	if err := f.analyse(); err != nil {
		return nil, err
	}
	factor, err := f.analysis.NewFactor()
	return &direct{factor: factor}, err
}

func (d *direct) Update(shift []float64) error {
	d.err = d.factor.Refactor(shift)
	return d.err
}

func (d *direct) Apply(dst, r []float64) { d.factor.Solve(dst, r) }

func (d *direct) Definite() bool { return d.factor.Definite() }

func (d *direct) NegativeCurvature(dst []float64) bool {
	if !errors.Is(d.err, cholesky.ErrIndefinite) {
		return false
	}
	d.factor.NegativeCurvature(dst)
	return true
}

// Multilevel holds unless a ridge hides the softest modes.
func (d *direct) Multilevel() bool { return d.Definite() }

func (d *direct) follow(h *linop.Bound) bool {
	matrix := entriesOf(h)
	return matrix != nil && d.factor.Follow(matrix)
}
