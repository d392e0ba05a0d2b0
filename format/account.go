package format

import (
	"bytes"
	"fmt"
	"strings"
)

// An account records what the reading of a table left out or assumed.
type account struct {
	comments    tally
	marked      tally  // rows whose labels start as comments do
	gaps        tally  // runs of empty rows between two rows of data
	total       string // the last label that names a total
	totalLine   int
	assumptions []string
}

func (a *account) assume(note string) {
	if note != "" {
		a.assumptions = append(a.assumptions, note)
	}
}

// A tally counts the places of some kind in a file.
type tally struct{ count, first, last int }

func (t *tally) add(line int) {
	if t.count++; t.count == 1 {
		t.first = line
	}
	t.last = line
}

func (t tally) describe(noun string) string {
	if t.count == 1 {
		return fmt.Sprintf("the %s on line %d", noun, t.first)
	}
	return fmt.Sprintf("%d %ss from line %d on", t.count, noun, t.first)
}

// notes returns the shape that was read and what was left out, and then each
// assumption. A table of bare numbers has none.
func (t *tableReader) notes() []string {
	a := &t.account
	if a.marked.count > 0 {
		a.assume("# and % start labels, not comments, in " + a.marked.describe("row"))
	}
	omitted := append(t.omittedRows(), t.omittedColumns()...)
	if len(omitted)+len(a.assumptions) == 0 {
		return nil
	}
	note := fmt.Sprintf("read %d x %d", t.m.Rows, t.m.Cols)
	if t.m.ColNames != nil {
		note += ", headed " + someOf(t.m.ColNames)
	}
	if len(omitted) > 0 {
		note += "; left out " + strings.Join(omitted, ", ")
	}
	return append([]string{note}, a.assumptions...)
}

func (t *tableReader) omittedRows() (parts []string) {
	a, h := &t.account, t.head
	var titles tally
	var title []byte
	for _, r := range h.headings {
		if r.line == h.header.line && t.m.ColNames != nil {
			parts = append(parts, fmt.Sprintf("the header on line %d", r.line))
		} else if titles.add(r.line); title == nil {
			title = r.text
		}
	}
	if titles.count > 0 {
		parts = append(parts, fmt.Sprintf("%s (%.40q)", titles.describe("heading"), title))
	}
	if t.footer.line > 0 {
		parts = append(parts, fmt.Sprintf("the footer on line %d (%.40q)", t.footer.line, t.footer.text))
	}
	if a.comments.count > 0 {
		parts = append(parts, a.comments.describe("comment"))
	}
	if a.gaps.count > 0 { // which is how a spreadsheet saves missing values
		parts = append(parts, a.gaps.describe("gap"))
	}
	return parts
}

func (t *tableReader) omittedColumns() (parts []string) {
	const most = 4
	c, omitted := t.columns, t.columns.width-t.m.Cols
	for k := 0; k < c.width && len(parts) < min(most, omitted); k++ {
		switch cell := t.head.data[0].cell(k); {
		case c.target(k) >= 0:
		case k == 0 && c.labelled:
			parts = append(parts, fmt.Sprintf("the labels in %s (%.40q, ...)", c.describe(k), cell))
		case c.names == nil:
			parts = append(parts, fmt.Sprintf("%s (%.40q, ...)", c.describe(k), cell))
		default:
			parts = append(parts, c.describe(k))
		}
	}
	if omitted > most {
		parts[most-1] = fmt.Sprintf("%d more columns", omitted-most+1)
	}
	if first := t.head.data[0]; first.width == c.width && bytes.HasSuffix(trim(first.text), []byte{t.head.separator}) {
		parts = append(parts, "the empty cells that end the rows")
	}
	return parts
}
