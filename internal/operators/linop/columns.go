package linop

import (
	"fmt"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

// probeLimit is the order up to which the columns of a bare operator are read
// by one product each. That costs less than CG would, and makes it direct.
const probeLimit = 128

func (b *Bound) findColumns() {
	if c, ok := b.H.(Columner); ok {
		b.Columns = c
		return
	}
	n := b.Dim()
	if n > probeLimit || b.Space.Team.Network() != nil {
		return
	}
	p, e := probed{n, make([]float64, n*n)}, make([]float64, n)
	for j := range n {
		if b.Space.Team.Err() != nil {
			return
		}
		e[j] = 1
		b.Apply(p.columns[j*n:][:n], e)
		e[j] = 0
	}
	b.Columns = p
}

// probed holds the columns of a small operator.
type probed struct {
	n       int
	columns []float64
}

// Column averages the two triangles, whose rounding errors differ.
func (p probed) Column(j int, rows []int, values []float64) ([]int, []float64) {
	for i, v := range p.columns[j*p.n:][:p.n] {
		if v = v/2 + p.columns[i*p.n+j]/2; v != 0 {
			rows, values = append(rows, i), append(values, v)
		}
	}
	return rows, values
}

// An Assembled operator keeps its entries in compressed rows.
type Assembled interface{ CSR() *sparse.CSR }

// An Implicit operator computes its entries on demand, at a price.
type Implicit interface {
	// Costs returns the number of non-zeros, and the nanoseconds on one core of
	// a product and of Assemble.
	Costs() (entries, product, assembly float64)
	Assemble() (*sparse.CSR, error)
}

// Entries estimates the number of non-zeros in the n columns of c from a sample.
func Entries(c Columner, n int) float64 {
	if a, ok := c.(Assembled); ok {
		return float64(len(a.CSR().Value))
	}
	var rows []int
	var values []float64
	total := 0
	for k := range min(n, samples) {
		rows, values = c.Column(sample(k, n), rows[:0], values[:0])
		total += len(rows)
	}
	return float64(total) * float64(n) / float64(max(min(n, samples), 1))
}

// Assemble returns the matrix whose n columns c gives. It may be c's own.
func Assemble(c Columner, n int) (*sparse.CSR, error) {
	if a, ok := c.(Assembled); ok {
		return a.CSR(), nil
	}
	if a, ok := c.(Implicit); ok {
		return a.Assemble()
	}
	if n > sparse.MaxDim {
		return nil, fmt.Errorf("%d unknowns are more than a sparse matrix can index", n)
	}
	entries := Entries(c, n)
	if err := mem.Check("the assembled matrix", 12*entries+8*float64(n)); err != nil {
		return nil, err
	}
	a := &sparse.CSR{Rows: n, Cols: n, Start: make([]int, n+1)}
	a.Index, a.Value = mem.Make[int32](int(1.02 * entries))[:0], mem.Make[float64](int(1.02 * entries))[:0]
	var rows, order []int
	var values []float64
	for j := range n {
		rows, values = c.Column(j, rows[:0], values[:0])
		if err := CheckColumn(j, n, rows, values); err != nil {
			return nil, err
		}
		order = order[:0]
		for k := range rows {
			order = append(order, k)
		}
		slices.SortStableFunc(order, func(p, q int) int { return rows[p] - rows[q] })
		for _, k := range order {
			if last := len(a.Index) - 1; last >= a.Start[j] && int(a.Index[last]) == rows[k] {
				a.Value[last] += values[k]
			} else {
				a.Index, a.Value = append(a.Index, int32(rows[k])), append(a.Value, values[k])
			}
		}
		a.Start[j+1] = len(a.Index)
	}
	return a, nil
}

// CheckColumn returns an error unless rows and values can be column j of n.
func CheckColumn(j, n int, rows []int, values []float64) error {
	if len(rows) != len(values) {
		return fmt.Errorf("H.Column(%d) returned %d rows and %d values", j, len(rows), len(values))
	}
	for k, i := range rows {
		if v := values[k]; i < 0 || i >= n || !finite.Is(v) {
			return fmt.Errorf("H.Column(%d) returned the value %v in row %d, of %d rows", j, v, i, n)
		}
	}
	return nil
}

// Elliptic reports whether most of a sample of H's columns, which it must have,
// look like those of a diffusion operator, whose other entries nearly cancel a
// positive diagonal. Multigrid is made for those, and does little for the rest.
func (b *Bound) Elliptic() bool {
	column, n := b.Columns.Column, b.Space.Total()
	if shared, ok := b.Columns.(interface {
		WholeColumn(j int, rows []int, values []float64) ([]int, []float64)
	}); ok {
		column = shared.WholeColumn
	}
	var rows []int
	var values []float64
	var votes float64
	for k := range min(n, samples) {
		j := sample(k, n) - b.Space.First()
		if j < 0 || j >= b.Dim() {
			continue
		}
		rows, values = column(j, rows[:0], values[:0])
		var diagonal, sum float64
		for k, v := range values {
			if sum += v; k < len(rows) && rows[k] == j {
				diagonal = v
			}
		}
		if math.Abs(sum) < diagonal/4 {
			votes++
		} else if len(rows) > 1 { // a node that is cut off has no say
			votes--
		}
	}
	return b.Space.Team.AllReduce("+", team.Values{votes})[0] > 0
}

// samples is the number of columns that an estimate looks at.
const samples = 64

// sample returns sample k of n columns, and takes all of a few.
func sample(k, n int) int {
	if n <= samples {
		return k
	}
	return GoldenSample(k, n)
}

// GoldenSample returns sample k of the indices below n. The golden ratio spreads the
// samples evenly, and out of step with any grid.
func GoldenSample(k, n int) int {
	_, share := math.Modf(float64(k+1) * math.Phi)
	return int(share * float64(n))
}
