package format

import (
	"bufio"
	"fmt"
	"slices"

	"github.com/carom/carom/internal/files/npy"
)

// numericHeader reads the header of an array whose values can be read and are all there.
func numericHeader(in *input) (npy.Header, error) {
	h, err := npy.ReadHeader(in)
	if err != nil {
		return h, err
	}
	if err := h.Type.Check(); err != nil {
		return h, err
	}
	return h, in.claim(float64(h.Len), h.Type.Size)
}

func readNPY(in *input) (*array, error) {
	h, err := numericHeader(in)
	if err != nil {
		return nil, err
	}
	shape := h.Shape
	if len(shape) > 2 {
		shape = slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
	}
	if len(shape) > 2 {
		return nil, fmt.Errorf("an array of shape %v is neither a vector nor a matrix", h.Shape)
	}
	shape = append(shape, 1, 1)
	a := &array{Matrix: Matrix{Rows: shape[0], Cols: shape[1]}, floatSize: floatSize(h.Type)}
	if err := checkShape(a.Rows, a.Cols); err != nil {
		return nil, err
	}
	if a.Dense, err = zeros(h.Len); err != nil {
		return nil, err
	}
	read := func(dst []float64) error { return h.Type.Read(dst, in) }
	if h.Fortran {
		err = a.fillByColumns(read)
	} else {
		err = read(a.Dense)
	}
	if err != nil {
		return nil, err
	}
	return a, in.end()
}

func floatSize(t npy.Type) int {
	if t.Kind != 'f' {
		return 0
	}
	return t.Size
}

func (s *Solution) writeNPY(w *bufio.Writer) {
	put(w, npy.VectorHeader(len(s.X)))
	_ = npy.Write(w, s.X) // w keeps the error
}
