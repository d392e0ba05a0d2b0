package format

import (
	"bytes"
	"slices"
)

// delimiters are in the order of how unlikely they are to occur by chance.
const delimiters = "\t;|,"

var (
	separatorHint   = pattern(`^"?sep=([^"])"?$`) // Excel's
	spacedThousands = pattern(`^[-+]?\d{1,3}( \d{3})+([.,]\d+)?$`)
)

// findSeparator returns the separator that splits most rows cleanly. Blanks
// come last, so that the 1 of the label "Sample 1" is not a value. If none
// does, it returns the first that occurs, for the sake of the message.
func findSeparator(rows []row) byte {
	best, most := byte(blanks), 0
	if k := slices.IndexFunc([]byte(delimiters), func(d byte) bool { return slices.Contains(rows[len(rows)-1].text, d) }); k >= 0 {
		best = delimiters[k]
	}
	for _, separator := range []byte(delimiters + string(blanks)) {
		clean := 0
		for _, r := range rows {
			if splitsCleanly(r.sample(), separator) {
				clean++
			}
		}
		if clean > most && (separator != blanks || best != '\t' || most == 0 || slices.ContainsFunc(rows, tabsLeaveSeveralValues)) {
			best, most = separator, clean
		}
	}
	return best
}

// sample returns as much of a row as is needed to judge its separator.
func (r *row) sample() []byte { return r.text[:min(len(r.text), 512)] }

// tabsLeaveSeveralValues reports whether tabs alone would leave several numbers in a cell.
// If no row does, spaces are part of the names, though "Run 1" splits as data do.
func tabsLeaveSeveralValues(r row) bool {
	for c := cellsOf(r.sample(), '\t'); c.next(); {
		if !c.quoted && holdsSeveralValues(c.cell) {
			return true
		}
	}
	return false
}

// splitsCleanly reports whether the separator yields a value and something
// beside it, and leaves no cell that another separator would split further.
func splitsCleanly(text []byte, separator byte) bool {
	found := false
	for c := cellsOf(text, separator); c.next(); {
		switch cell := c.cell; {
		case isNumber(cell), separator != ',' && spacedThousands().Match(cell):
			found = true
		case !c.quoted && holdsSeveralValues(cell):
			return false
		}
	}
	if separator == blanks { // a title of words and numbers does not count against a delimiter
		return found && len(words(nil, text)) > 1 && !bytes.ContainsAny(text, ";|")
	}
	return found && slices.Contains(text, separator)
}

// holdsSeveralValues reports whether a cell is several numbers, or a number and a delimiter.
func holdsSeveralValues(cell []byte) bool {
	if bare := bytes.Trim(cell, delimiters); len(bare) < len(cell) {
		return len(bare) == 0 || isNumber(trim(bare))
	}
	w := words(nil, cell)
	if len(w) < 2 {
		return false
	}
	text := slices.IndexFunc(w, func(word []byte) bool { return !isNumber(word) })
	return text < 0 || isNumber(w[len(w)-2]) && isNumber(w[len(w)-1]) && slices.ContainsFunc(w[len(w)-2:], hasFraction)
}
