package format

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/carom/carom/internal/compute/finite"
)

// A likelihood says how strongly a row or column, read as data so far, looks like labels.
type likelihood int

const (
	unlikely likelihood = iota
	possible            // gets a note
	probable            // is refused, unless the sizes settle it
)

var (
	// cornerName matches what commonly heads a column of labels.
	cornerName = pattern(`(?i)^(names?|labels?|samples?|items?|variables?|dates?|times?|years?)$`)
	// labelName matches the heading of labels that may be saved as numbers, as dates are.
	labelName = pattern(`(?i)^(name|label|sample|date|datum|day|year|timestamp|(.*[_. ])?id|index)$`)
)

// resolveAmbiguities deals with the rows and columns that could be either data or not.
func (t *tableReader) resolveAmbiguities(as role) error {
	header, index := t.headerLikelihood(), t.indexLikelihood()
	if as == asHessian { // which must be square, and then pass the test of symmetry
		switch {
		case t.m.Rows == t.m.Cols+1 && header > unlikely:
			t.dropFirstRow()
		case t.m.Cols == t.m.Rows+1 && index > unlikely:
			t.dropFirstColumn()
		default:
			return t.explainNotSquare()
		}
		return nil
	}
	first := t.head.data[0]
	switch rows := t.layout.Rows; {
	case header == probable && rows == t.m.Rows-1 && t.columns.picked == nil:
		t.dropFirstRow()
		index = t.indexLikelihood()
	case header == probable && rows != t.m.Rows:
		return atLine(first.line, fmt.Errorf("%.40q could be values or the column numbers that pandas writes: %w", first.text, ErrHeader))
	case header == possible:
		t.account.assume(fmt.Sprintf("line %d (%.40q) was read as data, but may be a header", first.line, first.text))
	}
	if as == asVectors && t.m.Cols == 2 && t.layout.Index == Detect && !t.columns.chosen {
		return t.resolvePair(index)
	}
	switch name := t.columns.describe(0); index {
	case probable:
		return fmt.Errorf("%s holds whole numbers that could be values or labels: %w", name, ErrIndex)
	case possible:
		t.account.assume(name + " counts the rows and was read as data, but may be an index")
	default:
		if k := slices.IndexFunc(t.m.ColNames, labelName().MatchString); k >= 0 && t.m.Cols > 1 && !t.columns.chosen && (k > 0 || t.layout.Index == Detect) {
			t.account.assume(fmt.Sprintf("the column %.40q was read as data, but may be labels", t.m.ColNames[k]))
		}
	}
	return t.resolveFooter()
}

// explainNotSquare names the part of a Hessian's table that may keep it from being square.
func (t *tableReader) explainNotSquare() error {
	m := &t.m
	if m.Rows > m.Cols {
		if err := t.resolveFooter(); err != nil {
			return err
		}
	}
	switch notSquare := fmt.Sprintf("the matrix is %d x %d, and a Hessian must be square", m.Rows, m.Cols); {
	case m.Rows == m.Cols+1 && m.Cols > 1 && m.ColNames == nil && t.layout.Header == Detect:
		return fmt.Errorf("%s: %w", notSquare, ErrHeader)
	case m.Cols == m.Rows+1 && m.Rows > 1 && !t.columns.labelled && t.layout.Index == Detect:
		return fmt.Errorf("%s: %w", notSquare, ErrIndex)
	}
	return nil
}

// resolvePair deals with two columns where vectors are wanted. They are more often
// one vector beside its index, times or wavelengths than two vectors.
func (t *tableReader) resolvePair(index likelihood) error {
	const chanceRows = 4 // so few are often in order by chance
	name := t.columns.describe(t.columns.source(0))
	if !t.columns.labelled && (index > unlikely || t.m.Rows > chanceRows && t.m.startsInOrder()) {
		return fmt.Errorf("%s could be values or labels: %w", name, ErrIndex)
	}
	if t.m.Rows > 1 {
		t.account.assume(name + " was read as a vector of its own, but may be an index")
	}
	return t.resolveFooter()
}

// startsInOrder reports whether the first column of a dense matrix only rises or only falls.
func (m *Matrix) startsInOrder() bool {
	rises, falls := true, true
	for k := m.Cols; k < len(m.Dense); k += m.Cols {
		rises, falls = rises && m.Dense[k] > m.Dense[k-m.Cols], falls && m.Dense[k] < m.Dense[k-m.Cols]
	}
	return rises || falls
}

// headerLikelihood judges the first row of a table that has no names.
func (t *tableReader) headerLikelihood() likelihood {
	data, from := t.head.data, t.columns.from
	if t.columns.picked != nil && !t.columns.labelled {
		from = 0
	}
	names := data[0].cells[min(from, len(data[0].cells)):]
	if t.layout.Header != Detect || t.columns.names != nil || t.m.Rows < 2 || len(data) < 2 || len(names) == 0 {
		return unlikely
	}
	corner := data[0].cells[0]
	namedCorner := from > 0 && (cornerName().Match(corner) || indexName().Match(corner))
	switch {
	case len(names) > 1 && counts(names, 0) && (from == 0 || namedCorner):
		return probable
	case len(names) == 2 && t.m.Rows > 2 && counts(names[:1], uint64(t.m.Rows-1)) && string(names[1]) == "2": // a line of sizes
		return possible
	case namedCorner, from > 0 && repeats(names, column(data[1:], 0)):
		return possible
	case len(names) < 2 || len(data) < 3 || !rises(names):
		return unlikely
	}
	// Years and wavelengths are large, and above fractions any whole numbers stand out.
	least, _ := whole(names[0])
	lacksFraction := func(r row) bool { return !slices.ContainsFunc(r.cells, hasFraction) }
	if least >= 100 && counts(names, least) || !slices.ContainsFunc(data[1:], lacksFraction) {
		return possible
	}
	return unlikely
}

// rises reports whether the cells are whole numbers in rising order.
func rises(cells [][]byte) bool {
	var last uint64
	for k, cell := range cells {
		v, ok := whole(cell)
		if !ok || k > 0 && v <= last {
			return false
		}
		last = v
	}
	return true
}

// indexLikelihood judges a first column of whole numbers.
func (t *tableReader) indexLikelihood() likelihood {
	c, labels := t.columns, column(t.head.data, 0)
	if t.layout.Index != Detect || c.chosen || c.source(0) != 0 || t.m.Cols < 2 || t.m.Rows < 2 ||
		slices.ContainsFunc(labels, func(cell []byte) bool { return !isWhole(cell) }) {
		return unlikely
	}
	if c.names != nil && (indexName().MatchString(c.names[0]) || t.m.Cols == t.m.Rows+1 && repeats(t.head.header.cells[1:], labels)) {
		return probable
	}
	distinct := len(slices.CompactFunc(slices.SortedFunc(slices.Values(labels), bytes.Compare), bytes.Equal)) == len(labels)
	if t.head.header.width == c.width-1 && distinct { // a title, or R's header above row names in some other order
		return probable
	}
	for i := range t.m.Rows {
		if t.m.Dense[i*t.m.Cols] != t.m.Dense[0]+float64(i) {
			return unlikely
		}
	}
	// Two rows count by chance, unless they look like what pandas saves.
	if first := t.m.Dense[0]; first <= 1 && t.m.Rows > 2 || t.m.Rows > 3 || first == 0 && (t.decimals.mark != 0 || t.m.Cols > 2) {
		return possible
	}
	return unlikely
}

func (t *tableReader) dropFirstRow() {
	m, h := &t.m, t.head
	for _, v := range m.Dense[:m.Cols] {
		m.ColNames = append(m.ColNames, strconv.FormatFloat(v, 'f', -1, 64))
	}
	if m.RowNames != nil {
		m.RowNames = m.RowNames[1:]
	}
	m.Rows, m.Dense = m.Rows-1, m.Dense[m.Cols:]
	h.header, h.headings, h.data = h.data[0], append(h.headings, h.data[0]), h.data[1:]
}

func (t *tableReader) dropFirstColumn() {
	m := &t.m
	for i := range m.Rows {
		m.RowNames = append(m.RowNames, strconv.FormatFloat(m.Dense[i*m.Cols], 'f', -1, 64))
		copy(m.Dense[i*(m.Cols-1):], m.Dense[i*m.Cols+1:(i+1)*m.Cols])
	}
	if m.ColNames != nil {
		m.ColNames = m.ColNames[1:]
	}
	m.Cols, m.Dense = m.Cols-1, m.Dense[:m.Rows*(m.Cols-1)]
	t.columns.from, t.columns.labelled = 1, true
}

// isTotal reports whether a label has a word that marks a summary of other rows.
func isTotal(label []byte) bool {
	for word := range bytes.FieldsSeq(label) {
		if word = bytes.TrimRight(word, ":"); len(word) >= 3 && word[len(word)-1] > '9' && isOneOf(word,
			"total", "totals", "subtotal", "sum", "all", "mean", "average", "summe", "gesamt", "gesamtergebnis", "somme", "totale", "totaal", "suma") {
			return true
		}
	}
	return false
}

// resolveFooter refuses a last row that is the total both by its label and by its
// values, and notes a row or column with only one such sign.
func (t *tableReader) resolveFooter() error {
	const exact, asDisplayed = 1e-12, 1e-2
	a := &t.account
	switch last := a.totalLine == t.last; {
	case t.layout.Footer == Absent, slices.Equal(t.columns.names, solutionColumns): // a variable may have any name
		return nil
	case last && t.layout.Footer == Detect && t.m.lastRowSums(asDisplayed, 2):
		return atLine(t.last, fmt.Errorf("the row %.40q is the sum of those above: %w", a.total, ErrFooter))
	case a.totalLine > 0:
		a.assume(fmt.Sprintf("the row %.40q on line %d was read as data, but may be a total", a.total, a.totalLine))
	case t.m.lastRowSums(exact, 3):
		a.assume(fmt.Sprintf("line %d is the sum of the rows above and was read as data, but may be a footer of totals", t.last))
	}
	if k := slices.IndexFunc(t.m.ColNames, func(name string) bool { return isTotal([]byte(name)) }); k > 0 && t.columns.picked == nil {
		a.assume(fmt.Sprintf("the column %.40q was read as data, but may be a total", t.m.ColNames[k]))
	}
	return nil
}

// lastRowSums reports whether the last row of a dense matrix is the sum of the
// others, to a tolerance, with at least so many non-zero terms in some column.
func (m *Matrix) lastRowSums(tol float64, terms int) bool {
	most := 0
	for j, total := range m.Dense[(m.Rows-1)*m.Cols:] {
		sum, size, nonZero := 0.0, 0.0, 0
		for i := range m.Rows - 1 {
			if v := m.Dense[i*m.Cols+j]; v != 0 {
				sum, size, nonZero = sum+v, size+math.Abs(v), nonZero+1
			}
		}
		if !(math.Abs(sum-total) <= tol*size) || !finite.Is(size) {
			return false
		}
		most = max(most, nonZero)
	}
	return most >= terms
}
