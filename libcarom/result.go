package main

// #include "bridge.h"
import "C"

import (
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"github.com/carom/carom/rn"
)

// A loan is Go memory that C may read until it calls carom_free, so that a
// result is not copied.
type loan struct{ pins runtime.Pinner }

// lend pins *p, and returns p.
func lend[T any](l *loan, p *T) *T {
	l.pins.Pin(p)
	return p
}

// publish returns the handle that frees the loan, which is the address of root.
func publish[T any](l *loan, root *T) handle {
	h := handle(unsafe.Pointer(root))
	objects.Store(h, l)
	return h
}

func (l *loan) vector(x []float64) *C.double { return lend(l, doubles(x)) }

func (l *loan) text(s string) *C.char {
	return (*C.char)(unsafe.Pointer(lend(l, &append([]byte(s), 0)[0])))
}

func (l *loan) message(err error) *C.char {
	if err == nil {
		return l.text("")
	}
	return l.text(messageOf(err))
}

// result describes a solve of n variables that ended with r and err.
func (l *loan) result(n int, r *rn.Result, err error) *C.carom_result {
	if r == nil {
		return nil
	}
	return lend(l, &C.carom_result{
		n: C.int64_t(n), x: l.vector(r.X), gradient: l.vector(r.Gradient), ray: l.vector(r.Ray),
		objective: C.double(r.Objective), residual: C.double(r.Residual), residual_norm: C.double(r.ResidualNorm),
		seconds: C.double(r.Time.Total.Seconds()), digits: C.int64_t(r.Digits),
		at_lower: C.int64_t(r.AtLower), at_upper: C.int64_t(r.AtUpper),
		iterations: C.int64_t(r.Iterations), cg_iterations: C.int64_t(r.CGIterations), products: C.int64_t(r.Products),
		value_calls: C.int64_t(r.FuncCalls), gradient_calls: C.int64_t(r.GradCalls),
		status: l.text(r.Status.String()), verified: l.text(r.Verified.String()), precond: l.text(r.Precond),
		message: l.message(err), notes: l.text(strings.Join(r.Notes, "\n")),
	})
}

// comparisons returns the first of a linked list.
func (l *loan) comparisons(n int, rows []rn.Comparison) (first *C.carom_comparison) {
	for _, row := range slices.Backward(rows) {
		var seconds, residuals []float64
		for _, sample := range row.History {
			seconds, residuals = append(seconds, sample.Elapsed.Seconds()), append(residuals, sample.Residual)
		}
		first = lend(l, &C.carom_comparison{
			next: first, precond: l.text(row.Precond), message: l.message(row.Err), result: l.result(n, row.Result, row.Err),
			bytes: C.int64_t(row.Bytes), samples: C.int64_t(len(seconds)), seconds: l.vector(seconds), residuals: l.vector(residuals),
		})
	}
	return first
}
