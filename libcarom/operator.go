package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/operator"
)

// A matrix is a carom_operator. It has either an h or an a.
type matrix struct {
	h    operator.Operator
	a    operator.Rectangular
	gate *gate
}

var errNotSymmetric = errors.New("H was made without CAROM_SYMMETRIC")

// lookupH returns the operator behind an argument that must be symmetric.
func lookupH[P any](p *P) (*matrix, error) {
	m, err := lookup[matrix]("H", p)
	if err == nil && m.h == nil {
		return nil, errNotSymmetric
	}
	return m, err
}

// A layout is the size and the flags that a constructor was given.
type layout struct {
	rows, cols           int
	symmetric, byColumns bool
	base                 int // of the indices
}

// newMatrix is the boundary of an operator's constructor.
func newMatrix(rows, cols C.int64_t, flags C.int, out **C.carom_operator, build func(layout) (matrix, error)) C.int {
	return construct(out, func() (handle, error) {
		m, errRows := dimension("the number of rows", rows)
		n, errCols := dimension("the number of columns", cols)
		if err := cmp.Or(errRows, errCols); err != nil {
			return 0, err
		}
		if unknown := flags &^ (C.CAROM_SYMMETRIC | C.CAROM_BY_COLUMNS | C.CAROM_ONE_BASED); unknown != 0 {
			return 0, fmt.Errorf("the flags %#x are unknown", unknown)
		}
		l := layout{rows: m, cols: n, symmetric: flags&C.CAROM_SYMMETRIC != 0, byColumns: flags&C.CAROM_BY_COLUMNS != 0}
		if flags&C.CAROM_ONE_BASED != 0 {
			l.base = 1
		}
		if l.symmetric && m != n {
			return 0, fmt.Errorf("H is %d × %d, but must be square", m, n)
		}
		built, err := build(l)
		if err != nil {
			return 0, err
		}
		return register(&built), nil
	})
}

//export carom_operator_dense
func carom_operator_dense(rows, cols C.int64_t, flags C.int, values *C.const_double, out **C.carom_operator) C.int {
	return newMatrix(rows, cols, flags, out, func(l layout) (m matrix, err error) {
		data, err := table("values", values, l.rows, l.cols)
		if err != nil {
			return m, err
		}
		if l.symmetric {
			m.h, err = l.denseSymmetric(data)
		} else {
			m.a, err = operator.FromMatrix(view(l.rows, l.cols, l.byColumns, data))
		}
		return m, err
	})
}

// view returns the matrix whose entries are data, without a copy.
func view(rows, cols int, byColumns bool, data []float64) mat.Matrix {
	if byColumns {
		return mat.NewDense(cols, rows, data).T()
	}
	return mat.NewDense(rows, cols, data)
}

// denseSymmetric returns the H whose entries are data. FromSymmetric reads one
// triangle, so if the two differ a sparse constructor first judges and mends them.
func (l layout) denseSymmetric(data []float64) (operator.Matrix, error) {
	n := l.rows
	if a := mat.NewDense(n, n, data); mat.Equal(a, a.T()) {
		return operator.FromSymmetric(mat.NewSymDense(n, data))
	}
	const bytesPerEntry = 8 + 12 // the indices here, and the sparse matrix
	if err := mem.Check("making a dense matrix symmetric", bytesPerEntry*float64(len(data))); err != nil {
		return nil, err
	}
	start, index := make([]int64, n+1), make([]int64, n*n)
	for i := range n {
		start[i+1] = int64((i + 1) * n)
		for j := range n {
			index[i*n+j] = int64(j)
		}
	}
	l.base = 0
	h, err := sparseSymmetric(l, start, index, data)
	if err != nil {
		return nil, err
	}
	mended := mat.NewSymDense(n, nil)
	var rows []int
	var values []float64
	for j := range n {
		rows, values = h.Column(j, rows[:0], values[:0])
		for k, i := range rows {
			if i >= j {
				mended.SetSym(j, i, values[k])
			}
		}
	}
	return operator.FromSymmetric(mended)
}

//export carom_operator_csr32
func carom_operator_csr32(rows, cols C.int64_t, flags C.int, starts, indices *C.const_int32, values *C.const_double, out **C.carom_operator) C.int {
	return newMatrix(rows, cols, flags, out, func(l layout) (matrix, error) {
		return compressed(l, (*int32)(starts), (*int32)(indices), values)
	})
}

//export carom_operator_csr64
func carom_operator_csr64(rows, cols C.int64_t, flags C.int, starts, indices *C.const_int64, values *C.const_double, out **C.carom_operator) C.int {
	return newMatrix(rows, cols, flags, out, func(l layout) (matrix, error) {
		return compressed(l, (*int64)(starts), (*int64)(indices), values)
	})
}

// compressed returns a matrix that is stored in compressed rows or columns.
func compressed[I int32 | int64](l layout, starts, indices *I, values *C.const_double) (m matrix, err error) {
	lines := l.rows
	if l.byColumns {
		lines = l.cols
	}
	if starts == nil {
		return m, errors.New("starts is NULL")
	}
	start := unsafe.Slice(starts, lines+1)
	entries, err := countEntries(start, l.base)
	if err != nil {
		return m, err
	}
	if entries > 0 && (indices == nil || values == nil) {
		return m, errors.New("indices or values is NULL")
	}
	index, data := unsafe.Slice(indices, entries), floats(values, entries)
	if l.symmetric {
		m.h, err = sparseSymmetric(l, start, index, data)
	} else {
		rows, cols := triplets(l, start, index)
		m.a, err = operator.NewSparseRectangular(l.rows, l.cols, rows, cols, data)
	}
	return m, err
}

func sparseSymmetric[I int32 | int64](l layout, start, index []I, values []float64) (operator.Matrix, error) {
	if l.base == 0 {
		// By columns the matrix is the same, but an error would name its transpose.
		if h, err := operator.NewCSR(start, index, values); err == nil || !l.byColumns {
			return h, err
		}
	}
	rows, cols := triplets(l, start, index)
	return operator.NewSparse(l.rows, rows, cols, values)
}

// countEntries checks the starts, which say how long the other arrays are.
func countEntries[I int32 | int64](start []I, base int) (int, error) {
	if start[0] != I(base) {
		return 0, fmt.Errorf("starts[0] = %d, but must be %d", start[0], base)
	}
	for i := 1; i < len(start); i++ {
		if start[i] < start[i-1] {
			return 0, fmt.Errorf("starts[%d] = %d is less than starts[%d] = %d", i, start[i], i-1, start[i-1])
		}
	}
	entries := int64(start[len(start)-1]) - int64(base)
	if entries > maxLength {
		return 0, fmt.Errorf("no array has %d entries", entries)
	}
	return int(entries), nil
}

// triplets returns the row and the column of each entry, counted from zero.
func triplets[I int32 | int64](l layout, start, index []I) (rows, cols []int) {
	base := l.base
	rows, cols = make([]int, len(index)), make([]int, len(index))
	for i := range len(start) - 1 {
		for k := int(start[i]) - base; k < int(start[i+1])-base; k++ {
			rows[k], cols[k] = i, int(index[k])-base
		}
	}
	if l.byColumns {
		return cols, rows
	}
	return rows, cols
}

//export carom_operator_callback
func carom_operator_callback(rows, cols C.int64_t, flags C.int, apply, transpose C.carom_vector_fn, data unsafe.Pointer, out **C.carom_operator) C.int {
	user := userData(uintptr(data))
	return newMatrix(rows, cols, flags, out, func(l layout) (matrix, error) {
		g := new(gate)
		switch {
		case apply == nil:
			return matrix{}, errors.New("apply is NULL")
		case l.symmetric:
			return matrix{h: operator.Func(l.rows, g.vector("apply", apply, user)), gate: g}, nil
		case transpose == nil:
			return matrix{}, errors.New("transpose is NULL, and the flags lack CAROM_SYMMETRIC")
		}
		a := operator.RectangularFunc(l.rows, l.cols, g.vector("apply", apply, user), g.vector("transpose", transpose, user))
		return matrix{a: a, gate: g}, nil
	})
}
