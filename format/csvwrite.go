package format

import (
	"bufio"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// valueColumn heads the column of a table that ReadVector takes.
const valueColumn = "value"

var solutionColumns = []string{"name", valueColumn, "lower", "upper", "multiplier", "state"}

// spreadsheetValue matches the words that a spreadsheet takes for a date, a
// truth value or a number.
var spreadsheetValue = pattern(`(?i)^((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/. ]?\d[-/,\d ]*|true|false|inf|infinity|nan)$`)

// markUTF8 starts a file with the mark that Excel needs, if any name is not ASCII.
func markUTF8(w *bufio.Writer, names []string) {
	if slices.ContainsFunc(names, func(name string) bool { return utf8.RuneCountInString(name) != len(name) }) {
		put(w, byteOrderMark)
	}
}

func (s *Solution) writeCSV(w *bufio.Writer) {
	markUTF8(w, s.Names)
	put(w, strings.Join(solutionColumns, ",")+"\n")
	v := s.variables()
	for i, x := range s.X {
		name := v.name(i)
		if len(s.Names) > 0 {
			name = textCell(name)
		}
		l, u := v.bounds(i)
		put(w, name+",")
		writeNumber(w, x, ',')
		writeNumber(w, l, ',')
		writeNumber(w, u, ',')
		if len(s.Gradient) > 0 {
			put(w, appendNumber(w.AvailableBuffer(), s.Gradient[i]))
		}
		put(w, ","+s.state(i).String()+"\n")
	}
}

// textCell writes a name so that a spreadsheet keeps it as text: an apostrophe
// goes before anything it might evaluate, such as =A1, 007 or MAR1.
func textCell(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name)
	if first, _ := utf8.DecodeRuneInString(name); !unicode.IsLetter(first) && first != '_' || spreadsheetValue().MatchString(name) {
		name = "'" + name
	}
	if strings.ContainsAny(name, `,;|" `) {
		name = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return name
}
