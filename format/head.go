package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// The layout of a table is judged by its first rows, up to either limit, and by
// the first cells of each.
const (
	headRows  = 100
	headBytes = 1 << 20
	headCells = 1 << 12
)

// A row is a line of a table. Only those of the head are split.
type row struct {
	text   []byte
	line   int
	cells  [][]byte // up to headCells of them
	width  int      // the number of cells, without empty ones at the end
	quoted int      // how many of them are in quotes
}

func (r *row) split(separator byte) {
	r.cells, r.quoted = nil, 0
	c := cellsOf(r.text, separator)
	for c.next() {
		if c.column < headCells {
			r.cells = append(r.cells, c.cell)
		}
		if c.quoted {
			r.quoted++
		}
	}
	r.width = c.column + 1
}

// cell returns cell k, or nil if there is none or it is out of sight.
func (r *row) cell(k int) []byte {
	if k >= len(r.cells) {
		return nil
	}
	return r.cells[k]
}

func (r *row) marked() bool { return isMarked(trim(r.text)) }

// readHead returns the first lines. Comments have an allowance of their own.
func readHead(l *records) (lines []row) {
	const commentBytes = 16 << 20
	rows, size, comments := 0, 0, 0
	for rows < headRows && (size < headBytes || rows < 3) && comments < commentBytes && l.next() {
		r := row{text: l.keep(), line: l.start}
		if lines = append(lines, r); r.marked() {
			comments += len(r.text) + 100 // with the row itself
		} else {
			rows, size = rows+1, size+len(r.text)
		}
	}
	return lines
}

// A head is the first rows of a table, sorted into headings and data.
type head struct {
	separator byte
	headings  []row // the titles and names above the data
	header    row   // the heading that names the columns, if any
	data      []row // has at least one row, and no comment or empty row
	usual     int   // the width of the last rows in sight
}

var (
	errOnlyText = errors.New("no numbers: the file has only text, or starts with too many lines of it")
	serial      = pattern(`^\s*#\d`)
)

// findHead finds the separator and the start of the data, from the lines that
// are not comments. If they hold no data, or only a row that may be a header,
// labels such as #1 may start every row.
func findHead(lines []row, l Layout) (*head, error) {
	rows := slices.DeleteFunc(slices.Clone(lines), func(r row) bool { return r.marked() })
	h, err := sortRows(rows, l)
	serials := slices.DeleteFunc(slices.Clone(lines), func(r row) bool { return !serial().Match(r.text) })
	if err != nil && len(serials) > 0 || len(serials) > 1 && len(h.data) == 1 && h.data[0].line < serials[0].line && h.header.width == 0 {
		rows = slices.DeleteFunc(slices.Clone(lines), func(r row) bool { return r.marked() && !serial().Match(r.text) })
		return sortRows(rows, l)
	}
	return h, err
}

func sortRows(rows []row, l Layout) (*head, error) {
	if len(rows) == 0 {
		return nil, errors.New("no numbers: the file is empty but for blanks and comments")
	}
	h := &head{}
	if hint := separatorHint().FindSubmatch(rows[0].text); hint != nil {
		h.separator, rows = hint[1][0], rows[1:]
	} else {
		h.separator = findSeparator(rows)
	}
	for _, r := range rows {
		if r.split(h.separator); r.width > 0 {
			h.data = append(h.data, r)
			if h.usual == 0 || slices.ContainsFunc(r.cells, isData) || !slices.ContainsFunc(h.data[len(h.data)-2].cells, isData) {
				h.usual = r.width
			}
		}
	}
	if l.Header != Absent {
		h.skipHeadings()
	}
	if l.Header == Present && len(h.data) > 0 && !h.hasNames(l.Index) {
		h.header = h.data[0]
		h.headings, h.data = append(h.headings, h.header), h.data[1:]
	}
	if len(h.data) == 0 {
		return nil, errOnlyText
	}
	return h, nil
}

// hasNames reports whether the headings of text end in a header, and not in a
// title. Of one word above two columns only the labels can tell.
func (h *head) hasNames(index Presence) bool {
	w := h.header.width
	return w == h.usual || w > 0 && w == h.usual-1 && (w > 1 || index == Present || h.lacksCorner())
}

// skipHeadings moves titles and names from the data to the headings.
func (h *head) skipHeadings() {
	for len(h.data) > 0 && h.isHeading(h.data[0], h.data[1:]) {
		// Under the names of a wide table come their units, while above those
		// of a narrow one a title may happen to have as many cells.
		bracketed := bytes.ContainsAny(trim(h.data[0].text)[:1], "([")
		if h.header.width != h.usual || (h.usual < 3 || h.separator == blanks) && !bracketed {
			h.header = h.data[0]
		}
		h.headings, h.data = append(h.headings, h.data[0]), h.data[1:]
	}
}

func (h *head) isHeading(r row, below []row) bool {
	first, named := r.cells[0], h.header.width == h.usual
	switch {
	case len(below) == 0:
		return !slices.ContainsFunc(r.cells, isData) && len(first) > 0
	case r.width == 1 && len(first) == 0: // a missing value, unless a heading follows
		return !slices.ContainsFunc(below[0].cells, isData)
	case !slices.ContainsFunc(r.cells, isData):
		// Between the names and the data, a label alone has lost its values.
		lostValues := named && r.width < h.usual && isLabel(below[0].cells[0]) && slices.ContainsFunc(below[0].cells, isData)
		damaged := named && slices.ContainsFunc(r.cells, holdsFraction().Match)
		return !lostValues && !damaged && (h.usual > 1 || !startsAsNumber().Match(first))
	case named && h.separator != blanks:
		return false
	}
	if h.namesByNumbers(r, below) {
		return true
	}
	// A title may hold a number, as in "Table 1", but "about 4.5" is a damaged value.
	return !named && isLabel(first) && r.width != h.usual && !slices.ContainsFunc(r.cells, hasFraction)
}

// holdsFraction reports whether text has a decimal number in it, as "about 4.5" does.
var holdsFraction = pattern(`\p{Nd}[.,．]\p{Nd}`)

// namesByNumbers reports whether a row with numbers can only be a header, for
// it has nothing above the labels, or quotes that the data do not have.
func (h *head) namesByNumbers(r row, below []row) bool {
	labels, names := column(below, 0), r.cells
	isValue := func(name []byte) bool { return isData(name) && !isWhole(name) } // which a decimal comma puts in quotes
	switch {
	case r.quoted == r.width && r.width >= h.usual-1 && below[0].quoted < below[0].width && !slices.ContainsFunc(names, isValue):
		return true
	case r.width == h.usual-1:
		return len(below) > 1 && counts(names, 0) && (counts(labels, 0) || isLabel(labels[0]))
	case r.width != h.usual || r.width < 2 || len(labels[0]) == 0:
		return false
	case len(names[0]) == 0:
		return counts(names[1:], 0) || isLabel(labels[0]) || repeats(names[1:], labels) ||
			len(below) > 1 && (counts(labels, 0) || counts(labels, 1))
	}
	return isLabel(names[0]) && !isLabel(labels[0]) && (indexName().Match(names[0]) || repeats(names[1:], labels))
}

// repeats reports whether the names of the columns are those of the rows, as
// far as both are in sight.
func repeats(names, labels [][]byte) bool {
	n := min(len(names), len(labels))
	return n > 1 && slices.EqualFunc(names[:n], labels[:n], bytes.Equal)
}

// lacksCorner reports whether the header is one cell short because it leaves
// out the labels' column, as that of R's write.table does. A title can be as
// short, so the labels or the quotes must bear that out.
func (h *head) lacksCorner() bool {
	if h.header.width == 0 || h.header.width != h.data[0].width-1 {
		return false
	}
	labels, first := column(h.data, 0), h.data[0]
	return isLabel(labels[0]) || trim(first.text)[0] == '"' && first.quoted < first.width && !hasFraction(labels[0]) ||
		h.separator != ',' && len(labels) > 1 && (counts(labels, 0) || counts(labels, 1)) // in 1,5 the 1 is no label
}

func column(rows []row, k int) (cells [][]byte) {
	for _, r := range rows {
		cells = append(cells, r.cell(k))
	}
	return cells
}

// joinCommaColumn takes rows such as 1,5 for one column with decimal commas. It
// takes a single heading, or a row without a comma, to rule out two columns of
// whole numbers. Without either, and without two names, it refuses them.
func (h *head) joinCommaColumn() error {
	single := h.header.width == 1
	for _, r := range h.data {
		if !isNumber(trim(r.text)) {
			return nil
		}
		single = single || !slices.Contains(r.text, ',')
	}
	switch {
	case h.separator != ',' || h.header.width > 1 || len(h.data) == 1:
		return nil
	case !single:
		return fmt.Errorf("%.40q could be one number with a decimal comma, or two columns: use points, or put a one-word header above each column", h.data[0].text)
	}
	h.separator, h.usual = blanks, 1
	for k := range h.data {
		h.data[k].split(blanks)
	}
	return nil
}

// adoptComment takes the comment just above a table that has no header for
// one, if it has a name for each column. NumPy's savetxt writes it so.
func (h *head) adoptComment(lines []row) {
	k := slices.IndexFunc(lines, func(r row) bool { return r.line == h.data[0].line })
	if h.header.width > 0 || k == 0 || !lines[k-1].marked() {
		return
	}
	r := row{text: trim(lines[k-1].text), line: lines[k-1].line}
	if len(r.text) > 1 && r.text[0] == '#' && r.text[1] != h.separator || h.separator == blanks {
		r.text = r.text[1:]
	}
	if r.split(h.separator); r.width == h.data[0].width && r.width > 1 && !slices.ContainsFunc(r.cells, isData) {
		h.header, h.headings = r, append(h.headings, r)
	}
}
