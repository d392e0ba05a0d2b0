package recovery

import (
	"cmp"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
)

// An entry is a term of a row of W⁻¹HW⁻¹. A column may come again, as a
// correction: that is how an entry that was misread cancels.
type entry struct {
	column int32
	value  float64
}

const entryBytes = 16

// room returns the entries set aside for each row. A longer row moves out.
func room(rowLength float64) int { return int(1.2*rowLength) + 1 }

// rowCost is the work on a row, as for team.For.
const rowCost = 16

// A row holds what is known of one row of H.
type row struct {
	entries []entry
	checked int32 // their number at the last check
	open    bool  // they did not pass the verifier then
	changed bool  // since its cells were last read
}

// A decoder gathers the entries of H.
type decoder struct {
	h        Operator
	verifier *verifier
	rows     []row
	tables   []*table
}

func newDecoder(h Operator, w *verifier, rowLength float64) *decoder {
	n, length := h.Space.Len(), room(rowLength)
	d := &decoder{h: h, verifier: w, rows: make([]row, n)}
	entries := make([]entry, n*length)
	for i := range d.rows {
		d.rows[i] = row{entries: entries[i*length:][:0:length], open: true}
	}
	return d
}

// run adds tables until no row is open, or until it has spent far more than the
// entries are worth.
func (d *decoder) run(rowLength float64) (remainder, error) {
	// With symmetry, two tables of this many buckets for each entry are just enough.
	const share = 0.36
	// The smallest entry worth a table is this much below the typical small one.
	const faint = 1.0 / 30
	defer func() { d.tables = nil }()
	n, left := len(d.rows), d.check()
	buckets, spent := max(2, int(math.Ceil(share*rowLength))), 0
	for left.rows > 0 {
		t := newTable(n, buckets, len(d.tables), d.verifier.noise/(faint*max(left.small, 64*d.verifier.relative)))
		allowance := Products(max(rowLength, left.known))
		exhausted := float64(spent+buckets) > 2*allowance // of buckets, so four times over
		switch {
		case left.rows <= t.width() || exhausted && float64(left.rows) <= 2*allowance:
			err := d.readOpenColumns()
			return d.check(), err
		case exhausted:
			return left, nil
		}
		if err := d.fill(t, left.rows); err != nil {
			return left, err
		}
		d.tables, spent = append(d.tables, t), spent+buckets
		d.peel()
		left = d.check()
		d.verifier.relax(left.small)
		buckets = t.next(left.crowded)
	}
	return left, d.h.Space.Team.Err()
}

// fill takes the products of a table, and keeps them for the open rows.
func (d *decoder) fill(t *table, open int) error {
	space, n, width := d.h.Space, len(d.rows), t.width()
	if err := mem.Check(task, 8*float64(open)*float64(width)); err != nil {
		return err
	}
	t.start, t.cells = mem.Make[int32](n), mem.Make[float64](open*width)
	next := int32(0)
	for i := range d.rows {
		if t.start[i] = -1; d.rows[i].open {
			t.start[i], d.rows[i].changed = next, true
			next++
		}
	}
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	for p := range width {
		t.probe(space, x, p)
		if err := d.h.scaled(y, x); err != nil {
			return err
		}
		space.Team.For(n, 4, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				if at := int(t.start[i]); at >= 0 {
					t.cells[at*width+p] = y[i]
				}
			}
		})
	}
	space.Team.For(n, rowCost, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if cells := t.row(i); cells != nil {
				for _, e := range d.rows[i].entries {
					t.subtract(cells, e)
				}
			}
		}
	})
	return nil
}

// peel reads every cell that holds one entry. Taking that entry out of the other
// tables, and its mirror too, leaves more such cells.
func (d *decoder) peel() {
	for again := true; again && d.h.Space.Team.Err() == nil; {
		again = false
		for i := range d.rows {
			if r := &d.rows[i]; r.changed {
				r.changed, again = false, true
				d.peelRow(i)
			}
		}
	}
}

func (d *decoder) peelRow(i int) {
	tol := d.verifier.cellTolerance(i)
	for _, t := range d.tables {
		cells := t.row(i)
		for bucket := 0; len(cells) > 0; bucket, cells = bucket+1, cells[1+t.digits:] {
			if !(math.Abs(cells[0]) > tol) {
				continue
			}
			if e, ok := t.read(cells, bucket, tol); ok {
				// A cell is read once. One that misleads would otherwise answer every
				// correction with the same mistake.
				cells[0] = math.NaN()
				d.record(i, e)
			}
		}
	}
}

// record adds an entry to row i, and its mirror.
func (d *decoder) record(i int, e entry) {
	d.add(i, e)
	if j := int(e.column); j != i {
		d.add(j, entry{int32(i), e.value})
	}
}

func (d *decoder) add(i int, e entry) {
	r := &d.rows[i]
	r.entries, r.changed = append(r.entries, e), true
	for _, t := range d.tables {
		if cells := t.row(i); cells != nil {
			t.subtract(cells, e)
		}
	}
}

// readOpenColumns finishes each open row by a product with its unit vector.
func (d *decoder) readOpenColumns() error {
	space := d.h.Space
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	for j := range d.rows {
		if !d.rows[j].open {
			continue
		}
		space.Fill(x, 0)
		x[j] = 1
		if err := d.h.scaled(y, x); err != nil {
			return err
		}
		for _, e := range d.rows[j].entries {
			y[e.column] -= e.value
		}
		for i, v := range y {
			if v != 0 && math.Abs(v) > d.verifier.cellTolerance(i) {
				d.record(j, entry{int32(i), v})
			}
		}
	}
	return nil
}

// matrix returns the entries, with corrections added up and what has cancelled
// left out. Every row has its diagonal.
func (d *decoder) matrix() *sparse.CSR {
	n, t := len(d.rows), d.h.Space.Team
	a := &sparse.CSR{Rows: n, Cols: n, Start: make([]int, n+1)}
	t.For(n, rowCost, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			d.mergeRow(i)
		}
	})
	for i := range d.rows {
		a.Start[i+1] = a.Start[i] + len(d.rows[i].entries)
	}
	a.Index, a.Value = mem.Make[int32](a.Start[n]), mem.Make[float64](a.Start[n])
	t.For(n, rowCost, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := a.Row(i)
			for k, e := range d.rows[i].entries {
				index[k], value[k] = e.column, e.value*(kernel.At(d.h.Units, i)*kernel.At(d.h.Units, int(e.column)))
			}
		}
	})
	return a
}

// mergeRow leaves row i with ascending and distinct columns.
func (d *decoder) mergeRow(i int) {
	r, w := &d.rows[i], d.verifier
	diagonal := entry{column: int32(i)}
	if r.open {
		// Twice the misfit most likely outweighs what is missing, and so keeps a
		// positive definite H so.
		misfit, _ := w.misfit(i, r.entries)
		diagonal.value = 2 * misfit
	}
	if r.open || !slices.ContainsFunc(r.entries, func(e entry) bool { return e.column == int32(i) }) {
		r.entries = append(r.entries, diagonal)
	}
	// A row and its mirror add the same terms in the same order, so symmetry is exact.
	slices.SortStableFunc(r.entries, func(p, q entry) int { return cmp.Compare(p.column, q.column) })
	kept := r.entries[:0]
	for k := 0; k < len(r.entries); {
		sum, first := r.entries[k], k
		for k++; k < len(r.entries) && r.entries[k].column == sum.column; k++ {
			sum.value += r.entries[k].value
		}
		j := int(sum.column)
		if size := math.Abs(sum.value); j == i || k == first+1 || size > w.cellTolerance(i) || size > w.cellTolerance(j) {
			kept = append(kept, sum)
		}
	}
	r.entries = kept
}
