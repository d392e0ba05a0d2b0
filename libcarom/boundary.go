package main

// #include "bridge.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime/debug"
	"unsafe"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/rn"
)

// A codedError is an error whose code is known where it arises.
type codedError struct {
	error
	code C.int
}

var statusCodes = map[rn.Status]C.int{
	rn.Optimal:        C.CAROM_OK,
	rn.Unbounded:      C.CAROM_UNBOUNDED,
	rn.IterationLimit: C.CAROM_ITERATION_LIMIT,
	rn.TimeLimit:      C.CAROM_TIME_LIMIT,
	rn.Canceled:       C.CAROM_CANCELED,
	rn.Stalled:        C.CAROM_STALLED,
	rn.NumericalError: C.CAROM_NUMERICAL_ERROR,
}

func codeOf(status rn.Status) C.int {
	if code, known := statusCodes[status]; known {
		return code
	}
	return C.CAROM_ERROR_INTERNAL
}

// withCode gives the error of a solve, if it had one, the code of its status.
func withCode(status rn.Status, err error) error {
	if err == nil {
		return nil
	}
	return codedError{err, codeOf(status)}
}

// boundary runs the body of an exported function, and turns its error or its
// panic into a code and a message.
func boundary(body func() error) (code C.int) {
	defer func() {
		if p := recover(); p != nil {
			code = C.CAROM_ERROR_INTERNAL
			setMessage(fmt.Sprintf("internal error: %v\n%s", p, debug.Stack()))
		}
	}()
	err := body()
	if err == nil {
		return C.CAROM_OK
	}
	setMessage(messageOf(err))
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.code
	}
	if _, ok := errors.AsType[*mem.Error](err); ok || errors.Is(err, rn.ErrMemory) {
		return C.CAROM_ERROR_MEMORY
	}
	if errors.Is(err, context.Canceled) {
		return C.CAROM_ERROR_CANCELED
	}
	return C.CAROM_ERROR_INPUT
}

// packageNames matches the Go packages that an error's text starts with.
var packageNames = regexp.MustCompile(`^((rn|operator|precond): )+`)

func messageOf(err error) string { return packageNames.ReplaceAllString(err.Error(), "") }

// setMessage reaches the caller's thread, which a call from C never leaves.
func setMessage(text string) { C.bridge_set_message(C.CString(text)) }

// construct is the boundary of a function that returns a new object in *out.
// The body may give both an object and an error.
func construct[T any](out **T, body func() (handle, error)) C.int {
	return boundary(func() error {
		if out == nil {
			return errors.New("out is NULL")
		}
		*out = nil
		h, err := body()
		*(*handle)(unsafe.Pointer(out)) = h
		return err
	})
}

// floats returns the n values at p without a copy, or nil if p is NULL.
func floats(p *C.const_double, n int) []float64 {
	if p == nil {
		return nil
	}
	return unsafe.Slice((*float64)(unsafe.Pointer(p)), n)
}

// table returns the values of a dense matrix without a copy.
func table(name string, values *C.const_double, rows, cols int) ([]float64, error) {
	switch {
	case values == nil:
		return nil, fmt.Errorf("%s is NULL", name)
	case rows > maxLength/cols:
		return nil, fmt.Errorf("no array has %d × %d values", rows, cols)
	}
	return floats(values, rows*cols), nil
}

// doubles returns the address of x, which is NULL if x is nil.
func doubles(x []float64) *C.double { return (*C.double)(unsafe.SliceData(x)) }

// maxLength is the most elements that an array of doubles could have.
const maxLength = math.MaxInt / 8

// dimension checks a size that must be positive.
func dimension(name string, n C.int64_t) (int, error) {
	switch {
	case n < 1:
		return 0, fmt.Errorf("%s is %d, and must be at least 1", name, n)
	case n > maxLength:
		return 0, fmt.Errorf("%s is %d, more than any array holds", name, n)
	}
	return int(n), nil
}
