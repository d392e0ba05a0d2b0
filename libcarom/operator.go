package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"

	"gonum.org/v1/gonum/mat"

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
		switch {
		case values == nil:
			return m, errors.New("values is NULL")
		case l.rows > maxLength/l.cols:
			return m, fmt.Errorf("no array has %d × %d values", l.rows, l.cols)
		}
		data := floats(values, l.rows*l.cols)
		var a mat.Matrix = mat.NewDense(l.rows, l.cols, data)
		if l.byColumns {
			a = mat.NewDense(l.cols, l.rows, data).T()
		}
		if l.symmetric {
			m.h, err = denseSymmetric(a, data)
		} else {
			m.a, err = operator.FromMatrix(a)
		}
		return m, err
	})
}

// denseSymmetric returns the square matrix a, whose entries are data.
func denseSymmetric(a mat.Matrix, data []float64) (operator.Operator, error) {
	n, _ := a.Dims()
	if mat.Equal(a, a.T()) {
		return operator.FromSymmetric(mat.NewSymDense(n, data))
	}
	rows, cols, values := make([]int, n*n), make([]int, n*n), make([]float64, n*n)
	for k := range values {
		rows[k], cols[k], values[k] = k/n, k%n, a.At(k/n, k%n)
	}
	return operator.NewSparse(n, rows, cols, values)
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
	rows, cols := triplets(start, unsafe.Slice(indices, entries), l.base)
	if l.byColumns {
		rows, cols = cols, rows
	}
	if l.symmetric {
		m.h, err = operator.NewSparse(l.rows, rows, cols, floats(values, entries))
	} else {
		m.a, err = operator.NewSparseRectangular(l.rows, l.cols, rows, cols, floats(values, entries))
	}
	return m, err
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
func triplets[I int32 | int64](start, index []I, base int) (rows, cols []int) {
	rows, cols = make([]int, len(index)), make([]int, len(index))
	for i := range len(start) - 1 {
		for k := int(start[i]) - base; k < int(start[i+1])-base; k++ {
			rows[k], cols[k] = i, int(index[k])-base
		}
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
