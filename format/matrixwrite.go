package format

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/carom/carom/internal/files/npy"
)

var matrixWriters = map[string]func(*Matrix, *bufio.Writer){
	".npy": (*Matrix).writeNPY,
	".mtx": (*Matrix).writeMarket,
	".txt": (*Matrix).writeText,
	".dat": (*Matrix).writeText,
	".csv": (*Matrix).writeCSV,
}

// WriteMatrix writes a dense matrix in the format that the extension of path names:
// .npy, .mtx, .txt, .dat or .csv. A further .gz compresses the file. Only .csv keeps
// the RowNames and ColNames, which default to x1, x2, … and b1, b2, ….
func WriteMatrix(path string, m *Matrix) error {
	ext, _ := extension(path)
	write, err := matrixWriters[ext], checkShape(m.Rows, m.Cols)
	switch {
	case write == nil:
		err = fmt.Errorf("unknown extension %q: use .npy, .mtx, .txt or .csv", ext)
	case err != nil:
	case len(m.Dense) != m.Rows*m.Cols:
		err = fmt.Errorf("the matrix is %d x %d, but Dense has %d values", m.Rows, m.Cols, len(m.Dense))
	default:
		err = errors.Join(sameLength("RowNames", len(m.RowNames), "a column", m.Rows), sameLength("ColNames", len(m.ColNames), "a row", m.Cols))
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return writeFile(path, func(w *bufio.Writer) error {
		write(m, w)
		return nil
	})
}

func (m *Matrix) writeNPY(w *bufio.Writer) {
	put(w, npy.MatrixHeader(m.Rows, m.Cols))
	_ = npy.Write(w, m.Dense) // w keeps the error
}

func (m *Matrix) writeMarket(w *bufio.Writer) {
	fmt.Fprintf(w, "%%%%MatrixMarket matrix array real general\n%d %d\n", m.Rows, m.Cols)
	for j := range m.Cols {
		for i := range m.Rows {
			writeNumber(w, m.Dense[i*m.Cols+j], '\n')
		}
	}
}

// writeText gives whole numbers a decimal point, since a bare 0 1 2 along the first
// row or column could be labels.
func (m *Matrix) writeText(w *bufio.Writer) {
	for k, v := range m.Dense {
		text, after := appendNumber(w.AvailableBuffer(), v), byte(' ')
		if isWhole(text) {
			text = append(text, ".0"...)
		}
		if (k+1)%m.Cols == 0 {
			after = '\n'
		}
		put(w, append(text, after))
	}
}

func (m *Matrix) writeCSV(w *bufio.Writer) {
	markUTF8(w, slices.Concat(m.RowNames, m.ColNames))
	name := func(names []string, prefix string, k int) string {
		if len(names) > 0 {
			return textCell(names[k])
		}
		return prefix + strconv.Itoa(k+1)
	}
	put(w, "name")
	for j := range m.Cols {
		put(w, ","+name(m.ColNames, "b", j))
	}
	put(w, "\n")
	for i := range m.Rows {
		put(w, name(m.RowNames, "x", i)+",")
		writeRow(w, m.Dense[i*m.Cols:][:m.Cols], ',')
	}
}

func writeRow(w *bufio.Writer, row []float64, separator byte) {
	for _, v := range row[:len(row)-1] {
		writeNumber(w, v, separator)
	}
	writeNumber(w, row[len(row)-1], '\n')
}
