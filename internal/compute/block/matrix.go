// Package block stores sparse matrices of small dense blocks, such as a mesh
// with several unknowns at each node gives: in double precision for products and
// Galerkin's coarse matrices, and in single precision for smoothing.
package block

//go:generate go run -C ../kernel/gen ./block -pkg block -out ../../block/kernels_amd64.s -stubs ../../block/kernels_vectorised.go -neon ../../block/kernels_arm64.s

import (
	"slices"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
)

// MaxSize is the most rows or columns in a block.
const MaxSize = 8

// A Pattern lists where a matrix has blocks: row i has them in the ascending
// columns Index[Start[i]:Start[i+1]].
type Pattern struct {
	Rows, Cols int
	Start      []int
	Index      []int32
}

// Row returns a view of the columns in row i.
func (p *Pattern) Row(i int) []int32 { return p.Index[p.Start[i]:p.Start[i+1]] }

// RowCost returns the number of blocks in an average row, and one more.
func (p *Pattern) RowCost() int { return 1 + len(p.Index)/max(p.Rows, 1) }

// A Transpose is the pattern of a matrix's transpose.
type Transpose struct {
	Pattern
	Place []int32 // of each block in its row of the original
}

// Transpose returns the pattern of the transpose.
func (p *Pattern) Transpose() *Transpose {
	t := &Transpose{Pattern{p.Cols, p.Rows, make([]int, p.Cols+2), mem.Make[int32](len(p.Index))}, mem.Make[int32](len(p.Index))}
	for _, j := range p.Index {
		t.Start[j+2]++
	}
	for j := range p.Cols {
		t.Start[j+2] += t.Start[j+1]
	}
	for i := range p.Rows {
		for k, j := range p.Row(i) {
			at := t.Start[j+1]
			t.Index[at], t.Place[at], t.Start[j+1] = int32(i), int32(k), at+1
		}
	}
	t.Start = t.Start[:p.Cols+1]
	return t
}

// A Matrix has blocks of R × C values. They lie as in compressed scalar rows, so
// a sparse.CSR whose blocks are full is a Matrix without a copy of its values.
type Matrix struct {
	Pattern
	R, C  int
	Value []float64
}

// Values returns a view of row i. Entry (r, c) of its block k is at r*stride + k*C + c.
func (a *Matrix) Values(i int) (values []float64, stride int) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Value[lo*a.R*a.C : hi*a.R*a.C], (hi - lo) * a.C
}

// Block copies block k of row i to dst, by rows.
func (a *Matrix) Block(dst []float64, i, k int) {
	values, stride := a.Values(i)
	for r := range a.R {
		for c, v := range values[r*stride+k*a.C:][:a.C] {
			dst[r*a.C+c] = v
		}
	}
}

// Cost returns the work of passing over an average row, as for team.For.
func (a *Matrix) Cost() int { return a.RowCost() * a.R * a.C }

// View returns the square matrix a in blocks of the given size, sharing its
// values, or nil unless all those blocks are full.
func View(a *sparse.CSR, size int) *Matrix {
	if size == 1 {
		return &Matrix{Pattern{a.Rows, a.Cols, a.Start, a.Index}, 1, 1, a.Value}
	}
	if a.Rows%size != 0 || len(a.Index)%(size*size) != 0 {
		return nil
	}
	nodes := a.Rows / size
	for i := range nodes {
		if !isFull(a, i, size) {
			return nil
		}
	}
	p := Pattern{nodes, nodes, mem.Make[int](nodes + 1), mem.Make[int32](len(a.Index) / (size * size))[:0]}
	for i := range nodes {
		first, _ := a.Row(i * size)
		for k := 0; k < len(first); k += size {
			p.Index = append(p.Index, first[k]/int32(size))
		}
		p.Start[i+1] = len(p.Index)
	}
	return &Matrix{p, size, size, a.Value}
}

// isFull reports whether a stores every entry of the blocks in block row i.
func isFull(a *sparse.CSR, i, size int) bool {
	first, _ := a.Row(i * size)
	if len(first)%size != 0 {
		return false
	}
	for k := 0; k < len(first); k += size {
		if first[k]%int32(size) != 0 || first[k+size-1] != first[k]+int32(size-1) {
			return false
		}
	}
	for r := 1; r < size; r++ {
		if index, _ := a.Row(i*size + r); !slices.Equal(index, first) {
			return false
		}
	}
	return true
}

// FromCSR returns the square matrix a in blocks of a size that divides its
// order. It copies the values only if it must pad some block with zeros.
func FromCSR(a *sparse.CSR, size int) (*Matrix, error) {
	if m := View(a, size); m != nil {
		return m, nil
	}
	m := &Matrix{Pattern: PatternOf(a, size), R: size, C: size}
	if err := m.Allocate(); err != nil {
		return nil, err
	}
	for i := range a.Rows {
		columns, k := m.Row(i/size), 0
		values, stride := m.Values(i / size)
		index, value := a.Row(i)
		for e, j := range index {
			for j >= (columns[k]+1)*int32(size) {
				k++
			}
			values[i%size*stride+(k-int(columns[k]))*size+int(j)] = value[e]
		}
	}
	return m, nil
}

// PatternOf returns the blocks that the square matrix a touches, for a size that divides its order.
func PatternOf(a *sparse.CSR, size int) Pattern {
	if m := View(a, size); m != nil {
		return m.Pattern
	}
	nodes := a.Rows / size
	p := Pattern{Rows: nodes, Cols: nodes, Start: mem.Make[int](nodes + 1)}
	for i := range nodes {
		p.Index = appendColumns(p.Index, a, i, size)
		p.Start[i+1] = len(p.Index)
	}
	return p
}

// appendColumns appends the ascending block columns that block row i of a touches.
func appendColumns(columns []int32, a *sparse.CSR, i, size int) []int32 {
	before := len(columns)
	for _, j := range a.Index[a.Start[i*size]:a.Start[(i+1)*size]] {
		if j /= int32(size); len(columns) == before || columns[len(columns)-1] != j {
			columns = append(columns, j)
		}
	}
	slices.Sort(columns[before:])
	return columns[:before+len(slices.Compact(columns[before:]))]
}

// Allocate gives a zero values for the blocks that Start counts, and room for
// their columns if it has none. It fails if they would not fit in memory.
func (a *Matrix) Allocate() error {
	blocks := a.Start[a.Rows]
	if err := mem.Check("a sparse matrix", float64(blocks)*float64(4+8*a.R*a.C)); err != nil {
		return err
	}
	if a.Value = mem.Make[float64](blocks * a.R * a.C); a.Index == nil {
		a.Index = mem.Make[int32](blocks)
	}
	return nil
}
