package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/mem"
)

// A qpsRow is a row of the file: the objective or another of type N, or else a
// constraint, which must be on one variable and so is a bound.
type qpsRow struct {
	kind        byte // N, E, L or G
	column      int  // of its one non-zero coefficient
	coefficient float64
	rhs, span   float64 // from RHS and RANGES
	hasRHS      bool
	hasSpan     bool
}

// A pair is a row and a value, as COLUMNS, RHS and RANGES list them.
type pair struct {
	row   int
	value float64
}

// row reads "type name".
func (r *qpsReader) row(f [][]byte) error {
	switch {
	case !isOneOf(f[0], "N", "E", "L", "G"):
		return fmt.Errorf("unknown row type %.40q", f[0])
	case len(f) != 2:
		return errors.New("a line of ROWS holds a type and a name")
	case r.rowNames.find(f[1]) >= 0:
		return fmt.Errorf("row %.40q is listed twice", f[1])
	}
	if len(r.rows) == cap(r.rows) {
		if err := mem.Check("the rows", 2*48*float64(len(r.rows))); err != nil {
			return err
		}
	}
	if err := r.rowNames.add(f[1]); err != nil {
		return err
	}
	kind := f[0][0] &^ ' ' // in upper case
	r.rows = append(r.rows, qpsRow{kind: kind})
	if kind == 'N' && r.objective == "" {
		r.objective = string(f[1])
	}
	return nil
}

// pairs reads "row value [row value]" into dst. Only the right-hand side or
// range of a constraint may be infinite.
func (r *qpsReader) pairs(dst []pair, f [][]byte) ([]pair, error) {
	if len(f) != 2 && len(f) != 4 {
		return nil, fmt.Errorf("a line of %s holds a name, then one or two pairs of a row and a value", r.heading)
	}
	for ; len(f) > 0; f = f[2:] {
		p := pair{row: r.rowNames.find(f[0])}
		if p.row < 0 {
			return nil, fmt.Errorf("row %.40q is not listed under ROWS", f[0])
		}
		parse := parseFinite
		if r.section != columnsSection && r.rows[p.row].kind != 'N' {
			parse = parseBound
		}
		var err error
		if p.value, err = parse(f[1]); err != nil {
			return nil, err
		}
		dst = append(dst, p)
	}
	return dst, nil
}

func (r *qpsReader) isObjective(row int) bool { return r.rowNames.names[row] == r.objective }

// column reads "variable row value [row value]".
func (r *qpsReader) column(f [][]byte) error {
	if f[1][0] == '\'' && isOneOf(f[1], "'MARKER'") {
		return fmt.Errorf("a MARKER line declares integer variables or a special ordered set: %w", errOnlyContinuous)
	}
	pairs, err := r.pairs(make([]pair, 0, 2), f[1:])
	if err != nil {
		return err
	}
	j := r.columns.find(f[0])
	for _, p := range pairs {
		if row := r.rows[p.row]; p.value != 0 && row.coefficient != 0 && row.column != j {
			return fmt.Errorf("row %.40q is a general constraint, on both %.40q and %.40q: %w", r.rowNames.names[p.row], r.columns.names[row.column], f[0], errOnlyBounds)
		}
	}
	if j < 0 {
		if j, err = r.addVariable(f[0]); err != nil {
			return err
		}
	}
	for _, p := range pairs {
		if row := &r.rows[p.row]; row.kind != 'N' && p.value != 0 {
			row.column, row.coefficient = j, row.coefficient+p.value
		} else if row.kind == 'N' && r.isObjective(p.row) {
			r.C[j] += p.value
		}
	}
	return nil
}

// limits reads "[set] row value [row value]", of RHS or RANGES.
func (r *qpsReader) limits(f [][]byte) error {
	pairs, err := r.pairs(make([]pair, 0, 2), f[len(f)%2:])
	if err != nil {
		return err
	}
	ranges := r.section == rangesSection
	for k, p := range pairs {
		row, name := r.rows[p.row], r.rowNames.names[p.row]
		switch again := k > 0 && p.row == pairs[0].row; {
		case ranges && row.kind == 'N':
			return fmt.Errorf("RANGES makes a constraint of the row %.40q: %w", name, errOnlyBounds)
		case ranges && (row.hasSpan || again):
			return fmt.Errorf("row %.40q has a second range", name)
		case !ranges && (row.hasRHS || again):
			return fmt.Errorf("row %.40q has a second right-hand side", name)
		}
	}
	if len(f)%2 == 1 {
		if err := r.oneSet(f[0]); err != nil {
			return err
		}
	}
	for _, p := range pairs {
		if row := &r.rows[p.row]; ranges {
			row.span, row.hasSpan = p.value, true
		} else {
			row.rhs, row.hasRHS = p.value, true
		}
	}
	return nil
}

// oneSet refuses a second set of right-hand sides, ranges or bounds. Some
// solvers would merge it with the first, and others pass over it.
func (r *qpsReader) oneSet(name []byte) error {
	switch set := &r.sets[r.section]; {
	case *set == nil:
		*set = bytes.Clone(name)
	case !bytes.Equal(*set, name):
		return fmt.Errorf("%.40q is a second set of %s after %.40q: keep one", name, r.heading, *set)
	}
	return nil
}

// interval returns the values that a constraint may take.
func (row qpsRow) interval() (l, u float64) {
	width := math.Inf(1)
	if row.hasSpan || row.kind == 'E' {
		width = math.Abs(row.span)
	}
	if row.kind == 'L' || row.kind == 'E' && row.span < 0 {
		if l = row.rhs - width; math.IsInf(width, 1) { // even if rhs is infinite too
			l = -width
		}
		return l, row.rhs
	}
	if u = row.rhs + width; math.IsInf(width, 1) {
		u = width
	}
	return row.rhs, u
}

// applyRows gives the objective its constant, and each variable the bounds that rows put on it.
func (r *qpsReader) applyRows() error {
	var spare, bounds []string
	for k, row := range r.rows {
		switch name := r.rowNames.names[k]; {
		case r.isObjective(k):
			r.Constant = 0 - row.rhs
		case row.kind == 'N':
			spare = append(spare, name)
		default:
			if err := r.restrict(row); err != nil {
				return fmt.Errorf("the constraint in row %.40q cannot be met: %w", name, err)
			}
			bounds = append(bounds, name)
		}
	}
	if spare != nil {
		r.note("the objective is the row %.40q; left out the other rows of type N: %s", r.objective, someOf(spare))
	}
	if bounds != nil {
		r.note("rows on one variable were read as bounds: %s", someOf(bounds))
	}
	return nil
}

func (r *qpsReader) restrict(row qpsRow) error {
	l, u := row.interval()
	if row.coefficient == 0 {
		if l > 0 || u < 0 {
			return fmt.Errorf("it has no variable, and 0 is not between %v and %v", l, u)
		}
		return nil
	}
	if l, u = l/row.coefficient+0, u/row.coefficient+0; row.coefficient < 0 {
		l, u = u, l
	}
	// The quotient's rounding must not part 0.1x ≤ 0.3 from x ≥ 3.
	exceeds := func(a, b float64) bool { return a > b && !(a-b <= 0x1p-50*min(math.Abs(a), math.Abs(b))) }
	lower, upper := &r.Lower[row.column], &r.Upper[row.column]
	if exceeds(l, *upper) || exceeds(*lower, u) {
		return fmt.Errorf("it puts %.40q between %v and %v, but its other bounds are %v and %v", r.columns.names[row.column], l, u, *lower, *upper)
	}
	*lower, *upper = max(*lower, min(l, *upper)), min(*upper, max(u, *lower))
	return nil
}
