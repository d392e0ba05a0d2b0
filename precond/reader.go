package precond

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/carom/carom/internal/operators/convolution"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
	"github.com/carom/carom/internal/operators/recovery"
)

var errNoConvolution = errors.New("H is no longer a convolution")

const (
	// usualRow stands for the length of a row until it is known.
	usualRow = 5
	// wideRow is the length beyond which a row may be the visible part of a kernel
	// that fades, as a fractional Laplacian's does. It is that of a stencil in 3-D.
	wideRow = 27
)

// A reader finds from products what a kind needs of H: a sparse matrix, or a
// convolution. It remembers the structure, since the next H is likely to share it.
type reader struct {
	kind Kind

	surveyed  bool
	rowLength float64 // zero if H looks dense

	convolution *convolution.Operator // the last that was recognised
	recognised  *linop.Bound          // the H that it stands for

	entries *recovery.Matrix // the last that were read
	partial bool             // they are those of H without a dense term
	whole   bool             // the last model explains products with random vectors
}

// survey estimates the length of a row and looks for a convolution, unless that is done.
func (r *reader) survey(h *linop.Bound) (err error) {
	if r.surveyed {
		return nil
	}
	r.rowLength, err = recovery.Of(h).RowLength()
	if errors.Is(err, recovery.ErrNotSparse) {
		err = nil
	}
	if err == nil && r.kind == Auto && (r.rowLength == 0 || r.rowLength > wideRow) {
		err = r.recognise(h)
	}
	r.surveyed = err == nil
	return err
}

func (r *reader) recognise(h *linop.Bound) error {
	model, exact, err := convolution.Recognise(h)
	if model != nil {
		r.convolution, r.recognised, r.whole = model, h, exact
	}
	return err
}

// recoveryCost returns about how many products a sparse H takes to read. With long
// rows it is more, since the arithmetic of reading and using them then dominates.
func (r *reader) recoveryCost() int {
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
	if err := r.survey(h); err != nil {
		return nil, err
	}
	if r.convolution != nil {
		return r.readConvolution(h)
	}
	if err := r.readEntries(h); errors.Is(err, recovery.ErrNotSparse) {
		return nil, fmt.Errorf("%w: it needs the entries of H, and %w", ErrUnsuitable, err)
	} else if err != nil {
		return nil, err
	}
	return matrix.NewSparse(r.entries.CSR, h.Semidefinite()).OnMesh(linop.MeshOf(h.H)), nil
}

func (r *reader) readConvolution(h *linop.Bound) (linop.Operator, error) {
	if r.recognised != h {
		if err := r.recognise(h); r.recognised != h {
			return nil, cmp.Or(err, errNoConvolution)
		}
	}
	return r.convolution, nil
}

// readEntries reads the sparse part of H, with the pattern of the last entries if that still holds.
func (r *reader) readEntries(h *linop.Bound) (err error) {
	source, whole := recovery.Of(h), true
	if r.entries == nil || r.partial {
		if source, whole, err = source.SparsePart(r.rowLength); err != nil {
			return err
		}
	}
	if r.rowLength == 0 {
		if r.rowLength, err = source.RowLength(); err != nil {
			return err
		}
	}
	entries, err := r.entries, recovery.ErrNewPattern
	if entries != nil {
		entries, err = source.Reread(entries)
	}
	if errors.Is(err, recovery.ErrNewPattern) {
		entries, err = source.Recover(r.rowLength)
	}
	if err == nil {
		r.entries, r.partial, r.whole = entries, !whole, whole && entries.Unfinished == 0
	}
	return err
}
