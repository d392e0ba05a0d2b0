package operator

import (
	"context"
	"errors"
	"fmt"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
	"github.com/carom/carom/internal/operators/recovery"
)

// ErrNotSparse is wrapped by the error of [Recover] for an operator whose entries
// it cannot find: there are too many, or the products are too noisy.
var ErrNotSparse = recovery.ErrNotSparse

// Recover assembles the matrix of a sparse operator from its products alone. It
// needs no sparsity pattern, and the unknowns may be in any order. With k entries in
// a row it takes about 2k + 40 products, whatever the number of rows, or 1.5 times
// that if h works in single precision. A few rows may be dense.
//
// The matrix is checked against products with random vectors. The error of an entry,
// relative to √|HᵢᵢHⱼⱼ|, is at most 1e-10 in double precision, and otherwise about a
// thousand times that of a product. If the entries of a row decay gradually, those
// below about 1e-6 on that scale may be dropped.
//
// A solve does this by itself when it saves time, and uses the entries only in the
// preconditioner. Call Recover to inspect or save them, or to replace a slow function.
func Recover(ctx context.Context, h Operator) (Matrix, error) {
	m, err := recoverMatrix(ctx, h)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return m, nil
}

func recoverMatrix(ctx context.Context, h Operator) (Matrix, error) {
	switch {
	case h == nil:
		return nil, errors.New("H is nil")
	case linop.NetworkOf(h) != nil:
		return nil, errors.New("an operator that is spread over ranks cannot be recovered")
	}
	if err := checkRoom(h); err != nil {
		return nil, err
	}
	t := team.New(0)
	t.Begin(ctx)
	defer t.End()
	b, err := linop.Of(h, t)
	if err != nil {
		return nil, err
	}
	if err := b.CheckSymmetry(linop.SymmetryTol); err != nil {
		return nil, err
	}
	entries, err := recoverEntries(b)
	if err != nil {
		return nil, err
	}
	return matrix.NewSparse(entries, b.Semidefinite()).OnMesh(linop.MeshOf(h)).(Matrix), nil
}

func recoverEntries(b *linop.Bound) (*sparse.CSR, error) {
	if b.Columns != nil {
		return linop.Assemble(b.Columns, b.Dim())
	}
	source := recovery.Of(b)
	length, err := source.RowLength()
	if err != nil {
		return nil, err
	}
	m, err := source.Recover(length)
	if err != nil {
		return nil, err
	}
	if m.Unfinished > 0 {
		return nil, fmt.Errorf("%w: %d of its %d rows remain unexplained", ErrNotSparse, m.Unfinished, m.Rows)
	}
	return m.CSR, nil
}
