package rn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/rect"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/optimality"
)

// A BatchResult is the outcome of LeastSquaresBatch. Its slices have an element
// for each right-hand side.
type BatchResult struct {
	// Status is Optimal if all the Statuses are, and otherwise the first that is not.
	Status   Status
	Statuses []Status
	// X has the best point found for each right-hand side as a column. All are feasible.
	X *mat.Dense
	// Objectives and ResidualNorms are a Result's Objective and ResidualNorm. They are
	// NaN for a right-hand side that was not reached before the solve was stopped.
	Objectives, ResidualNorms []float64
	// Iterations counts the steps for all right-hand sides. Where A was factored, a
	// step frees one variable or puts some on their bounds.
	Iterations int
	// Time has only its Total set.
	Time Timing
}

// LeastSquaresBatch solves [LeastSquares] with each column of b as the right-hand
// side, as in spectral unmixing or non-negative matrix factorisation. p.B must be nil.
//
// Unless iterating is cheaper, A is factored once, and the columns are solved in
// parallel and to rounding, whatever the Tol. Most start from the solution of the
// column before, so it helps if neighbours are alike. The others start from Start.
//
// MaxIter limits each column, Timeout limits the whole batch, and the Callback must
// be nil. The error is that of the first column that is not Optimal. Several
// goroutines may read b at once; a *mat.Dense or its transpose is read fastest.
func LeastSquaresBatch(ctx context.Context, p LeastSquaresProblem, b mat.Matrix, settings *Settings) (*BatchResult, error) {
	began := time.Now()
	s, err := newBatch(p, b, settings)
	if err != nil {
		return nil, refusal(err)
	}
	if timeout := s.settings.Timeout; timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(timeout))
		defer cancel()
	}
	// The first solve checks the problem, and shows what iterating costs.
	first, err := s.solveOne(ctx, 0, s.settings.Start)
	if first == nil {
		return nil, err
	}
	if !stopped(first.Status) && len(s.res.Statuses) > 1 && s.settings.automatic() {
		if err := s.factorIfCheaper(ctx, first); err != nil {
			return nil, failure(NumericalError, err)
		}
	}
	if err := s.solveRest(ctx, first); err != nil {
		return nil, err
	}
	s.res.Iterations, s.res.Time.Total = int(s.steps.Load()), time.Since(began)
	if s.failure != nil {
		return &s.res, fmt.Errorf("%w, in column %d of B", s.failure, s.failed)
	}
	return &s.res, nil
}

// A batch is one call of LeastSquaresBatch.
type batch struct {
	problem  LeastSquaresProblem // whose B is scratch
	b        mat.Matrix
	settings Settings

	res     BatchResult // in which a status of zero marks a column still to solve
	steps   atomic.Int64
	failure error // of the first column that is not optimal
	failed  int
}

func newBatch(p LeastSquaresProblem, b mat.Matrix, settings *Settings) (*batch, error) {
	switch {
	case b == nil:
		return nil, errors.New("the matrix of right-hand sides is nil")
	case p.B != nil:
		return nil, errors.New("B must be nil, as the right-hand sides come in a matrix")
	case settings != nil && settings.Callback != nil:
		return nil, errors.New("a batch takes no Callback")
	}
	rows, count := b.Dims()
	if rows < 1 || count < 1 {
		return nil, fmt.Errorf("the matrix of right-hand sides is %d × %d", rows, count)
	}
	if p.A != nil {
		if m, _ := p.A.Dims(); m != rows {
			return nil, fmt.Errorf("B has %d rows, but A has %d", rows, m)
		}
	}
	p.B = make([]float64, rows)
	cols, err := p.check()
	if err != nil {
		return nil, err
	}
	s := &batch{problem: p, b: b}
	if s.settings, err = settings.withDefaults(cols); err != nil {
		return nil, err
	}
	if err := mem.Check("the solutions", 8*float64(cols+3)*float64(count)); err != nil {
		return nil, err
	}
	s.res = BatchResult{
		Status: Optimal, Statuses: make([]Status, count), X: mat.NewDense(cols, count, mem.Make[float64](cols*count)),
		Objectives: make([]float64, count), ResidualNorms: make([]float64, count),
	}
	return s, nil
}

// factorIfCheaper solves the columns after the first by dense steps on one factor,
// unless solves like the first cost less. It leaves those that it cannot finish.
func (s *batch) factorIfCheaper(ctx context.Context, first *Result) (fault error) {
	t, p, iterations := team.New(s.settings.Threads), s.problem, float64(first.Products)
	if first.CGIterations == 0 { // it took dense steps itself
		iterations = math.Inf(1)
	}
	a, rest := rect.Bind(p.A, t), bvls.Batch{B: s.b, First: 1, Store: s.store, Start: s.settings.Start, MaxSteps: s.settings.MaxIter}
	if !rest.Pays(a, p.Damping, t.Size(), len(first.X)-first.AtLower-first.AtUpper, iterations) {
		return nil
	}
	a.Watch(&fault)
	t.Begin(ctx)
	defer t.End()
	// A cancellation leaves columns unsolved, and solveRest reports it.
	_ = rest.Solve(t, bvls.Problem{A: a, Damping: p.Damping, Lower: p.Lower, Upper: p.Upper})
	return fault
}

// store records an outcome of dense steps if it is optimal and its b is in range. Any
// other column is left to solveRest.
func (s *batch) store(k int, o bvls.Outcome) {
	if s.steps.Add(int64(o.Steps)); optimality.Accepts(&o) && (o.BNorm == 0 || objective.SafeNorm(o.BNorm)) {
		s.res.X.SetCol(k, o.X)
		s.res.Statuses[k], s.res.Objectives[k], s.res.ResidualNorms[k] = Optimal, o.Objective, o.ResidualNorm
	}
}

// solveRest solves in turn each column that has no status yet. Once a solve has been
// stopped, the others get its status and its point.
func (s *batch) solveRest(ctx context.Context, last *Result) (err error) {
	for k, status := range s.res.Statuses {
		switch {
		case status != 0:
		case stopped(last.Status):
			s.res.X.SetCol(k, last.X)
			s.res.Statuses[k], s.res.Objectives[k], s.res.ResidualNorms[k] = last.Status, math.NaN(), math.NaN()
		default:
			if last, err = s.solveOne(ctx, k, mat.Col(nil, k-1, s.res.X)); last == nil {
				return err
			}
		}
	}
	return nil
}

func stopped(status Status) bool { return status == Canceled || status == TimeLimit }

// solveOne solves column k by LeastSquares. The error is set only if there is no result.
func (s *batch) solveOne(ctx context.Context, k int, start []float64) (*Result, error) {
	if err := objective.CheckRightHandSide(mat.Col(s.problem.B, k, s.b)); err != nil {
		return nil, refusal(fmt.Errorf("in column %d of B: %w", k, err))
	}
	settings := s.settings
	settings.Start, settings.Timeout = start, 0
	res, err := LeastSquares(ctx, s.problem, &settings)
	if res == nil {
		return nil, err
	}
	s.res.X.SetCol(k, res.X)
	s.res.Statuses[k], s.res.Objectives[k], s.res.ResidualNorms[k] = res.Status, res.Objective, res.ResidualNorm
	if s.steps.Add(int64(res.Iterations)); err != nil && s.failure == nil {
		s.res.Status, s.failure, s.failed = res.Status, err, k
	}
	return res, nil
}
