package format

import (
	"errors"
	"fmt"
)

// A marketReader reads the Matrix Market format of Boisvert, Pozo and
// Remington: a banner, a line of sizes, then entries or values by columns.
type marketReader struct {
	*lines
	coordinate, pattern bool
	vector              bool    // sizes and entries have no column
	sign                float64 // of the mirror image of each entry; 0 if it has none
	fields              [][]byte
	done, promised      int // entries or values
}

func readMarket(in *input) (*array, error) {
	r := &marketReader{lines: newLines(in, maxLine)}
	if !r.next() {
		return nil, r.truncated("a banner")
	}
	if err := r.banner(words(nil, r.text)); err != nil {
		return nil, atLine(r.number, err)
	}
	if !r.nextFields() {
		return nil, r.truncated("a line of sizes")
	}
	a := &array{symmetric: r.sign > 0}
	if err := r.sizes(in, &a.Matrix); err != nil {
		return nil, atLine(r.number, err)
	}
	var err error
	switch {
	case r.coordinate:
		err = r.entries(&a.Matrix)
	case r.sign == 0:
		err = a.fillByColumns(r.values)
	default:
		err = r.packed(&a.Matrix)
	}
	if err != nil {
		return nil, err
	}
	if r.nextFields() {
		return nil, atLine(r.number, fmt.Errorf("more entries than the %d that the line of sizes promises", r.promised))
	}
	return a, r.err
}

// banner reads "%%MatrixMarket object format field symmetry".
func (r *marketReader) banner(f [][]byte) error {
	if len(f) != 5 {
		return errors.New("the banner needs four words, as in %%MatrixMarket matrix coordinate real general")
	}
	if isOneOf(f[3], "complex") {
		return errors.New("complex values are not supported")
	}
	for k, choices := range [][]string{
		{"matrix", "vector"}, {"coordinate", "array"}, {"real", "double", "integer", "unsigned-integer", "pattern"},
		{"general", "symmetric", "skew-symmetric", "hermitian"},
	} {
		if !isOneOf(f[k+1], choices...) {
			return fmt.Errorf("%.40q in the banner is not one of %v", f[k+1], choices)
		}
	}
	r.vector, r.coordinate, r.pattern = isOneOf(f[1], "vector"), isOneOf(f[2], "coordinate"), isOneOf(f[3], "pattern")
	switch {
	case r.pattern && !r.coordinate:
		return errors.New("a pattern needs the coordinate format")
	case isOneOf(f[4], "skew-symmetric"):
		r.sign = -1
	case !isOneOf(f[4], "general"):
		r.sign = 1
	}
	return nil
}

// nextFields moves to the next line that is not a comment.
func (r *marketReader) nextFields() bool {
	for r.next() {
		if r.fields = words(r.fields, r.text); r.fields[0][0] != '%' {
			return true
		}
	}
	return false
}

// position reads a row and, but for a vector, a column. They must be followed
// by one more field or by none.
func (r *marketReader) position(more bool) (i, j int, err error) {
	want := 2
	if r.vector {
		want--
	}
	if more {
		want++
	}
	if len(r.fields) != want {
		return 0, 0, fmt.Errorf("%d fields where the banner calls for %d", len(r.fields), want)
	}
	if i, err = parseCount(r.fields[0]); err != nil || r.vector {
		return i, 1, err
	}
	j, err = parseCount(r.fields[1])
	return i, j, err
}

// sizes reads "rows columns [entries]" and makes room for the data.
func (r *marketReader) sizes(in *input, m *Matrix) (err error) {
	if m.Rows, m.Cols, err = r.position(r.coordinate); err != nil {
		return err
	}
	if err := checkShape(m.Rows, m.Cols); err != nil {
		return err
	}
	if r.sign != 0 && m.Rows != m.Cols {
		return fmt.Errorf("a symmetric matrix must be square, not %d x %d", m.Rows, m.Cols)
	}
	if r.coordinate {
		if r.promised, err = parseCount(r.fields[len(r.fields)-1]); err != nil {
			return err
		}
		if err := in.claim(float64(r.promised), len("1\n")); err != nil {
			return err
		}
		if r.sign != 0 {
			return m.reserve(2 * r.promised)
		}
		return m.reserve(r.promised)
	}
	if r.promised = m.Rows * m.Cols; r.sign != 0 {
		r.promised = m.Rows * (m.Rows + int(r.sign)) / 2
	}
	if err := in.claim(float64(r.promised), len("1\n")); err != nil {
		return err
	}
	m.Dense, err = zeros(m.Rows * m.Cols)
	return err
}

func (r *marketReader) short() error {
	return r.truncated(fmt.Sprintf("the last %d of its %d entries", r.promised-r.done, r.promised))
}

func (r *marketReader) entries(m *Matrix) error {
	for ; r.done < r.promised; r.done++ {
		if !r.nextFields() {
			return r.short()
		}
		if err := r.entry(m); err != nil {
			if r.cutShort() {
				return r.short()
			}
			return atLine(r.number, err)
		}
	}
	if r.sign == 0 {
		return nil
	}
	if err := m.reflect(r.sign); err != nil {
		return fmt.Errorf("a symmetric file takes one triangle, and a general one both: %w", err)
	}
	return nil
}

// entry reads "row column [value]".
func (r *marketReader) entry(m *Matrix) error {
	i, j, err := r.position(!r.pattern)
	if err != nil {
		return err
	}
	if i < 1 || i > m.Rows || j < 1 || j > m.Cols {
		return fmt.Errorf("entry (%d, %d) is outside the %d x %d matrix, whose indices start at 1", i, j, m.Rows, m.Cols)
	}
	v := 1.0
	if !r.pattern {
		if v, err = parseNumber(r.fields[len(r.fields)-1]); err != nil {
			return err
		}
	}
	if r.sign < 0 && i == j && v != 0 {
		return errors.New("a skew-symmetric matrix has no diagonal entries")
	}
	m.add(i-1, j-1, v)
	return nil
}

// values fills dst with the next values of an array.
func (r *marketReader) values(dst []float64) (err error) {
	for k := range dst {
		if !r.nextFields() {
			return r.short()
		}
		// Several values on a line look like a row, but would fill a column.
		if len(r.fields) > 1 {
			return atLine(r.number, fmt.Errorf("%d fields where an array has one value on each line", len(r.fields)))
		}
		if dst[k], err = parseNumber(r.fields[0]); err != nil {
			return atLine(r.number, err)
		}
		r.done++
	}
	return nil
}

// packed reads the lower triangle by columns, which is the upper one by rows.
func (r *marketReader) packed(m *Matrix) error {
	h, n := m.Dense, m.Rows
	for j := range n {
		top := j
		if r.sign < 0 {
			top++
		}
		if err := r.values(h[j*n+top : (j+1)*n]); err != nil {
			return err
		}
		for i := j + 1; i < n; i++ {
			h[i*n+j], h[j*n+i] = h[j*n+i], r.sign*h[j*n+i]
		}
	}
	return nil
}
