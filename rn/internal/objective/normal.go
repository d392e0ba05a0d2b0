package objective

import (
	"slices"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/rect"
	"github.com/carom/carom/operator"
)

// normal is H = AᵀA + Damping·I, by products with A and its transpose.
type normal struct{ of *Squares }

func (n *normal) Dim() int           { return n.of.space.Len() }
func (n *normal) Semidefinite() bool { return true }

func (n *normal) Apply(dst, x []float64) {
	n.of.A.Apply(n.of.ax, x)
	n.of.A.ApplyTranspose(dst, n.of.ax)
	if n.of.Damping > 0 {
		n.of.space.Combine(dst, dst, x, 1, n.of.Damping)
	}
}

// hessian returns H, with the capabilities that A allows.
func (s *Squares) hessian() operator.Operator {
	n := &normal{s}
	d := n.of.space.Borrow()
	if !n.of.A.ColumnSquares(d) {
		n.of.space.Return(d)
		return n
	}
	known := &normalDiagonal{n, d}
	if gram := n.of.A.Gram(); gram != nil {
		return &normalColumns{known, gram}
	}
	return known
}

type normalDiagonal struct {
	*normal
	squares []float64
}

func (n *normalDiagonal) Diagonal(dst []float64) {
	for i, v := range n.squares {
		dst[i] = v + n.of.Damping
	}
}

// normalColumns computes entries only when a preconditioner asks.
type normalColumns struct {
	*normalDiagonal
	gram rect.Gram
}

func (n *normalColumns) Column(j int, rows []int, values []float64) ([]int, []float64) {
	from := len(rows)
	rows, values = n.gram.Column(j, rows, values)
	if k := slices.Index(rows[from:], j); k >= 0 {
		values[from+k] += n.of.Damping
	} else if n.of.Damping > 0 {
		rows, values = append(rows, j), append(values, n.of.Damping)
	}
	return rows, values
}

// Costs are the entries of H, and the nanoseconds of a product and of assembly.
func (n *normalColumns) Costs() (entries, product, assembly float64) {
	return n.gram.Entries(), 2 * n.of.A.Cost(), n.gram.Cost()
}

func (n *normalColumns) Assemble() (*sparse.CSR, error) {
	a, err := n.gram.Assemble()
	if err != nil || n.of.Damping == 0 {
		return a, err
	}
	return a.PlusIdentity(n.of.Damping), nil
}
