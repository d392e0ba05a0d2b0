package rect

import (
	"sort"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// The nanoseconds that a sparse product spends on an entry and on a row.
const (
	sparseEntryCost = 1.5
	sparseRowCost   = 2
)

// compressed stores both A and Aᵀ by rows, so that neither product scatters.
type compressed struct{ a, at *sparse.CSR }

// NewSparse wraps a, which must never change.
func NewSparse(a *sparse.CSR) *Matrix {
	return &Matrix{rows: a.Rows, cols: a.Cols, form: compressed{a, a.Transpose()}}
}

func (c compressed) products(t *team.Team) (apply, transpose product) {
	return mulRows(t, c.a), mulRows(t, c.at)
}

// mulRows shares out entries and not rows, whose lengths may be very uneven.
func mulRows(t *team.Team, a *sparse.CSR) product {
	row := func(work int) int {
		return sort.Search(a.Rows, func(i int) bool { return a.Start[i]+i >= work })
	}
	return loop(t, len(a.Value)+a.Rows, 2, func(dst, x []float64, _, lo, hi int) {
		lo, hi = row(lo), row(hi)
		a.MulRows(dst[lo:hi], x, lo)
	})
}

func (c compressed) columnSquares(t *team.Team, dst []float64) bool {
	t.For(c.at.Rows, c.at.RowCost(), func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			_, column := c.at.Row(j)
			dst[j] = kernel.Inner(column, column)
		}
	})
	return true
}

func (c compressed) cost() float64 {
	return sparseEntryCost*float64(len(c.a.Value)) + sparseRowCost*float64(c.a.Rows)
}

func (compressed) foreign() bool { return false }

func (c compressed) gram(t *team.Team) Gram {
	return &sparseGram{a: c.a, team: t, plan: sparse.Product(c.at, c.a)}
}

// sparseGram is exactly symmetric because entries (i, j) and (j, i) add the
// same products in the same order, that of the rows of A.
type sparseGram struct {
	a    *sparse.CSR
	team *team.Team
	plan sparse.Plan
	row  sparse.RowFunc // nil until a column is asked for
}

func (g *sparseGram) Column(j int, rows []int, values []float64) ([]int, []float64) {
	if g.row == nil {
		g.row = g.plan.Source()
	}
	index, value := g.row(j)
	for _, i := range index {
		rows = append(rows, int(i))
	}
	return rows, append(values, value...)
}

// Entries samples the columns. The sample may miss those of a long row of A,
// which alone fills a square block.
func (g *sparseGram) Entries() float64 {
	longest, _ := g.rowSquares()
	return max(linop.Entries(g, g.a.Cols), longest)
}

// Cost counts two passes over each pair of entries in a row of A.
func (g *sparseGram) Cost() float64 {
	_, sum := g.rowSquares()
	return 2*sparseEntryCost*sum + gramEntryCost*g.Entries()
}

// rowSquares returns the largest and the sum of the squared lengths of A's rows.
func (g *sparseGram) rowSquares() (largest, sum float64) {
	for i := range g.a.Rows {
		length := float64(g.a.Start[i+1] - g.a.Start[i])
		largest, sum = max(largest, length*length), sum+length*length
	}
	return largest, sum
}

func (g *sparseGram) Assemble() (*sparse.CSR, error) {
	if err := mem.Check(gramName, sparse.EntryBytes*g.Entries()); err != nil {
		return nil, err
	}
	return g.plan.Build(g.team)
}
