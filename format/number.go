package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unsafe"
)

var (
	errNaN = errors.New("a value is NaN")

	// Fortran drops the letter before an exponent of three digits.
	bareExponent = pattern(`^([-+]?\d*\.\d+)([-+]\d{3})$`)
	complexValue = pattern(`^\(?[-+.\d][-+.\deE ]*(?:[ijIJ]|im)\)?$`)
	spellings    = strings.NewReplacer("−", "-", "∞", "inf", "1.#INF00", "inf", "1.#INF", "inf", ".inf", "inf", ".Inf", "inf", "\u00a0", " ")
)

// parseNumber reads a number or an infinity. NaN is an error.
func parseNumber(b []byte) (float64, error) {
	if v, mark, ok := parseDecimal(b); ok && mark != ',' {
		return v, nil
	}
	s := unsafe.String(unsafe.SliceData(b), len(b)) // strconv keeps no reference
	v, err := strconv.ParseFloat(s, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		v, err = parseUnusual(b)
	}
	switch {
	case err == nil && math.IsNaN(v):
		return 0, errNaN
	case err == nil:
		return v, nil
	case errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("%.40q is too large for a finite float64", b)
	case complexValue().Match(b):
		return 0, fmt.Errorf("%.40q: complex values are not supported", b)
	}
	return 0, fmt.Errorf("%.40q is not a number", b)
}

// parseUnusual reads Fortran's exponents and other spellings of minus and infinity.
func parseUnusual(b []byte) (float64, error) {
	if i := max(bytes.IndexByte(b, 'D'), bytes.IndexByte(b, 'd')); i > 0 {
		return strconv.ParseFloat(string(b[:i])+"e"+string(b[i+1:]), 64)
	}
	s := strings.TrimSpace(spellings.Replace(string(b)))
	return strconv.ParseFloat(bareExponent().ReplaceAllString(s, "${1}e$2"), 64)
}

// parseFinite is parseNumber for a coefficient.
func parseFinite(b []byte) (float64, error) {
	v, err := parseNumber(b)
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("a coefficient is %v: it must be finite", v)
	}
	return v, err
}

// parseCount reads a size or an index.
func parseCount(b []byte) (int, error) {
	if m, n := appendDigits(0, b); n == len(b) && n < 10 {
		return int(m), nil
	}
	v, err := parseNumber(b)
	if err != nil || !(v >= 0 && v < min(1<<53, math.MaxInt)) || float64(int(v)) != v {
		return 0, fmt.Errorf("%.40q is not a whole number from 0 to 2^53", b)
	}
	return int(v), nil
}

// appendNumber appends the shortest text that reads back as v.
func appendNumber(b []byte, v float64) []byte {
	switch {
	case math.IsInf(v, 1):
		return append(b, "inf"...)
	case math.IsInf(v, -1):
		return append(b, "-inf"...)
	}
	return strconv.AppendFloat(b, v, 'g', -1, 64)
}

// writeNumber writes v and the byte after it.
func writeNumber(w *bufio.Writer, v float64, after byte) {
	put(w, append(appendNumber(w.AvailableBuffer(), v), after))
}
