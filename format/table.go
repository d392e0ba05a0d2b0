package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// Labels are kept for so many rows, and to so many bytes.
const (
	maxLabels = 1 << 20
	maxLabel  = 128
)

// A tableReader reads numbers in rows and columns, from text or CSV.
type tableReader struct {
	layout   Layout
	head     *head
	columns  *columns
	decimals decimals
	account  account
	m        Matrix
	labels   nameStore
	last     int // the line of the last row of data
	breaks   int // the line breaks within its cells
	footer   row // the row that is the footer unless another follows
}

func readTable(in *input, layout Layout, as role) (*array, error) {
	l := &records{lines: newLines(in, maxTableLine)}
	lines := readHead(l)
	if l.err != nil {
		return nil, l.err
	}
	t, err := newTableReader(lines, layout, as)
	if err != nil {
		return nil, err
	}
	for _, r := range lines {
		if err := t.line(r.text, r.line); err != nil {
			return nil, err
		}
	}
	for l.next() {
		if err := t.line(l.text, l.start); err != nil {
			return nil, err
		}
	}
	if l.err != nil {
		return nil, l.err
	}
	if t.m.Rows == 0 {
		return nil, errors.New("no numbers: the table has no row but its footer")
	}
	return t.finish(as)
}

func newTableReader(lines []row, layout Layout, as role) (*tableReader, error) {
	h, err := findHead(lines, layout)
	if err != nil {
		return nil, err
	}
	asked := len(layout.Columns)+len(layout.Targets) > 0
	if layout.Header != Absent && (h.separator != blanks || asked) { // any words may follow a #
		h.adoptComment(lines)
	}
	if as == asVectors && !asked && layout.Index != Present {
		if err := h.joinCommaColumn(); err != nil {
			return nil, err
		}
	}
	c, err := findColumns(h, layout, as)
	if err != nil {
		return nil, err
	}
	return &tableReader{layout: layout, head: h, columns: c, m: Matrix{Cols: c.count()}}, nil
}

// line reads any line of the file that is not blank.
func (t *tableReader) line(text []byte, number int) error {
	above := t.head.headings
	switch marked := isMarked(trim(text)); {
	case marked && number == t.head.header.line:
		return nil
	case marked && (len(above) > 0 && number < above[len(above)-1].line || !t.isLabelledRow(text)):
		t.account.comments.add(number)
		return nil
	case marked:
		t.account.marked.add(number)
	case number < t.head.data[0].line:
		return nil
	}
	if t.layout.Footer != Present || len(cellsOf(text, t.head.separator).text) == 0 {
		return t.add(text, number)
	}
	if t.footer.line > 0 {
		if err := t.add(t.footer.text, t.footer.line); err != nil {
			return err
		}
	}
	t.footer = row{text: append(t.footer.text[:0], text...), line: number}
	return nil
}

// isLabelledRow reports whether a line that starts as a comment does is a row
// with a label such as #2. That takes a table with labels, and a value where
// the values are; where blanks separate, which prose has too, all of them.
func (t *tableReader) isLabelledRow(text []byte) bool {
	if !t.columns.labelled {
		return false
	}
	c, values := cellsOf(text, t.head.separator), 0
	for c.next() {
		if t.columns.target(c.column) >= 0 && isData(c.cell) {
			values++
		}
	}
	if t.head.separator == blanks {
		return values == t.m.Cols && c.column < t.columns.width
	}
	return values > 0 && c.column < t.columns.width
}

// add reads a row of data.
func (t *tableReader) add(text []byte, line int) (err error) {
	c, cols, start := cellsOf(text, t.head.separator), t.columns, len(t.m.Dense)
	if len(c.text) == 0 {
		return nil
	}
	if t.m.Dense, err = grow(t.m.Dense, t.m.Cols); err != nil {
		return err
	}
	t.m.Dense = t.m.Dense[:start+t.m.Cols]
	values := t.m.Dense[start:]
	for c.next() {
		if j := cols.target(c.column); j >= 0 {
			if values[j], err = t.decimals.parse(c.cell, line); err != nil {
				return t.badCell(&c, line, err)
			}
		} else if err := t.passOver(&c, line); err != nil {
			return err
		}
	}
	switch n := c.column + 1; {
	case n == 1 && cols.labelled && t.m.Rows > 0: // a remark below the table, or a label that has lost its values
		return atLine(line, fmt.Errorf("%.40q has no values beside it: %w", c.text, ErrFooter))
	case n < cols.to && t.head.separator != blanks && len(c.text) < len(trim(text)):
		return fmt.Errorf("line %d, column %d: the cell is empty", line, n+1)
	case n > cols.width && t.head.usual == cols.width+1 && t.m.Rows == 1 && t.head.header.width == 0 && t.layout.Header == Detect:
		return atLine(line, fmt.Errorf("sizes differ: the first row is shorter than the others: %w", ErrHeader))
	case n < cols.to, n > cols.width:
		return atLine(line, fmt.Errorf("sizes differ: the table is %d wide, and this row has values as far as column %d", cols.width, n))
	case c.comment:
		t.account.comments.add(line)
	}
	if above := max(t.last+t.breaks, t.account.comments.last); t.m.Rows > 0 && line > above+1 {
		t.account.gaps.add(above + 1)
	}
	if t.breaks = 0; t.m.Cols < cols.width {
		t.breaks = bytes.Count(text, []byte("\n"))
	}
	t.m.Rows, t.last = t.m.Rows+1, line
	return nil
}

// passOver keeps a row's label, and sees that a column left out for being text
// holds no values.
func (t *tableReader) passOver(c *cursor, line int) error {
	cols, first := t.columns, t.head.data[0]
	if c.column == 0 && cols.labelled {
		if t.m.Rows < maxLabels {
			if err := t.labels.add(c.cell[:min(len(c.cell), maxLabel)]); err != nil {
				return err
			}
		}
		if isTotal(c.cell) {
			t.account.total, t.account.totalLine = string(c.cell), line
		}
	}
	if cols.chosen || c.column < cols.index || c.column >= cols.width || !mayBeNumber(c.cell) || !isNumber(c.cell) {
		return nil
	}
	err := fmt.Errorf("line %d, column %d: %.40q is not a number, but line %d has one in that column", first.line, c.column+1, first.cell(c.column), line)
	switch {
	case t.m.Rows == 1 && t.head.header.width == 0:
		return fmt.Errorf("%w: %w", err, ErrHeader)
	case c.column == 0:
		return fmt.Errorf("%w: %w", err, ErrIndex)
	}
	return err
}

// mayBeNumber spares most labels the cost of a failed parse.
func mayBeNumber(cell []byte) bool {
	return len(cell) > 0 && (cell[0]|' ' < 'a' || cell[0]|' ' > 'z' || cell[0]|' ' == 'i' || cell[0]|' ' == 'n')
}

// badCell places an error, and adds the part of the table that the cell may belong to.
func (t *tableReader) badCell(c *cursor, line int, err error) error {
	err = fmt.Errorf("line %d, column %d: %w", line, c.column+1, err)
	switch data := t.head.data; {
	case isData(c.cell), isSign(c.cell):
	case isTotal(c.cell), c.column == 0 && t.m.Rows > 0 && t.m.Cols > 1 && c.at > len(c.text): // a remark below the table
		return fmt.Errorf("%w: %w", err, ErrFooter)
	case t.m.Rows == 0 && t.head.header.width == 0 && t.layout.Header == Detect && len(data) > 1 && isNumber(data[1].cell(c.column)) && (len(c.cell) > 0 || c.column == 0):
		return fmt.Errorf("%w: %w", err, ErrHeader)
	case c.column == 0 && t.m.Cols > 1 && t.layout.Index == Detect && isLabel(c.cell):
		return fmt.Errorf("%w: %w", err, ErrIndex)
	}
	return err
}

// finish settles what only the whole table shows, and writes the notes.
func (t *tableReader) finish(as role) (*array, error) {
	t.m.RowNames = t.labels.names
	if len(t.m.RowNames) != t.m.Rows {
		t.m.RowNames = nil
	}
	if names := t.columns.names; names != nil && t.columns.picked == nil {
		t.m.ColNames = slices.Clip(names[t.columns.from:t.columns.to])
	} else if names != nil {
		for _, k := range t.columns.picked {
			t.m.ColNames = append(t.m.ColNames, names[k])
		}
	}
	note, err := t.decimals.checkGrouping(t.head.separator)
	if err != nil {
		return nil, err
	}
	t.account.assume(note)
	if err := t.resolveAmbiguities(as); err != nil {
		return nil, err
	}
	t.m.Notes = t.notes()
	return &array{Matrix: t.m}, nil
}
