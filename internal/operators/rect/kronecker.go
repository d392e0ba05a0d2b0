package rect

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// bundle is the number of strided lines gathered together: one cache line's worth.
	bundle = 8
	// threadedCost is the nanoseconds from which a factor's product is worth
	// sharing among threads.
	threadedCost = 1e5
)

// A factor is one side of a Kronecker product, or the transpose of one.
type factor struct {
	form
	rows, cols int
	transposed bool
}

func newFactor(a Operator) factor {
	rows, cols := a.Dims()
	return factor{form: formOf(a), rows: rows, cols: cols}
}

func (f factor) transpose() factor { return factor{f.form, f.cols, f.rows, !f.transposed} }

func (f factor) product(t *team.Team) product {
	apply, transpose := f.products(t)
	if f.transposed {
		return transpose
	}
	return apply
}

// each returns the product of n items, each of which applies f to a few lines.
func (f factor) each(t *team.Team, n, lines int, hire func(apply product) worker) product {
	inTurn := f.foreign() || n < t.Size() && f.cost() > threadedCost
	return share(t, n, lines*(f.rows+f.cols+int(f.cost())), inTurn, func(t *team.Team) worker { return hire(f.product(t)) })
}

// alongFast returns the product with I ⊗ F, for an identity of order n.
func (f factor) alongFast(t *team.Team, n int) product {
	return f.each(t, n, 1, func(apply product) worker {
		return func(dst, x []float64, k int) {
			apply(dst[k*f.rows:][:f.rows:f.rows], x[k*f.cols:][:f.cols:f.cols])
		}
	})
}

// alongSlow returns the product with F ⊗ I, for an identity of order n.
func (f factor) alongSlow(t *team.Team, n int) product {
	most := min(bundle, n)
	return f.each(t, ceilDiv(n, bundle), most, func(apply product) worker {
		in, out := mem.Make[float64](most*f.cols), mem.Make[float64](most*f.rows)
		return func(dst, x []float64, item int) {
			first := item * bundle
			lines := min(bundle, n-first)
			for j := range f.cols {
				for k, v := range x[j*n+first:][:lines] {
					in[k*f.cols+j] = v
				}
			}
			for k := range lines {
				apply(out[k*f.rows:][:f.rows:f.rows], in[k*f.cols:][:f.cols:f.cols])
			}
			for i := range f.rows {
				to := dst[i*n+first:][:lines]
				for k := range to {
					to[k] = out[k*f.rows+i]
				}
			}
		}
	})
}

// kronecker is A ⊗ B = (A ⊗ I)(I ⊗ B) = (I ⊗ B)(A ⊗ I). It takes the order with
// the shorter vector between the two stages, which is never longer than both
// x and Ax.
type kronecker struct{ a, b factor }

// NewKronecker returns A ⊗ B, for operators that are not empty.
func NewKronecker(a, b Operator) (*Matrix, error) {
	k := kronecker{newFactor(a), newFactor(b)}
	if k.a.rows > math.MaxInt/k.b.rows || k.a.cols > math.MaxInt/k.b.cols {
		return nil, fmt.Errorf("the Kronecker product of %d × %d and %d × %d is larger than an int can count", k.a.rows, k.a.cols, k.b.rows, k.b.cols)
	}
	if err := mem.Check("the Kronecker product", 8*min(k.between())); err != nil {
		return nil, err
	}
	return &Matrix{rows: k.a.rows * k.b.rows, cols: k.a.cols * k.b.cols, form: k}, nil
}

// between returns the lengths of (A ⊗ I)x and of (I ⊗ B)x.
func (k kronecker) between() (afterA, afterB float64) {
	return float64(k.a.rows) * float64(k.b.cols), float64(k.a.cols) * float64(k.b.rows)
}

func (k kronecker) products(t *team.Team) (apply, transpose product) {
	middle := mem.Make[float64](int(min(k.between())))
	return k.through(t, middle), kronecker{k.a.transpose(), k.b.transpose()}.through(t, middle)
}

func (k kronecker) through(t *team.Team, middle []float64) product {
	var first, second product
	if afterA, afterB := k.between(); afterA < afterB {
		first, second = k.a.alongSlow(t, k.b.cols), k.b.alongFast(t, k.a.rows)
	} else {
		first, second = k.b.alongFast(t, k.a.cols), k.a.alongSlow(t, k.b.rows)
	}
	return func(dst, x []float64) {
		first(middle, x)
		second(dst, middle)
	}
}

func (k kronecker) columnSquares(t *team.Team, dst []float64) bool {
	a, b := make([]float64, k.a.cols), make([]float64, k.b.cols)
	if !k.a.columnSquares(t, a) || !k.b.columnSquares(t, b) {
		return false
	}
	for i, u := range a {
		for j, v := range b {
			dst[i*len(b)+j] = u * v
		}
	}
	return true
}

func (k kronecker) cost() float64 {
	if k.foreign() {
		return 0
	}
	a, b := k.a.cost()+float64(k.a.rows+k.a.cols), k.b.cost() // A's lines are gathered and scattered
	if afterA, afterB := k.between(); afterA < afterB {
		return a*float64(k.b.cols) + b*float64(k.a.rows)
	}
	return a*float64(k.b.rows) + b*float64(k.a.cols)
}

func (k kronecker) foreign() bool { return k.a.foreign() || k.b.foreign() }

func (k kronecker) gram(t *team.Team) Gram {
	a, b := k.a.gram(t), k.b.gram(t)
	if a == nil || b == nil || k.a.cols*k.b.cols > sparse.MaxDim {
		return nil
	}
	return &kroneckerGram{a: a, b: b, order: k.b.cols, team: t}
}

// kroneckerGram is AᵀA ⊗ BᵀB.
type kroneckerGram struct {
	a, b             Gram
	order            int // of BᵀB
	team             *team.Team
	aRows, bRows     []int
	aValues, bValues []float64
}

func (g *kroneckerGram) Column(j int, rows []int, values []float64) ([]int, []float64) {
	g.aRows, g.aValues = g.a.Column(j/g.order, g.aRows[:0], g.aValues[:0])
	g.bRows, g.bValues = g.b.Column(j%g.order, g.bRows[:0], g.bValues[:0])
	return appendKronecker(rows, values, g.aRows, g.aValues, g.bRows, g.bValues, g.order)
}

// appendKronecker appends a ⊗ b, for sparse vectors of which b has length n.
func appendKronecker[I int | int32](index []I, value []float64, aIndex []I, a []float64, bIndex []I, b []float64, n int) ([]I, []float64) {
	for p, i := range aIndex {
		for q, j := range bIndex {
			index, value = append(index, i*I(n)+j), append(value, a[p]*b[q])
		}
	}
	return index, value
}

func (g *kroneckerGram) Entries() float64 { return g.a.Entries() * g.b.Entries() }

func (g *kroneckerGram) Cost() float64 { return g.a.Cost() + g.b.Cost() + gramEntryCost*g.Entries() }

func (g *kroneckerGram) Assemble() (*sparse.CSR, error) {
	if err := mem.Check(gramName, sparse.EntryBytes*g.Entries()); err != nil {
		return nil, err
	}
	a, err := g.a.Assemble()
	if err != nil {
		return nil, err
	}
	b, err := g.b.Assemble()
	if err != nil {
		return nil, err
	}
	n := a.Rows * b.Rows
	return sparse.Plan{Rows: n, Cols: n, Cost: a.RowCost() * b.RowCost(), Source: func() sparse.RowFunc {
		var index []int32
		var value []float64
		return func(i int) ([]int32, []float64) {
			aIndex, aValue := a.Row(i / g.order)
			bIndex, bValue := b.Row(i % g.order)
			index, value = appendKronecker(index[:0], value[:0], aIndex, aValue, bIndex, bValue, g.order)
			return index, value
		}
	}}.Build(g.team)
}
