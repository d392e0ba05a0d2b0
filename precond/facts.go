package precond

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/amg"
	"github.com/carom/carom/internal/solvers/cholesky"
)

// facts holds what is known of H, from which methods are weighed and built.
type facts struct {
	h *linop.Bound
	n float64

	// These are zero while H has no columns.
	entries           float64
	product, assembly float64 // their costs
	elliptic          bool
	components        int // unknowns a node
	profile               // zero unless H is elliptic and its columns are cheap

	// These are nil until they are needed.
	matrix   *sparse.CSR
	analysis *cholesky.Analysis
}

func newFacts(h *linop.Bound) *facts {
	f := &facts{h: h, n: float64(h.Dim())}
	f.readColumns()
	return f
}

// readColumns samples h.Columns. A study that finds them calls it again.
func (f *facts) readColumns() {
	columns := f.h.Columns
	if columns == nil {
		return
	}
	_, onGrid := f.h.H.(*grid.Stencil)
	if f.shared() { // only geometric multigrid is chosen across ranks
		f.elliptic = onGrid && f.h.Elliptic()
		return
	}
	mesh := linop.MeshOf(f.h.H)
	f.elliptic, f.components = f.h.Elliptic(), max(mesh.Components, 1)
	if a, ok := columns.(linop.Assembled); ok && f.elliptic {
		f.components = amg.Components(a.CSR(), mesh)
	}
	if implicit, ok := columns.(linop.Implicit); ok {
		f.entries, f.product, f.assembly = implicit.Costs()
		return
	}
	if f.elliptic {
		f.profile = newProfile(columns, f.h.Dim(), f.components)
	}
	if f.entries = linop.Entries(columns, f.h.Dim()); onGrid {
		f.product, f.assembly = 0.1*f.entries, 20*f.entries
	} else {
		f.product = 0.8 * f.entries
	}
}

// follow moves to an H with the same pattern, and forgets the old values.
func (f *facts) follow(h *linop.Bound) { f.h, f.matrix, f.analysis = h, nil, nil }

// shared reports whether H is spread over ranks.
func (f *facts) shared() bool { return f.h.Space.Team.Network() != nil }

// assemblable reports whether all the entries of H are to be had here.
func (f *facts) assemblable() bool { return f.h.Columns != nil && !f.shared() }

// plainIteration returns the cost of a CG iteration with Jacobi's method.
func (f *facts) plainIteration() float64 { return f.product + 3*f.n + 300 }

// assemble sets matrix to the entries of H, or of this rank's diagonal block.
func (f *facts) assemble() (err error) {
	if f.h.Columns == nil {
		return fmt.Errorf("%w: it needs the entries of H, and the operator gives only products (see operator.HasColumns and operator.OnGrid)", ErrUnsuitable)
	}
	if f.matrix == nil {
		f.matrix, err = linop.Assemble(f.h.Columns, f.h.Dim())
	}
	return err
}

// assembleWhole is assemble for a method that needs all of H.
func (f *facts) assembleWhole() error {
	if f.shared() {
		return fmt.Errorf("%w: it does not work across ranks", ErrUnsuitable)
	}
	return f.assemble()
}

// analyse sets analysis to the plan of H's Cholesky factor.
func (f *facts) analyse() (err error) {
	if err = f.assembleWhole(); err == nil && f.analysis == nil {
		f.analysis, err = cholesky.Analyse(f.h.Space.Team, f.matrix, f.bounded())
	}
	return err
}

// bounded marks the variables whose shift can change: those with a bound that are
// not fixed. It returns nil if the bounds are not known.
func (f *facts) bounded() []bool {
	lower, upper := f.h.Lower, f.h.Upper
	if lower == nil || upper == nil {
		return nil
	}
	marks := make([]bool, f.h.Dim())
	for i := range marks {
		l, u := kernel.At(lower, i), kernel.At(upper, i)
		marks[i] = l < u && !(math.IsInf(l, -1) && math.IsInf(u, 1))
	}
	return marks
}

// entriesOf returns the entries of h, or nil if they are not to be had.
func entriesOf(h *linop.Bound) *sparse.CSR {
	f := facts{h: h}
	if f.assembleWhole() != nil {
		return nil
	}
	return f.matrix
}
