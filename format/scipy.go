package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/files/npy"
)

// A scipyReader reads the arrays that scipy.sparse.save_npz writes. After its
// first error it reads nothing more.
type scipyReader struct {
	z      *archive
	m      *Matrix
	data   []float64
	dims   []int // of data
	vector bool  // the array has one dimension
	err    error
}

func (z *archive) isSparse() bool { return z.has("format") && z.has("shape") && z.has("data") }

func (z *archive) sparse() (*array, error) {
	delete(z.members, "_is_array") // chooses between two Python classes
	a := &array{}
	r := &scipyReader{z: z, m: &a.Matrix}
	layout, shape := r.text("format"), r.indices("shape")
	data, header := r.values("data")
	if r.err != nil {
		return nil, r.err
	}
	if r.vector = len(shape) == 1; r.vector { // which is stored as a row is
		shape = []int{1, shape[0]}
	}
	if len(shape) != 2 {
		return nil, fmt.Errorf("a sparse array of shape %v is not a matrix", shape)
	}
	a.Rows, a.Cols, a.floatSize = shape[0], shape[1], floatSize(header.Type)
	if err := checkShape(a.Rows, a.Cols); err != nil {
		return nil, err
	}
	r.data, r.dims = data, header.Shape
	if (layout == "csr" || layout == "csc") && a.Rows == a.Cols && !r.vector {
		r.square(layout == "csc")
		return a, r.err
	}
	switch layout {
	case "coo":
		r.coordinates()
	case "csr":
		a.Row, a.Col = r.compressed(a.Rows, len(data))
		a.Value = data
	case "csc":
		a.Col, a.Row = r.compressed(a.Cols, len(data))
		a.Value = data
	case "bsr":
		r.blocks()
	case "dia":
		r.diagonals()
	default:
		return nil, fmt.Errorf("unknown sparse format %.40q", layout)
	}
	r.require(len(a.Row) == len(a.Value) && len(a.Col) == len(a.Value), "the indices and the data differ in length")
	if r.err != nil {
		return nil, r.err
	}
	for e := range a.entries() {
		if min(e.row, e.col) < 0 || e.row >= a.Rows || e.col >= a.Cols {
			return nil, fmt.Errorf("the matrix is %d x %d, but %v", a.Rows, a.Cols, e)
		}
	}
	if r.vector {
		a.Rows, a.Cols, a.Row, a.Col = a.Cols, 1, a.Col, a.Row
	}
	return a, nil
}

// require reports whether all is well so far, and ok holds.
func (r *scipyReader) require(ok bool, problem string) bool {
	if r.err == nil && !ok {
		r.err = errors.New(damaged + problem)
	}
	return r.err == nil
}

func (r *scipyReader) take(name string, read func(*input) error) {
	if r.err == nil {
		r.err = r.z.take(name, read)
	}
}

// text reads a short ASCII string, stored in bytes or in UTF-32.
func (r *scipyReader) text(name string) string {
	var b []byte
	r.take(name, func(in *input) (err error) {
		if _, err = npy.ReadHeader(in); err == nil {
			b, err = io.ReadAll(io.LimitReader(in, 64))
		}
		return err
	})
	return strings.ReplaceAll(string(b), "\x00", "")
}

// values reads an array of any shape, with its last index varying fastest.
func (r *scipyReader) values(name string) (v []float64, h npy.Header) {
	r.take(name, func(in *input) (err error) {
		if h, err = numericHeader(in); err != nil {
			return err
		}
		if v, err = zeros(h.Len); err != nil {
			return err
		}
		read := func(dst []float64) error { return h.Type.Read(dst, in) }
		switch {
		case !h.Fortran || len(h.Shape) < 2 || h.Len == 0:
			err = read(v)
		case len(h.Shape) == 2:
			err = (&Matrix{Rows: h.Shape[0], Cols: h.Shape[1], Dense: v}).fillByColumns(read)
		default:
			err = errors.New("blocks in Fortran order are not supported: convert the matrix with tocsr()")
		}
		if err != nil {
			return err
		}
		return in.end()
	})
	return v, h
}

func (r *scipyReader) indices(name string) []int {
	v, _ := r.values(name)
	if r.err != nil {
		return nil
	}
	var index []int
	if index, r.err = grow(index, len(v)); r.err != nil {
		return nil
	}
	for _, x := range v {
		if x != math.Trunc(x) || math.Abs(x) >= 1<<53 {
			r.err = fmt.Errorf("array %s: %v is not an index", name, x)
			return nil
		}
		index = append(index, int(x))
	}
	return index
}

func (r *scipyReader) coordinates() {
	r.m.Value = r.data
	if r.z.has("coords") && !r.z.has("row") { // beside row, they are those of the nodes
		both := r.indices("coords")
		if r.vector {
			r.m.Row, r.m.Col = make([]int, len(both)), both
			return
		}
		r.m.Row, r.m.Col = slices.Clip(both[:len(both)/2]), both[len(both)/2:]
		return
	}
	r.m.Row, r.m.Col = r.indices("row"), r.indices("col")
}

// square reads a square matrix that is stored line by line, and leaves it in
// compressed rows. A large Hessian then takes no more memory than its file.
func (r *scipyReader) square(byColumns bool) {
	n, start := r.m.Rows, r.indices("indptr")
	h := &sparse.CSR{Rows: n, Cols: n, Start: start, Value: r.data}
	if !r.requireLines(start, n, len(r.data), len(r.data)) {
		return
	}
	r.take("indices", func(in *input) error { return readColumns(in, h, byColumns) })
	if r.err == nil && byColumns {
		if r.err = mem.Check("the matrix", sparse.EntryBytes*float64(len(h.Value))); r.err == nil {
			h = h.Transpose()
		}
	}
	r.m.RowStart, r.m.ColIndex, r.m.Value = h.Start, h.Index, h.Value
}

// readColumns reads h.Index, a little at a time.
func readColumns(in *input, h *sparse.CSR, transposed bool) error {
	header, err := numericHeader(in)
	if err == nil && header.Len != len(h.Value) {
		err = errors.New(damaged + linesDiffer)
	}
	if err = cmp.Or(err, mem.Check("the matrix", 4*float64(len(h.Value)))); err != nil {
		return err
	}
	h.Index = mem.Make[int32](len(h.Value))[:0]
	buffer := make([]float64, min(header.Len, 1<<16))
	for len(h.Index) < header.Len {
		part := buffer[:min(len(buffer), header.Len-len(h.Index))]
		if err := header.Type.Read(part, in); err != nil {
			return err
		}
		for _, x := range part {
			if x != math.Trunc(x) || math.Abs(x) >= 1<<53 {
				return fmt.Errorf("%v is not an index", x)
			}
			if k := len(h.Index); x < 0 || x >= float64(h.Cols) {
				e := entry{sort.SearchInts(h.Start, k+1) - 1, int(x), h.Value[k]}
				if transposed {
					e.row, e.col = e.col, e.row
				}
				return fmt.Errorf("the matrix is %d x %d, but %v", h.Rows, h.Cols, e)
			}
			h.Index = append(h.Index, int32(x))
		}
	}
	return in.end()
}

const (
	damaged     = "damaged sparse matrix: "
	linesDiffer = "indptr and indices do not match the shape and the data"
)

// requireLines requires that start cuts the entries and their indices into lines.
func (r *scipyReader) requireLines(start []int, lines, entries, indices int) bool {
	return r.require(len(start) == lines+1 && start[0] == 0 && start[lines] == entries && slices.IsSorted(start) && indices == entries, linesDiffer)
}

// compressed returns both indices of entries that are stored line by line.
func (r *scipyReader) compressed(lines, entries int) (major, minor []int) {
	start, minor := r.indices("indptr"), r.indices("indices")
	if !r.requireLines(start, lines, entries, len(minor)) {
		return nil, nil
	}
	if major, r.err = grow(major, entries); r.err != nil {
		return nil, nil
	}
	for i, end := range start[1:] {
		for len(major) < end {
			major = append(major, i)
		}
	}
	return major, minor
}

// blocks reads compressed rows whose entries are dense blocks.
func (r *scipyReader) blocks() {
	if !r.require(len(r.dims) == 3 && r.dims[1] > 0 && r.dims[2] > 0, "the data are not a list of blocks") {
		return
	}
	height, width := r.dims[1], r.dims[2]
	row, col := r.compressed(r.m.Rows/height, r.dims[0])
	if !r.require(!slices.ContainsFunc(col, func(j int) bool { return j < 0 || j >= r.m.Cols }), "a block is outside the matrix") {
		return
	}
	if r.err = r.m.reserve(len(r.data)); r.err != nil {
		return
	}
	for k, v := range r.data {
		block := k / (height * width)
		r.m.add(row[block]*height+k/width%height, col[block]*width+k%width, v)
	}
}

// diagonals reads data[d][j] as the entry (j − offsets[d], j). What falls
// outside the matrix is padding.
func (r *scipyReader) diagonals() {
	offsets := r.indices("offsets")
	if !r.require(len(r.dims) == 2 && r.dims[0] == len(offsets), "the data do not have a row for each offset") {
		return
	}
	if r.err = r.m.reserve(len(r.data)); r.err != nil {
		return
	}
	for k, v := range r.data {
		j := k % r.dims[1]
		if i := j - offsets[k/r.dims[1]]; i >= 0 && i < r.m.Rows && j < r.m.Cols && v != 0 {
			r.m.add(i, j, v)
		}
	}
}
