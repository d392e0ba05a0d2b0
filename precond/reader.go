package precond

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/convolution"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
	"github.com/carom/carom/internal/operators/recovery"
)

var errDense = errors.New("H is dense, and is not a convolution")

// usualRow stands for the length of a row until it is known.
const usualRow = 5

// A reader finds from products what a kind needs of H: a sparse matrix, or a
// convolution. It remembers the structure, since the next H is likely to share it.
type reader struct {
	kind Kind

	// A survey sets one of these.
	rowLength float64
	dense     bool

	entries *recovery.Matrix // the last that were read
	whole   bool             // the last model explains products with random vectors
}

// survey tells a sparse H from a dense one, unless that is done.
func (r *reader) survey(h *linop.Bound) (err error) {
	if r.rowLength > 0 || r.dense {
		return nil
	}
	r.rowLength, err = recovery.Of(h).RowLength()
	if r.kind == Auto && errors.Is(err, recovery.ErrNotLocal) {
		r.dense, err = true, nil
	}
	return err
}

// price returns about how many products a sparse H takes to read. With long
// rows it is more, since the arithmetic of reading and using them then dominates.
func (r *reader) price() int {
	length := cmp.Or(r.rowLength, usualRow)
	return int(recovery.Products(length) * max(1, length*length/(longRow*longRow)))
}

// noise returns the relative error of the products behind a sparse matrix.
func (r *reader) noise() float64 {
	if r.entries == nil {
		return 0
	}
	return r.entries.Noise
}

// read returns an operator with the structure that h does not declare.
func (r *reader) read(h *linop.Bound) (linop.Operator, error) {
	if r.dense {
		model, err := convolution.Recognise(h)
		if model == nil {
			return nil, cmp.Or(err, errDense)
		}
		r.whole = explains(model, h)
		return model, h.Err
	}
	if err := r.readEntries(h); errors.Is(err, recovery.ErrNotLocal) {
		return nil, fmt.Errorf("%w: it needs the entries of H, and %w", ErrUnsuitable, err)
	} else if err != nil {
		return nil, err
	}
	return matrix.NewSparse(r.entries.CSR, h.Semidefinite()).OnMesh(linop.MeshOf(h.H)), nil
}

// explains reports whether a model's product with a random vector is that of H,
// to the precision of doubles.
func explains(model *convolution.Operator, h *linop.Bound) bool {
	const tol = 1e-12
	space := h.Space
	x, got, want := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(x, got, want)
	space.Noise(x, 0)
	h.Apply(want, x)
	model.Stream(space.Team)(x, func(at int, hx []float64, _ *team.Values) { copy(got[at:], hx) }, [2][]float64{})
	space.Combine(got, got, want, 1, -1)
	misfit, _, _ := space.Survey(got, 0)
	size, _, _ := space.Survey(want, 0)
	return misfit <= tol*size
}

// readEntries uses the pattern of the last entries, if that still holds.
func (r *reader) readEntries(h *linop.Bound) error {
	if err := r.survey(h); err != nil {
		return err
	}
	source := recovery.Of(h)
	entries, err := r.entries, recovery.ErrNewPattern
	if entries != nil {
		entries, err = source.Reread(entries)
	}
	if errors.Is(err, recovery.ErrNewPattern) {
		entries, err = source.Recover(r.rowLength)
	}
	if err == nil {
		r.entries, r.whole = entries, entries.Unfinished == 0
	}
	return err
}
