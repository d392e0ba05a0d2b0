// Package rect holds the rectangular operators of least squares, and joins one
// to the threads of a solve. Its products are the same bits on any number of
// threads.
package rect

import (
	"context"
	"fmt"
	"sync"

	"github.com/carom/carom/internal/compute/team"
)

// Operator mirrors Rectangular of package operator, which lies above this one.
type Operator interface {
	Dims() (rows, cols int)
	Apply(dst, x []float64)
	ApplyTranspose(dst, y []float64)
}

// A product sets dst to Ax or to Aᵀx. It owns its scratch space, so one
// goroutine uses it at a time.
type product func(dst, x []float64)

// A form is one way to represent A. See Bound for the methods.
type form interface {
	products(t *team.Team) (apply, transpose product)
	columnSquares(t *team.Team, dst []float64) bool
	gram(t *team.Team) Gram
	cost() float64
	// foreign reports whether a product runs a user's code.
	foreign() bool
}

// formOf returns the form of any operator.
func formOf(a Operator) form {
	if m, ok := a.(*Matrix); ok {
		return m.form
	}
	return opaque{a}
}

// opaque is a user's operator, of which only the products are known.
type opaque struct{ a Operator }

func (o opaque) products(*team.Team) (apply, transpose product) {
	return o.a.Apply, o.a.ApplyTranspose
}
func (opaque) columnSquares(*team.Team, []float64) bool { return false }
func (opaque) gram(*team.Team) Gram                     { return nil }
func (opaque) cost() float64                            { return 0 }
func (opaque) foreign() bool                            { return true }

// A Matrix is an operator of our own. It is safe for concurrent use, unless it
// is built on a user's operator that is not.
type Matrix struct {
	rows, cols int
	form       form
	idle       sync.Pool // of *Bound, for products outside any solve
}

// Dims returns the size of A.
func (m *Matrix) Dims() (rows, cols int) { return m.rows, m.cols }

// Apply sets dst = Ax on all cores.
func (m *Matrix) Apply(dst, x []float64) { m.multiply((*Bound).Apply, dst, x) }

// ApplyTranspose sets dst = Aᵀy on all cores.
func (m *Matrix) ApplyTranspose(dst, y []float64) { m.multiply((*Bound).ApplyTranspose, dst, y) }

func (m *Matrix) multiply(by func(b *Bound, dst, x []float64), dst, x []float64) {
	b, ok := m.idle.Get().(*Bound)
	if !ok {
		b = Bind(m, team.New(0))
	}
	defer m.idle.Put(b)
	b.team.Begin(context.Background())
	defer b.team.End()
	by(b, dst, x)
}

// A Bound is an operator in use by one solve. It is an Operator itself, which
// one goroutine uses at a time. Within a span of its team, only the first
// products allocate.
type Bound struct {
	rows, cols       int
	form             form
	team             *team.Team
	apply, transpose product
	fault            *error    // see Watch
	unit             []float64 // zeros, for Column
}

// Bind prepares a for products on t's threads.
func Bind(a Operator, t *team.Team) *Bound {
	b := &Bound{form: formOf(a), team: t}
	b.rows, b.cols = a.Dims()
	b.apply, b.transpose = b.form.products(t)
	return b
}

// Dims returns the size of A.
func (b *Bound) Dims() (rows, cols int) { return b.rows, b.cols }

// Apply sets dst = Ax.
func (b *Bound) Apply(dst, x []float64) {
	checkLengths(dst, x, b.rows, b.cols)
	b.apply(dst, x)
	b.inspect("Apply", dst, x)
}

// ApplyTranspose sets dst = Aᵀy.
func (b *Bound) ApplyTranspose(dst, y []float64) {
	checkLengths(dst, y, b.cols, b.rows)
	b.transpose(dst, y)
	b.inspect("ApplyTranspose", dst, y)
}

func checkLengths(dst, x []float64, rows, cols int) {
	if len(dst) != rows || len(x) != cols {
		panic(fmt.Sprintf("operator: the product takes %d elements to %d, not %d to %d", cols, rows, len(x), len(dst)))
	}
}

// ColumnSquares sets dst to the diagonal of AᵀA and reports true, if that is
// cheap to find. Otherwise it leaves dst alone.
func (b *Bound) ColumnSquares(dst []float64) bool { return b.form.columnSquares(b.team, dst) }

// Gram returns AᵀA, or nil unless A stores its entries.
func (b *Bound) Gram() Gram { return b.form.gram(b.team) }

// Cost returns roughly the nanoseconds of one product on one core, or zero if
// that is unknown.
func (b *Bound) Cost() float64 { return b.form.cost() }

// loop returns the product that shares n items of the given cost among t's
// threads, and does not allocate.
func loop(t *team.Team, n, cost int, items func(dst, x []float64, part, lo, hi int)) product {
	var dst, x []float64
	job := func(part, lo, hi int) { items(dst, x, part, lo, hi) }
	return func(to, from []float64) {
		dst, x = to, from
		t.For(n, cost, job)
		dst, x = nil, nil
	}
}

// A worker computes one item of a product, and may run loops on its own team.
type worker func(dst, x []float64, item int)

// share returns the product made of n items of the given cost. Each of t's
// threads has a worker of its own; or, if inTurn, one worker has all of t.
func share(t *team.Team, n, cost int, inTurn bool, hire func(t *team.Team) worker) product {
	var workers []worker
	if inTurn {
		workers, t = []worker{hire(t)}, team.New(1)
	}
	for len(workers) < min(n, t.Size()) {
		workers = append(workers, hire(team.New(1)))
	}
	return loop(t, n, cost, func(dst, x []float64, part, lo, hi int) {
		for item := lo; item < hi; item++ {
			workers[part](dst, x, item)
		}
	})
}
