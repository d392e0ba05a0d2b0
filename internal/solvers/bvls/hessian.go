package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
)

const (
	// fewColumns is the order up to which a whole solve costs less than setting up
	// a preconditioner and taking a few Newton steps.
	fewColumns = 32

	// setUp is the nanoseconds that the first solve of a larger quadratic is taken to
	// cost at least. One that is shorter is left to the steps that do not allocate.
	setUp = 2e5
)

// OfQuadratic returns the Direct for the quadratics with this Hessian, or nil if that
// is shared among ranks. Curvature above −tol counts as none, as for Root.
func OfQuadratic(h *linop.Bound, tol float64) *Direct {
	if h.Space.Team.Network() != nil {
		return nil
	}
	return &Direct{team: h.Space.Team, form: &hessian{h: h, n: h.Dim(), tol: tol}}
}

// hessian is the form of a quadratic, which becomes a Problem through a root of H.
// What it learns lasts for all solves.
type hessian struct {
	h   *linop.Bound
	n   int
	tol float64

	product float64 // nanoseconds, or zero if not yet known
	dense   bool
	rank    int // by probeRank, or zero if not yet known
	root    *Dense
	refused bool // H is indefinite, or memory is short
}

// bytes returns the memory for H, its root and the factors.
func (f *hessian) bytes() float64 { return 5 * 8 * float64(f.n) * float64(f.n) }

// possible reports whether H may have a root.
func (f *hessian) possible() bool { return !f.refused && !f.h.Inexact && f.bytes() <= maxBytes }

func (f *hessian) semidefinite() bool { return f.root != nil }
func (f *hessian) singular() bool     { return f.root != nil && f.root.rows < f.n }

func (f *hessian) iteration() float64 {
	if f.possible() && f.product == 0 {
		f.product = guessProduct(f.n, f.n)
		if f.h.Columns != nil && f.n > fewColumns {
			entries := linop.Entries(f.h.Columns, f.n)
			f.dense = 4*entries >= float64(f.n)*float64(f.n)
			f.product = min(entries, denseShape(f.n, f.n).product)
		}
	}
	return f.product + vectorWork(f.n)
}

func (f *hessian) cost(free int) float64 {
	if !f.possible() {
		return math.Inf(1)
	}
	if f.h.Products >= f.n { // beside those, a probe costs nothing
		f.probe()
	}
	if f.rank > 0 {
		free = min(free, f.rank)
	}
	if f.root != nil {
		return setUp + denseShape(f.root.Dims()).cost(free)
	}
	return setUp + float64(f.n)*f.product + rootCost(f.n) + denseShape(f.n, f.n).cost(free)
}

func (f *hessian) suits() bool {
	if f.n <= fewColumns {
		return f.factorise()
	}
	f.iteration()
	return f.possible() && f.dense && f.probe() < f.n && f.factorise()
}

// probe returns H's rank by probeRank.
func (f *hessian) probe() int {
	if f.rank == 0 {
		rank := probeHessian(f.h, probeSteps(denseShape(f.n, f.n).cost(f.n)/f.iteration()))
		if f.h.Space.Team.Err() != nil {
			return f.n
		}
		f.rank = rank
	}
	return f.rank
}

// factorise reports whether H has a root, and finds it if that is still to do.
func (f *hessian) factorise() bool {
	if f.root != nil || !f.possible() {
		return f.root != nil
	}
	var root *Dense
	t, err := f.h.Space.Team, mem.Check("the root of H", f.bytes())
	if err == nil {
		root, err = Root(t, f.n, f.columns(), f.tol)
	}
	if t.Err() == nil && f.h.Err == nil { // or else the columns may be wrong
		f.root, f.refused = root, err != nil
	}
	return f.root != nil
}

// columns returns a function that sets dst to column j of H.
func (f *hessian) columns() func(dst []float64, j int) {
	values := make([]float64, f.n)
	if f.h.Columns == nil {
		return func(dst []float64, j int) {
			values[j] = 1
			f.h.Apply(dst, values)
			values[j] = 0
		}
	}
	rows := make([]int, f.n)
	return func(dst []float64, j int) {
		clear(dst)
		rows, values = f.h.Columns.Column(j, rows[:0], values[:0])
		if linop.CheckColumn(j, f.n, rows, values) != nil { // the preconditioner reports it
			dst[j] = math.NaN()
			return
		}
		for k, i := range rows {
			dst[i] += values[k]
		}
	}
}

func (f *hessian) begin(last *Fit, p Problem, x []float64) *Fit {
	switch {
	case !f.factorise():
		return nil
	case last != nil:
		last.solver.RestartWith(p, x)
		return last
	}
	p.A, p.Norms = f.root, f.root.Norms()
	return newFit(f.h.Space.Team, p, denseShape(f.root.Dims()), nil, nil, x)
}
