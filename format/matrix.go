package format

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
)

// A Matrix is dense or sparse, as its file was.
type Matrix struct {
	Rows, Cols int

	// Dense holds the values by rows. It is nil for a sparse matrix.
	Dense []float64

	// A sparse matrix has Value[k] at (Row[k], Col[k]), counted from 0 and in
	// no particular order. Repeated entries add up. A symmetric matrix has the
	// entries of both triangles.
	Row, Col []int
	Value    []float64

	// RowStart and ColIndex may replace Row and Col in a sparse Hessian that was read
	// with [Options.CSR]. Row i then has Value[k] in column ColIndex[k], for
	// RowStart[i] ≤ k < RowStart[i+1]. Otherwise they are nil.
	RowStart []int
	ColIndex []int32

	// RowNames and ColNames are the labels of a table's rows and the headings of its
	// columns, or nil. A table of more than 2²⁰ rows gets no RowNames.
	RowNames, ColNames []string

	// Notes list what the reader skipped or assumed, for showing to the user.
	Notes []string
}

type entry struct {
	row, col int
	value    float64
}

func (e entry) String() string {
	return fmt.Sprintf("row %d, column %d is %v", e.row+1, e.col+1, e.value)
}

// entries lists what m stores.
func (m *Matrix) entries() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for k, i := range m.Row {
			if !yield(entry{i, m.Col[k], m.Value[k]}) {
				return
			}
		}
		for i := range len(m.RowStart) - 1 {
			for k := m.RowStart[i]; k < m.RowStart[i+1]; k++ {
				if !yield(entry{i, int(m.ColIndex[k]), m.Value[k]}) {
					return
				}
			}
		}
		for i := 0; i*m.Cols < len(m.Dense); i++ {
			for j, v := range m.Dense[i*m.Cols:][:m.Cols] {
				if !yield(entry{i, j, v}) {
					return
				}
			}
		}
	}
}

// expand turns compressed rows into triplets, with or without the zeros that they store.
func (m *Matrix) expand(zeros bool) error {
	if m.RowStart == nil {
		return nil
	}
	compressed := *m
	m.RowStart, m.ColIndex, m.Value = nil, nil, nil
	if err := m.reserve(len(compressed.Value)); err != nil {
		return err
	}
	for e := range compressed.entries() {
		if zeros || e.value != 0 {
			m.add(e.row, e.col, e.value)
		}
	}
	return nil
}

// reserve makes room for n more sparse entries.
func (m *Matrix) reserve(n int) (err error) {
	if err = mem.Check("the matrix", 24*float64(n)); err != nil {
		return err
	}
	if m.Row, err = grow(m.Row, n); err != nil {
		return err
	}
	if m.Col, err = grow(m.Col, n); err != nil {
		return err
	}
	m.Value, err = grow(m.Value, n)
	return err
}

func (m *Matrix) add(i, j int, v float64) {
	m.Row, m.Col, m.Value = append(m.Row, i), append(m.Col, j), append(m.Value, v)
}

// grow makes room for n more elements, if memory allows. It at least doubles s,
// so that growing one element at a time is cheap.
func grow[T int | float64](s []T, n int) ([]T, error) {
	if n <= cap(s)-len(s) {
		return s, nil
	}
	n = len(s) + max(n, len(s))
	if err := mem.Check("the data", 8*float64(n)); err != nil {
		return nil, err
	}
	return append(mem.Make[T](n)[:0], s...), nil
}

// zeros returns n zeros, if memory allows.
func zeros(n int) ([]float64, error) {
	v, err := grow([]float64{}, n)
	return v[:cap(v)], err
}

func checkShape(rows, cols int) error {
	switch {
	case rows < 1 || cols < 1:
		return fmt.Errorf("no values: the size is %d x %d", rows, cols)
	case rows > sparse.MaxDim || cols > sparse.MaxDim:
		return fmt.Errorf("size %d x %d is past the limit of %d rows or columns", rows, cols, sparse.MaxDim)
	}
	return nil
}

func (m *Matrix) checkFinite() error {
	for e := range m.entries() {
		if !finite.Is(e.value) {
			return fmt.Errorf("%v: the entries of a matrix must be finite", e)
		}
	}
	return nil
}

// vector returns the one row or column of m.
func (m *Matrix) vector() ([]float64, error) {
	if m.Rows != 1 && m.Cols != 1 {
		advice := ""
		if m.ColNames != nil {
			advice = `: keep one, or head it "value"`
		}
		return nil, fmt.Errorf("a %d x %d matrix where a vector, one row or one column, is needed%s", m.Rows, m.Cols, advice)
	}
	v, err := m.vectors()
	if err != nil {
		return nil, err
	}
	return v.Dense, nil
}

// vectors returns m as a dense matrix without NaN, and a lone row as a column.
func (m *Matrix) vectors() (*Matrix, error) {
	v := &Matrix{Rows: m.Rows, Cols: m.Cols, Dense: m.Dense, RowNames: m.RowNames, ColNames: m.ColNames, Notes: m.Notes}
	if v.Dense == nil {
		var err error
		if v.Dense, err = zeros(m.Rows * m.Cols); err != nil {
			return nil, err
		}
		for e := range m.entries() {
			v.Dense[e.row*m.Cols+e.col] += e.value
		}
	}
	if v.Rows == 1 && v.Cols > 1 {
		v.Rows, v.Cols, v.RowNames, v.ColNames = v.Cols, 1, v.ColNames, v.RowNames
	}
	switch k := slices.IndexFunc(v.Dense, math.IsNaN); {
	case k < 0:
		return v, nil
	case v.Cols == 1:
		return nil, fmt.Errorf("value %d of %d is NaN", k+1, v.Rows)
	default:
		return nil, errors.New(entry{k / v.Cols, k % v.Cols, math.NaN()}.String())
	}
}

// fillByColumns fills a dense matrix from a source that lists it by columns. It
// transposes a panel at a time, which needs no second copy and stays in cache.
func (m *Matrix) fillByColumns(read func([]float64) error) error {
	const panelSize = 1 << 18
	if m.Rows == 1 || m.Cols == 1 {
		return read(m.Dense)
	}
	height, width := min(m.Rows, panelSize), min(m.Cols, max(panelSize/m.Rows, 1))
	panel := make([]float64, height*width)
	for left := 0; left < m.Cols; left += width {
		for top := 0; top < m.Rows; top += height {
			h, w := min(height, m.Rows-top), min(width, m.Cols-left)
			if err := read(panel[:h*w]); err != nil {
				return err
			}
			for i := range h {
				row := m.Dense[(top+i)*m.Cols+left:][:w]
				for j := range row {
					row[j] = panel[j*h+i]
				}
			}
		}
	}
	return nil
}
