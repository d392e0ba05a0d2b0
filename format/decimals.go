package format

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
)

// maxCell is the most bytes of a cell that are looked at. The exact digits of a float64 take 1077.
const maxCell = 4096

// isNumber reports whether a cell is a number, with a decimal point or comma.
func isNumber(cell []byte) bool {
	if _, _, ok := parseDecimal(cell); ok {
		return true
	}
	_, _, err := parseCell(cell)
	return err == nil || errors.Is(err, errNaN)
}

// parseCell is parseNumber with either decimal mark, which it returns.
func parseCell(cell []byte) (v float64, mark byte, err error) {
	comma := bytes.IndexByte(cell, ',')
	switch {
	case len(cell) == 0:
		return 0, 0, errors.New("the cell is empty")
	case len(cell) >= maxCell:
		return 0, 0, fmt.Errorf("%.40q is too long for a number", cell[:maxCell])
	case bytes.HasSuffix(cell, []byte("%")):
		return 0, 0, fmt.Errorf("%.40q has a per cent sign: save the cells as plain numbers", cell)
	case isSign(cell), len(cell) > 2 && isSign(cell[:1]) && isBlank(cell[1]):
		return 0, 0, fmt.Errorf("%.40q is not a number: a sign stands apart from its digits, or for a missing value", cell)
	case comma > 0 && comma < len(cell)-1:
		withPoint := slices.Clone(cell)
		withPoint[comma] = '.'
		if v, err = parseNumber(withPoint); err != nil {
			err = fmt.Errorf("%.40q is not a number: a decimal comma is allowed, but no thousands separators", cell)
		}
		return v, ',', err
	}
	if v, err = parseNumber(cell); finite.Is(v) && slices.Contains(cell, '.') {
		mark = '.'
	}
	return v, mark, err
}

// decimals reads the numbers of a table, and sees that they agree on the
// decimal mark. Otherwise one of the marks would be grouping thousands.
type decimals struct {
	mark  byte
	first []byte // the first number with a mark
	line  int    // of first
	sure  bool   // some mark cannot be grouping thousands
	plain bool   // some number has no mark
}

func (d *decimals) parse(cell []byte, line int) (float64, error) {
	v, mark, ok := parseDecimal(cell)
	if !ok {
		var err error
		if v, mark, err = parseCell(cell); err != nil {
			return 0, err
		}
	}
	switch {
	case mark == 0:
		d.plain = true
		return v, nil
	case d.mark == 0:
		d.mark, d.first, d.line = mark, slices.Clone(cell), line
	case mark != d.mark:
		return 0, fmt.Errorf("%.40q and %.40q disagree on the decimal mark: use one, and no thousands separators", d.first, cell)
	}
	d.sure = d.sure || !mayGroup(cell)
	return v, nil
}

// mayGroup reports whether the mark of a number could be grouping thousands,
// as in 1,234 or 12.000.
func mayGroup(number []byte) bool {
	_, digits := cutSign(number)
	_, n := appendDigits(0, digits)
	return n >= 1 && n <= 3 && digits[0] != '0' && len(digits) == n+4 && isWhole(digits[n+1:])
}

// checkGrouping deals with a table whose every mark could be grouping thousands.
// Semicolons are the separator where the comma is the decimal mark.
func (d *decimals) checkGrouping(separator byte) (note string, err error) {
	switch {
	case d.mark == 0 || d.sure:
	case d.mark == ',' && separator != ';':
		err = atLine(d.line, fmt.Errorf("the comma in %q could be a decimal comma or a thousands separator: use decimal points and no separators", d.first))
	case d.mark == '.' && (d.plain || separator == ';'):
		note = fmt.Sprintf("the point in %q on line %d was read as a decimal point, not as a thousands separator", d.first, d.line)
	}
	return note, err
}
