package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/kernel"
)

const (
	// maxTable is the order up to which the Hessian's differences are tabulated. The
	// optimality test alone would take about as many products.
	maxTable = 128
	// A table is reused at another point if x has moved by less than reuseDistance of its
	// own size, and the table predicted the gradient's change to within predictionTol.
	reuseDistance, predictionTol = 1e-4, 1e-3
)

// A table is a small Hessian, read by differences. Its products then cost no gradient.
//
// The first reading takes one difference for each column. Later ones take one for
// each group of columns that share no row (Curtis, Powell and Reid, 1974), and one
// more to check that the pattern still holds.
type table struct {
	of      *differences
	entries *mat.Dense
	columns *mat.Dense // as read, one to a row
	pattern []bool     // where any of those has not been zero
	groups  [][]int

	at     point // where it was read; x is nil if that is to be done again
	reused bool  // that is not the present point
}

func (t *table) Dim() int { return t.of.Dim() }

func (t *table) Apply(dst, x []float64) {
	for i := range dst {
		dst[i] = kernel.Inner(t.entries.RawRowView(i), x)
	}
}

func (t *table) Column(j int, rows []int, values []float64) ([]int, []float64) {
	for i := range t.Dim() {
		if v := t.entries.At(i, j); v != 0 {
			rows, values = append(rows, i), append(values, v)
		}
	}
	return rows, values
}

func (t *table) discard() { t.at.x = nil }

// update brings the table to the present point, given the last model's units, or nil.
func (t *table) update(units []float64) {
	n, here := t.Dim(), t.of.at
	if t.reused = t.at.x != nil && t.stillAccurate(units); t.reused {
		return
	}
	if t.entries == nil {
		t.entries, t.columns, t.pattern = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), make([]bool, n*n)
	}
	if t.at.x == nil || t.of.moved() {
		t.of.calibrate(units)
	}
	if t.groups == nil || !t.readGroups() {
		t.readColumns()
	}
	t.entries.Add(t.columns, t.columns.T())
	t.entries.Scale(0.5, t.entries)
	t.at = point{x: append(t.at.x[:0], here.x...), g: append(t.at.g[:0], here.g...)}
}

// stillAccurate reports whether the table is good enough at the present point.
func (t *table) stillAccurate(units []float64) bool {
	d, space := t.of, t.of.space
	step, change, rest := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(step, change, rest)
	space.Combine(step, d.at.x, t.at.x, 1, -1)
	space.Quotient(change, d.at.g, t.at.g, d.lower, d.upper, 1)
	t.Apply(rest, step)
	space.Combine(rest, change, rest, 1, -1)
	return space.Relative(step, d.at.x, d.unit, min(d.relative, 1), reuseDistance*min(d.floor, d.size(d.at.x))) <= reuseDistance &&
		space.LargestRatio(rest, units) <= predictionTol*space.LargestRatio(change, units)
}

// readColumns reads each column alone, and groups them if that will save differences.
func (t *table) readColumns() {
	n, e := t.Dim(), t.of.space.Borrow()
	defer t.of.space.Return(e)
	clear(e)
	for j := range n {
		e[j] = 1
		column := t.columns.RawRowView(j)
		t.of.Apply(column, e)
		e[j] = 0
		for i, v := range column {
			if v != 0 || i == j {
				t.pattern[j*n+i], t.pattern[i*n+j] = true, true
			}
		}
	}
	if t.group(); len(t.groups)+1 >= n {
		t.groups = nil
	}
}

// group puts each column in the first group with which it shares no row.
func (t *table) group() {
	n := t.Dim()
	t.groups = nil
	for j := range n {
		overlaps := func(k int) bool {
			for i, set := range t.pattern[j*n:][:n] {
				if set && t.pattern[k*n+i] {
					return true
				}
			}
			return false
		}
		if g := slices.IndexFunc(t.groups, func(group []int) bool { return !slices.ContainsFunc(group, overlaps) }); g >= 0 {
			t.groups[g] = append(t.groups[g], j)
		} else {
			t.groups = append(t.groups, []int{j})
		}
	}
}

// readGroups reads a group at a time, and reports whether a random product agrees.
func (t *table) readGroups() bool {
	d, space, n := t.of, t.of.space, t.Dim()
	p, hp := space.Borrow(), space.Borrow()
	defer space.Return(p, hp)
	for _, group := range t.groups {
		clear(p)
		for _, j := range group {
			p[j] = d.length(j)
		}
		d.Apply(hp, p)
		for _, j := range group {
			for i, set := range t.pattern[j*n:][:n] {
				if set {
					t.columns.Set(j, i, hp[i]/p[j])
				}
			}
		}
	}
	space.Noise(p, 0)
	for j := range p {
		p[j] *= d.length(j)
	}
	d.Apply(hp, p)
	for i, want := range hp {
		var sum, terms float64
		for j, v := range p {
			sum, terms = sum+t.columns.At(j, i)*v, terms+math.Abs(t.columns.At(j, i)*v)
		}
		if !(math.Abs(sum-want) <= 10*inexactTol*terms) {
			return false
		}
	}
	return true
}
