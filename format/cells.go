package format

import (
	"bytes"
	"cmp"
	"errors"
	"strings"
)

// blanks is the separator that stands for any run of spaces and tabs.
const blanks = ' '

var (
	// spreadsheetError matches #N/A, #DIV/0! and the like, which are not comments.
	spreadsheetError = pattern(`^#(N/A|NV|[A-Z/0]+[!?])`)
	// percentages matches the rest of "5 % 3 %" from its first sign on.
	percentages = pattern(`^%(\s+[-+\d.,]+\s*%)*\s*$`)

	startsAsNumber = pattern(`^[-+−.,(\[$€£\s]*\p{Nd}`)
	dottedDate     = pattern(`^(\d\d?\.\d\d?\.(\d\d){1,2}|\d{4}\.\d\d\.\d\d)$`)
	// formattedNumber matches a number with more than its digits: a currency,
	// brackets, grouping or a per cent sign; a unit after a fraction; an
	// imaginary part; a denominator or a power.
	formattedNumber = pattern(`^[-+−–<>.,(\[$€£¥\pZ]*\p{Nd}[\p{Nd}.,'’\pZ]*([eEdD][-+]?\d+)?[-)\]%‰$€£¥\pZ]*$` +
		`|^[-+−]?\d*[.,]\d+\pZ*[^\d\pZ]+$|^\(?[-+]?[\d.]+ ?[-+] ?[\d.]+([ij]|im)\)?$|^[-+]?\d+/\d+$|^[-+]?[\d.,x×*]+\^[-+]?\d+$`)
)

// isMarked reports whether text starts as a comment does.
func isMarked(text []byte) bool {
	return text[0] == '%' || text[0] == '#' && !spreadsheetError().Match(text)
}

// A cursor passes over the cells of a row. It lists none, so that a row of any
// length takes no more memory than its text.
type cursor struct {
	cell    []byte // without the quotes and blanks around it
	column  int    // of cell, from 0
	quoted  bool
	comment bool // the row ended in one

	text      []byte
	separator byte
	at        int
}

// cellsOf returns a cursor before the first cell. It passes over empty cells at
// the end, but for a lone "", which is how one column holds a missing value.
func cellsOf(text []byte, separator byte) cursor {
	for end := len(text); ; end-- {
		switch {
		case end > 0 && (isBlank(text[end-1]) || text[end-1] == separator):
		case end > 2 && text[end-3] == separator && separator != blanks && string(text[end-2:end]) == `""`:
			end -= 2
		case end == 2 && len(text) > 2 && string(text[:2]) == `""`:
			end--
		default:
			return cursor{column: -1, text: text[:end], separator: separator}
		}
	}
}

func (c *cursor) next() bool {
	text, i := c.text, c.at
	for i < len(text) && isBlank(text[i]) && (c.separator == blanks || text[i] != c.separator) {
		i++
	}
	if i >= len(text) {
		return false
	}
	if c.separator == blanks && c.column >= 0 && isMarked(text[i:]) && !percentages().Match(text[i:]) {
		c.comment = true
		return false
	}
	start := i
	c.quoted = text[i] == '"'
	for inside := c.quoted; inside && i+1 < len(text); {
		i++
		inside = text[i] != '"' || i+1 < len(text) && text[i+1] == '"'
		if text[i] == '"' && inside {
			i++ // a doubled quote stands for itself
		}
	}
	i += cellEnd(text[i:], c.separator)
	c.cell = trim(text[start:i])
	if c.quoted && len(c.cell) > 1 && c.cell[len(c.cell)-1] == '"' {
		c.cell = trim(c.cell[1 : len(c.cell)-1])
	}
	c.cell = c.cell[:min(len(c.cell), maxCell)]
	c.at, c.column = i+1, c.column+1
	return true
}

func cellEnd(text []byte, separator byte) int {
	if separator == blanks {
		return wordEnd(text, 0)
	}
	if i := bytes.IndexByte(text, separator); i >= 0 {
		return i
	}
	return len(text)
}

// isData reports whether a cell stands for a value, even a damaged or missing
// one, and so cannot be passed over as text. Dates and names like 7203.T can.
func isData(cell []byte) bool {
	return isNumber(cell) || formattedNumber().Match(cell) && !dottedDate().Match(cell) || spreadsheetError().Match(cell) ||
		isOneOf(cell, "n/a", "na", "<na>", "-nan", "null", "none", "missing", "true", "false")
}

// isSign reports whether a cell is a sign that has come apart from its number.
func isSign(cell []byte) bool { return isOneOf(cell, "-", "+", "−", "–", "—", "%", "‰") }

func isLabel(cell []byte) bool { return len(cell) > 0 && !isData(cell) && !isSign(cell) }

// whole returns the value of a cell that is only digits.
func whole(cell []byte) (v uint64, ok bool) {
	v, n := appendDigits(0, cell)
	return v, n == len(cell) && n > 0 && n <= maxDigits
}

func isWhole(cell []byte) bool {
	_, ok := whole(cell)
	return ok
}

func hasFraction(cell []byte) bool { return bytes.ContainsAny(cell, ".,") && isNumber(cell) }

// counts reports whether the cells are first, first + 1, and so on.
func counts(cells [][]byte, first uint64) bool {
	for k, cell := range cells {
		if v, ok := whole(cell); !ok || v != first+uint64(k) {
			return false
		}
	}
	return len(cells) > 0
}

// records gives the rows of a table. One may span lines inside quotes, as a
// spreadsheet saves a cell with a line break.
type records struct {
	*lines
	start int // the line on which the current row starts
}

func (r *records) next() bool {
	const mostLines = 20 // so that a stray quote does not swallow the data
	if !r.lines.next() {
		return false
	}
	if r.start = r.number; bytes.IndexByte(r.text, '"') < 0 || isMarked(trim(r.text)) || !endsInQuotes(r.text) {
		return true
	}
	joined := bytes.Clone(r.text)
	for r.number-r.start < mostLines && len(joined) < maxLine && r.lines.next() {
		if joined = append(append(joined, '\n'), r.text...); !endsInQuotes(joined) {
			r.text = joined
			return true
		}
	}
	r.err = cmp.Or(r.err, atLine(r.start, errors.New("a quote is not closed")))
	return false
}

// endsInQuotes reports whether a quote opens a cell and is not closed. One
// within a cell, as in 5" pipe, opens nothing.
func endsInQuotes(text []byte) (inside bool) {
	closed := -2
	for i, c := range text {
		switch {
		case c != '"':
		case inside:
			inside, closed = false, i
		default:
			inside = i == 0 || i == closed+1 || strings.IndexByte(delimiters, text[i-1]) >= 0
		}
	}
	return inside
}
