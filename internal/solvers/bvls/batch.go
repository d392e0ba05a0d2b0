package bvls

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/rect"
)

const (
	// batchBlock is the number of right-hand sides that are reduced by one matrix product.
	batchBlock = 48

	// The right-hand sides are cut into runs, whose length depends only on their
	// number. A run belongs to one thread, and begins with a cold start.
	runs           = 16
	minRun, maxRun = 4, 8 * batchBlock
)

// A Batch is many right-hand sides for one sum of squares: the columns of B from
// First on. Several goroutines read B and call Store, for different columns.
type Batch struct {
	B     mat.Matrix
	First int
	// Store takes the outcome for column k, and must not keep its X.
	Store func(k int, outcome Outcome)
	// Start is as for a Solver, and serves where there is no neighbour to start from.
	Start []float64
	// MaxSteps limits each solve.
	MaxSteps int
}

// An Outcome is how one solve ended.
type Outcome struct {
	Status                  Status
	X                       []float64
	Objective, ResidualNorm float64
	// Gradient is the largest component of the projected gradient, computed afresh,
	// relative to the terms that it sums.
	Gradient float64
	// BNorm is ‖b‖, and is zero only if b is.
	BNorm float64
	Steps int
}

// Pays reports whether there is memory for the batch on so many threads, and it costs
// less than so many iterations of CGLS for each column, if so many variables end free.
func (b Batch) Pays(a *rect.Bound, damping float64, threads, free int, iterations float64) bool {
	size, count := shapeOf(a, damping), float64(b.count())
	setUp, each, bytes := size.batchCost(free, threads)
	return setUp+count*each <= count*iterations*size.iteration() && mem.Check("the factors", bytes) == nil
}

func (b Batch) count() int {
	_, cols := b.B.Dims()
	return cols - b.First
}

// load sets dst to columns lo to hi−1 of B, which have so many rows.
func (b Batch) load(dst gemm.Matrix, rows, lo, hi int) {
	stored, transposed := b.B, false
	if t, ok := stored.(mat.Transpose); ok {
		stored, transposed = t.Matrix, true
	}
	switch dense, ok := stored.(*mat.Dense); {
	case ok && transposed:
		for k := lo; k < hi; k++ {
			copy(dst.Column(k-lo, rows), dense.RawRowView(k))
		}
	case ok:
		raw := dense.RawMatrix()
		gemm.Transpose(dst, gemm.Matrix{Data: raw.Data[lo:], Stride: raw.Stride}, rows, hi-lo)
	default:
		for k := lo; k < hi; k++ {
			mat.Col(dst.Column(k-lo, rows), k, b.B)
		}
	}
}

// Solve solves p for each right-hand side, starting from the solution and the
// factor for the one before. It copies A, and reduces a tall one once for all; it
// does not need p.Norms. If t is cancelled it fails, with some outcomes not stored.
func (b Batch) Solve(t *team.Team, p Problem) error {
	a, err := densify(t, p.A)
	if err != nil {
		return err
	}
	m, n := a.Dims()
	var q *Dense
	if reducible(m, n) {
		if q, err = basis(t, a); err != nil {
			return err
		}
		// One row of zeros stands for what Q does not span. More fill the last
		// vector, as short columns are slow to end in a partial one.
		r := newDense(t, (q.cols+4)&^3, n)
		r.blas.Inner(r.entries, q.entries, a.entries, q.cols, n, m)
		a = r
	}
	p.Norms, p.Dense = a.Norms(), true
	count := b.count()
	run := min(max(count/runs, minRun), maxRun)
	t.For((count+run-1)/run, run*(m+n)*n, func(_, lo, hi int) {
		alone, own := team.New(1), p
		own.A = a.on(alone)
		width := min(run, batchBlock)
		w := batchWorker{Batch: b, parent: t, solver: New(alone, own), q: q, rows: m,
			block: allocate(m, width), ct: allocate(width, a.rows), c: make([]float64, a.rows)}
		for i := lo; i < hi; i++ {
			w.solveRun(b.First+i*run, b.First+min((i+1)*run, count))
		}
	})
	return t.Err()
}

// reducible reports whether a Batch gains by reducing a matrix of this size.
func reducible(rows, cols int) bool { return 2*rows > 3*cols }

// basis returns orthonormal columns that span those of a, to rounding.
func basis(t *team.Team, a *Dense) (*Dense, error) {
	f, p := factor{blas: a.blas, rows: a.rows}, panel{}
	f.reserve(a.rows, a.cols, a.rows, a.cols)
	for lo := 0; lo < a.cols && t.Err() == nil; lo += panelWidth {
		count := min(panelWidth, a.cols-lo)
		for i := range count {
			a.Column(f.column(f.k+i), lo+i)
		}
		p.project(&f, count)
		for i := range count {
			if rest := p.prepare(&f, i); rest > eps*p.lengths[i] {
				f.accept(rest, p.lengths[i])
			}
		}
	}
	return &Dense{a.rows, f.k, f.q, a.blas}, t.Err()
}

// A batchWorker is one thread's part in a Batch.
type batchWorker struct {
	Batch
	parent    *team.Team
	solver    *Solver
	q         *Dense // the basis that reduced A, or nil
	rows      int
	block, ct gemm.Matrix // right-hand sides B, and BᵀQ
	c         []float64
	zero      [batchBlock]bool
}

func (w *batchWorker) solveRun(first, end int) {
	for lo := first; lo < end && w.parent.Err() == nil; lo += batchBlock {
		count := min(batchBlock, end-lo)
		w.load(w.block, w.rows, lo, lo+count)
		for i := range count {
			w.zero[i] = !slices.ContainsFunc(w.block.Column(i, w.rows), func(v float64) bool { return v != 0 })
		}
		if w.q != nil {
			gemm.Inner(w.ct, w.block, w.q.entries, count, w.q.cols, w.rows)
			gemm.Sub(w.block, w.q.entries, w.ct, w.rows, count, w.q.cols)
		}
		for i := range count {
			b := w.reduced(i)
			if lo+i == first {
				w.solver.Start(b, w.Start)
			} else {
				w.solver.Restart(b)
			}
			status, ok := w.finish()
			if !ok {
				return
			}
			s := w.solver
			o := Outcome{Status: status, X: s.x, BNorm: s.bNorm, Steps: s.steps}
			if o.Objective, o.ResidualNorm, o.Gradient = s.evaluate(); !w.zero[i] && o.BNorm == 0 {
				o.BNorm = math.SmallestNonzeroFloat64
			}
			w.Store(lo+i, o)
		}
	}
}

// reduced returns the solver's right-hand side for column i of the block.
func (w *batchWorker) reduced(i int) []float64 {
	b := w.block.Column(i, w.rows)
	if w.q == nil {
		return b
	}
	for j := range w.q.cols {
		w.c[j] = w.ct.Data[i+j*w.ct.Stride]
	}
	w.c[w.q.cols] = norm(b)
	return w.c
}

// finish runs the solver to its end or its limit, and reports false if it is cancelled.
func (w *batchWorker) finish() (status Status, ok bool) {
	for {
		status = w.solver.Run(min(pollSteps, w.MaxSteps-w.solver.Steps()))
		if status != Running || w.solver.Steps() >= w.MaxSteps {
			return status, true
		}
		if w.parent.Err() != nil {
			return status, false
		}
	}
}
