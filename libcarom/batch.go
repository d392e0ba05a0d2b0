package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/rn"
)

//export carom_least_squares_batch
func carom_least_squares_batch(a *C.const_operator, count C.int64_t, flags C.int, b, lower, upper, start *C.const_double, settings *C.const_settings, token *C.const_token, out **C.const_batch_result) C.int {
	return construct(out, func() (handle, error) {
		m, errA := lookupA(a)
		k, errCount := dimension("the number of right-hand sides", count)
		o, errSettings := lookupOr(defaults, "settings", settings)
		if err := cmp.Or(errA, errCount, errSettings); err != nil {
			return 0, err
		}
		if flags&^C.CAROM_BY_COLUMNS != 0 {
			return 0, errors.New("the only flag of a batch is CAROM_BY_COLUMNS")
		}
		rows, n := m.a.Dims()
		data, err := table("B", b, rows, k)
		if err != nil {
			return 0, err
		}
		p := rn.LeastSquaresProblem{A: m.a, Damping: o.damping, Lower: floats(lower, n), Upper: floats(upper, n)}
		byColumns := flags != 0
		res, outcome := through(m.gate, token, func(ctx context.Context) (*rn.BatchResult, error) {
			return rn.LeastSquaresBatch(ctx, p, view(rows, k, byColumns, data), o.from(floats(start, n)))
		})
		if res == nil {
			return 0, outcome
		}
		l := new(loan)
		return publish(l, l.batch(res, byColumns, outcome)), withCode(res.Status, outcome)
	})
}

// batch describes a batch that ended with r and err.
func (l *loan) batch(r *rn.BatchResult, byColumns bool, err error) *C.carom_batch_result {
	x := r.X
	n, count := x.Dims()
	if byColumns {
		x = mat.DenseCopyOf(x.T())
	}
	codes := make([]C.int, count)
	for k, status := range r.Statuses {
		codes[k] = codeOf(status)
	}
	return lend(l, &C.carom_batch_result{
		n: C.int64_t(n), count: C.int64_t(count), x: l.vector(x.RawMatrix().Data), codes: lend(l, &codes[0]),
		objectives: l.vector(r.Objectives), residual_norms: l.vector(r.ResidualNorms),
		seconds: C.double(r.Time.Total.Seconds()), iterations: C.int64_t(r.Iterations),
		status: l.text(r.Status.String()), message: l.message(err),
	})
}
