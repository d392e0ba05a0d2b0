package step

import (
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/rect"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/rn/internal/objective"
)

// ShapeOf returns what the cost of dense steps on A depends on.
func ShapeOf(a *rect.Bound, damped bool) bvls.Shape {
	rows, cols := a.Dims()
	shape := bvls.Shape{Rows: rows, Cols: cols, Damped: damped, Product: a.Cost(), Column: float64(rows)}
	if shape.Product == 0 {
		shape.Product = guessProduct(rows, cols)
	}
	if a.Rows() == nil {
		shape.Column = shape.Product
	}
	return shape
}

// IterationCost returns the nanoseconds of a CGLS iteration on an A of this shape.
func IterationCost(a bvls.Shape) float64 { return 2*a.Product + vectorWork(a.Rows+a.Cols) }

// squaresForm is a sum of squares, which the method takes as it is.
type squaresForm struct {
	*Parts
	of    *objective.Squares
	shape bvls.Shape
}

func newSquaresForm(s *Parts, of *objective.Squares) *squaresForm {
	return &squaresForm{s, of, ShapeOf(of.A, of.Damping > 0)}
}

func (f *squaresForm) iteration() float64 { return IterationCost(f.shape) }

func (f *squaresForm) cost(free int) float64 {
	if free >= f.shape.MaxFree(denseBytes) && f.shape.MaxFree(denseBytes) < f.shape.Cols {
		return math.Inf(1)
	}
	return f.shape.Cost(free)
}

func (f *squaresForm) suits(bool) bool {
	// An easy problem takes about so many iterations, with its refinement.
	const easy = 100
	rank := min(f.shape.Rows, f.shape.Cols)
	switch iterations := f.cost(f.shape.Cols) / f.iteration(); {
	case iterations <= easy:
		return true
	case iterations > 10*(easy+float64(rank)): // A is far from dense
		return false
	}
	return f.illPosed()
}

// illPosed reports whether most singular values of A, with its columns scaled, are
// negligible, and damping does not make up for that.
func (f *squaresForm) illPosed() bool {
	a, w, space := f.of.A, f.Model.W, f.Space
	columns, rows := space.Borrow(), f.of.Rows.Borrow()
	defer space.Return(columns)
	defer f.of.Rows.Return(rows)
	// A wide matrix has a null space in any case, so it is judged by AAᵀ.
	side, apply := f.of.Rows, func(dst, y []float64) {
		a.ApplyTranspose(columns, y)
		space.Divide(columns, columns, w)
		space.Divide(columns, columns, w)
		a.Apply(dst, columns)
	}
	if f.shape.Rows >= f.shape.Cols {
		side, apply = space, func(dst, x []float64) {
			space.Divide(columns, x, w)
			a.Apply(rows, columns)
			a.ApplyTranspose(dst, rows)
			space.Divide(dst, dst, w)
		}
	}
	// With damping of a tenth of a typical column, CG needs a few dozen iterations.
	squares, _ := space.Size(space.Tile(1), w)
	if f.of.Damping > 1e-2*squares/float64(f.shape.Cols) {
		return false
	}
	return deficient(side, func(dst, x []float64) {
		f.Model.H.Products++
		apply(dst, x)
	})
}

func (f *squaresForm) begin(p bvls.Problem, x []float64) *bvls.Fit {
	a := f.of.A
	p.A, p.Norms, p.Damping, p.MaxFree = &counted{a, &f.Model.H.Products, a.Rows() == nil}, a.ColumnNorms(), math.Sqrt(f.of.Damping), maxFree(f.shape)
	return bvls.NewFit(f.Space.Team, p, f.shape, a.Rows(), f.of.B, x)
}

// counted is an A that adds to the count of products. As everywhere, one with A and
// one with Aᵀ make one, and a pivot that asks for a column also asks for the latter.
type counted struct {
	*rect.Bound
	products  *int
	byProduct bool // a column takes a product
}

func (c *counted) Column(dst []float64, j int) {
	if c.Bound.Column(dst, j); c.byProduct {
		*c.products++
	}
}

func (c *counted) ApplyTranspose(dst, y []float64) {
	if c.Bound.ApplyTranspose(dst, y); !c.byProduct {
		*c.products++
	}
}

// quadraticForm is a quadratic, which the method takes through a root of H. What it
// learns of an H lasts for all solves with it.
type quadraticForm struct {
	*Parts
	h *linop.Bound
	facts
}

type facts struct {
	product        float64 // nanoseconds, or zero if not yet known
	dense          bool
	probed, crawls bool
	root           *bvls.Dense
	refused        bool // H is indefinite, or memory is short
}

// setUp is the nanoseconds that the method is taken to cost a quadratic at least. A
// solve that is shorter than that is left to the steps that do not allocate.
const setUp = 2e5

// follow forgets an earlier H, and reports whether the present one may have a root.
func (f *quadraticForm) follow() bool {
	if f.h != f.Model.H {
		f.h, f.facts = f.Model.H, facts{}
	}
	return !f.refused && !f.h.Inexact && f.bytes() <= denseBytes
}

// bytes returns the memory for H, its root and the factors.
func (f *quadraticForm) bytes() float64 {
	return 5 * 8 * float64(f.Space.Len()) * float64(f.Space.Len())
}

func (f *quadraticForm) iteration() float64 {
	n := f.Space.Len()
	if f.follow() && f.product == 0 {
		f.product = guessProduct(n, n)
		if f.h.Columns != nil && n > fewColumns {
			entries := linop.Entries(f.h.Columns, n)
			f.dense = 4*entries >= float64(n)*float64(n)
			f.product = min(entries, bvls.DenseShape(n, n).Product)
		}
	}
	return f.product + vectorWork(n)
}

// fewColumns is the order up to which a product costs less than the rest of an iteration.
const fewColumns = 32

func (f *quadraticForm) cost(free int) float64 {
	n := f.Space.Len()
	switch {
	case !f.follow():
		return math.Inf(1)
	case f.root != nil:
		return setUp + bvls.DenseShape(f.root.Dims()).Cost(free)
	}
	return setUp + float64(n)*f.product + bvls.RootCost(n) + bvls.DenseShape(n, n).Cost(free)
}

func (f *quadraticForm) suits(cold bool) bool {
	if f.Space.Len() <= fewColumns { // the other methods' set-up alone costs more
		_, stored := f.Model.H.H.(linop.Columner)
		return cold && stored && f.follow() && f.factorise()
	}
	if f.iteration(); !f.follow() || !f.dense {
		return false
	}
	if !f.probed {
		scaled := f.Space.Borrow()
		defer f.Space.Return(scaled)
		f.probed, f.crawls = true, deficient(f.Space, func(dst, x []float64) {
			f.Space.Divide(scaled, x, f.Model.W)
			f.h.Apply(dst, scaled)
			f.Space.Divide(dst, dst, f.Model.W)
		})
	}
	return f.crawls && f.factorise()
}

// factorise reports whether H has a root, and finds it if that is still to do.
func (f *quadraticForm) factorise() bool {
	if f.root != nil {
		return true
	}
	err := mem.Check("the root of H", f.bytes())
	if err == nil {
		f.root, err = bvls.Root(f.Space.Team, f.Space.Len(), f.columns(), f.Model.CurvatureTol())
	}
	if f.Run.Interrupted() { // the columns may be wrong
		f.root = nil
		return false
	}
	if f.refused = err != nil; !f.refused {
		f.Test.KnowSemidefinite()
	}
	return !f.refused
}

// columns returns a function that sets dst to column j of H.
func (f *quadraticForm) columns() func(dst []float64, j int) {
	if f.h.Columns == nil {
		unit := make([]float64, f.Space.Len())
		return func(dst []float64, j int) {
			unit[j] = 1
			f.h.Apply(dst, unit)
			unit[j] = 0
		}
	}
	var rows []int
	var values []float64
	return func(dst []float64, j int) {
		clear(dst)
		rows, values = f.h.Columns.Column(j, rows[:0], values[:0])
		for k, i := range rows {
			dst[i] += values[k]
		}
	}
}

func (f *quadraticForm) begin(p bvls.Problem, x []float64) *bvls.Fit {
	if !f.follow() || !f.factorise() {
		return nil
	}
	p.A, p.Norms, p.Linear = f.root, f.root.Norms(), Untile(f.Model.C, f.Space.Len())
	return bvls.NewFit(f.Space.Team, p, bvls.DenseShape(f.root.Dims()), nil, nil, x)
}
