package rn

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/run"
)

// A Comparison is the outcome of a solve with one preconditioner.
type Comparison struct {
	// Precond is the name of the method that was asked for.
	Precond string
	// Result is nil if the method cannot serve the operator. Its X, Gradient
	// and Ray are dropped, so that a large comparison fits in memory.
	Result *Result
	// Err is nil if the solve was optimal, and otherwise says why it was not.
	Err error
	// Bytes is the heap memory that the solver and its preconditioner held at
	// the end. What other goroutines allocate meanwhile is counted too.
	Bytes int64
	// History has the residual at the start and after each step.
	History []Sample
}

// A Sample is the residual at some time into a solve.
type Sample struct {
	Elapsed  time.Duration
	Residual float64
}

// Compare solves a problem once with each method, one after the other, or with
// each built-in one if none is given. The settings apply to each solve, so
// Timeout limits each; their Precond is ignored. With the Method Auto, coarser
// grids are solved alike for all.
//
// The error is not nil only if the problem or the settings are wrong, or the
// context is done. In the last case it is the context's error, and the rows so far
// are returned too.
func Compare(ctx context.Context, p Problem, settings *Settings, methods ...precond.Method) ([]Comparison, error) {
	if len(methods) == 0 {
		for _, kind := range precond.Kinds() {
			methods = append(methods, kind)
		}
	}
	var rows []Comparison
	for _, method := range methods {
		if method == nil {
			method = precond.Auto
		}
		row := compareOne(ctx, p, settings, method)
		if row.Result == nil && !errors.Is(row.Err, precond.ErrUnsuitable) {
			return nil, row.Err
		}
		if rows = append(rows, row); ctx.Err() != nil {
			return rows, run.ContextError(ctx, ctx.Err())
		}
	}
	return rows, nil
}

func compareOne(ctx context.Context, p Problem, given *Settings, method precond.Method) (row Comparison) {
	var settings Settings
	if given != nil {
		settings = *given
	}
	callback := settings.Callback
	row.Precond, settings.Precond = method.String(), method
	settings.Callback = func(p Progress) error {
		if p.Level == 0 {
			row.History = append(row.History, Sample{p.Elapsed, p.Residual})
		}
		if callback != nil {
			return callback(p)
		}
		return nil
	}
	// A stencil keeps its coarse grids, and no row should inherit another's.
	if s, ok := p.H.(linop.Coarsenable); ok {
		p.H = s.Fresh()
	}

	before := liveHeap()
	solver, err := open(p.H, &settings)
	if row.Err = err; err != nil {
		return row
	}
	if row.Result, row.Err = solver.solve(ctx, p); row.Result != nil {
		row.Bytes = max(liveHeap()-before, 0)
		row.Result.X, row.Result.Gradient, row.Result.Ray = nil, nil, nil
	}
	runtime.KeepAlive(solver)
	return row
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
