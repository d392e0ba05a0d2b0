package bvls

import (
	"errors"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
)

const (
	// rankTol is the pivot, for a unit diagonal, below which the rounding of H
	// and of the elimination leaves too few digits to divide by.
	rankTol = 32 * eps

	// rootPanel is the number of columns that are eliminated between matrix
	// products, and the width of a thread's share of one.
	rootPanel = 48
)

// ErrIndefinite says that a matrix has no root.
var ErrIndefinite = errors.New("the matrix is not positive semidefinite")

// Root returns an A with AᵀA = H and as many rows as H has rank, by Cholesky's
// factorisation with diagonal pivoting. It asks once for each column of H.
//
// With H scaled to a unit diagonal, ‖H − AᵀA‖₂ is at most tol plus rounding,
// which proves that no curvature is below −tol. If it cannot find such an A,
// Root returns ErrIndefinite. It also fails if t is cancelled.
func Root(t *team.Team, n int, column func(dst []float64, j int), tol float64) (*Dense, error) {
	c := &cholesky{n: n, h: allocate(n, n), order: make([]int, n), diagonal: make([]float64, n), blas: gemm.Share(t)}
	units, err := c.load(t, column)
	if err != nil {
		return nil, err
	}
	for more := true; more && c.rank < n; {
		first := c.rank
		for more && c.rank < min(n, first+rootPanel) {
			more = c.eliminate(first)
		}
		c.update(t, first)
		if err := t.Err(); err != nil {
			return nil, err
		}
	}
	if !(c.remainder() <= tol) {
		return nil, ErrIndefinite
	}
	a := newDense(t, c.rank, n)
	t.For(n, c.rank, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			j := c.order[i]
			for k := range min(i+1, c.rank) {
				a.column(j)[k] = *c.at(i, k) * units[j]
			}
		}
	})
	return a, nil
}

// A cholesky holds, in the lower triangle of h, the first columns of L and then
// what is left of H.
type cholesky struct {
	n, rank  int
	h        gemm.Matrix
	order    []int     // the variable of each row
	diagonal []float64 // of what is left, which h has only between panels
	blas     *gemm.Shared
	row      [rootPanel]float64
}

func (c *cholesky) at(i, j int) *float64 { return &c.h.Data[i+j*c.h.Stride] }

// load reads H, scales it to a unit diagonal, and returns the roots of its diagonal.
func (c *cholesky) load(t *team.Team, column func(dst []float64, j int)) ([]float64, error) {
	units, inverse := make([]float64, c.n), make([]float64, c.n)
	for j := range c.n {
		if err := t.Err(); err != nil {
			return nil, err
		}
		v := c.h.Column(j, c.n)
		column(v, j)
		if c.order[j] = j; v[j] > 0 {
			units[j] = math.Sqrt(v[j])
			inverse[j], c.diagonal[j] = 1/units[j], 1
		} else if slices.ContainsFunc(v, func(h float64) bool { return h != 0 }) {
			return nil, ErrIndefinite
		}
	}
	t.For(c.n, c.n/2, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			v := c.h.Column(j, c.n)
			for i := j; i < c.n; i++ {
				v[i] = v[i] * inverse[i] * inverse[j]
			}
		}
	})
	return units, nil
}

// eliminate finds the next column of L, in the panel that began at column first.
// It reports false if no pivot stands out from the errors, which a negative
// diagonal shows the size of.
func (c *cholesky) eliminate(first int) bool {
	k, pivot, least := c.rank, c.rank, 0.0
	for i := k; i < c.n; i++ {
		if least = min(least, c.diagonal[i]); c.diagonal[i] > c.diagonal[pivot] {
			pivot = i
		}
	}
	if !(c.diagonal[pivot] > max(rankTol, -4*least)) {
		return false
	}
	c.swap(k, pivot)
	for j := first; j < k; j++ {
		c.row[j-first] = *c.at(k, j)
	}
	v := c.h.Column(k, c.n)[k:]
	c.blas.SubVec(v, c.h.From(k, first), c.row[:k-first])
	if !(v[0] > 0) {
		v[0] = c.diagonal[k]
	}
	scale(v, 1/math.Sqrt(v[0]))
	for i, l := range v {
		c.diagonal[k+i] -= l * l
	}
	c.rank++
	return true
}

// swap exchanges rows and columns k and p, where k ≤ p.
func (c *cholesky) swap(k, p int) {
	if k == p {
		return
	}
	exchange := func(a, b *float64) { *a, *b = *b, *a }
	c.order[k], c.order[p] = c.order[p], c.order[k]
	exchange(&c.diagonal[k], &c.diagonal[p])
	exchange(c.at(k, k), c.at(p, p))
	for j := range k {
		exchange(c.at(k, j), c.at(p, j))
	}
	for i := k + 1; i < p; i++ {
		exchange(c.at(i, k), c.at(p, i))
	}
	for i := p + 1; i < c.n; i++ {
		exchange(c.at(i, k), c.at(i, p))
	}
}

// update subtracts the panel that began at column first from what is left of H.
func (c *cholesky) update(t *team.Team, first int) {
	k, left := c.rank, c.n-c.rank
	bands := (left + rootPanel - 1) / rootPanel
	t.For(bands, left*rootPanel*(k-first)/16, func(_, lo, hi int) {
		for b := lo; b < hi; b++ {
			j := k + b/2*rootPanel // long and short bands alternate, to even out the threads' work
			if b%2 == 1 {
				j = k + (bands-1-b/2)*rootPanel
			}
			l := c.h.From(j, first)
			gemm.SubLower(c.h.From(j, j), l, l, c.n-j, min(rootPanel, c.n-j), k-first)
		}
	})
	for i := k; i < c.n; i++ {
		c.diagonal[i] = *c.at(i, i)
	}
}

// remainder returns a bound on the norm of what is left of H: Frobenius's.
func (c *cholesky) remainder() float64 {
	var squares float64
	for j := c.rank; j < c.n; j++ {
		v := c.h.Column(j, c.n)[j:]
		squares += 2*gemm.Dot(v, v) - v[0]*v[0]
	}
	return math.Sqrt(squares)
}
