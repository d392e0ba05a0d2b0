package precond

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/carom/carom/internal/convolution"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/matrix"
	"github.com/carom/carom/internal/recovery"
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
	return int(recovery.Products(length) * max(1, math.Pow(length/longRow, 2)))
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
		return model, nil
	}
	if err := r.readEntries(h); errors.Is(err, recovery.ErrNotLocal) {
		return nil, fmt.Errorf("%w: it needs the entries of H, and %w", ErrUnsuitable, err)
	} else if err != nil {
		return nil, err
	}
	return matrix.NewSparse(r.entries.CSR, h.Semidefinite()).OnMesh(linop.MeshOf(h.H)), nil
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
		r.entries = entries
	}
	return err
}
