package block

import "github.com/carom/carom/internal/compute/mem"

// A Single is a matrix of R × C blocks in single precision. Each block is stored
// whole and by columns, so that a column is one vector.
type Single struct {
	Pattern
	R, C  int
	value []float32
}

// NewSingle returns a matrix of zeros with the given pattern.
func NewSingle(p Pattern, r, c int) *Single {
	return &Single{p, r, c, padded(len(p.Index) * r * c)}
}

// padded returns n zeros, after which a whole vector may be read.
func padded(n int) []float32 { return mem.Make[float32](n + MaxSize)[:n] }

// Block returns a view of the block whose column is Index[k].
func (s *Single) Block(k int) []float32 { return s.value[k*s.R*s.C:][:s.R*s.C] }

// SetScaled sets the blocks of s from Index[at] on to blocks from to to-1 in row i of
// diag(rowScale)·A·diag(columnScale).
func (s *Single) SetScaled(at int, a *Matrix, i, from, to int, rowScale, columnScale []float64) {
	columns, dst := a.Row(i)[from:to], s.value[at*s.R*s.C:]
	if s.R*s.C == 1 {
		scale, values, dst := rowScale[i], a.Value[a.Start[i]+from:][:len(columns)], dst[:len(columns)]
		for k, j := range columns {
			dst[k] = float32(values[k] * scale * columnScale[j])
		}
		return
	}
	values, stride := a.Values(i)
	height, width := s.R, s.C
	for r, scale := range rowScale[i*height:][:height] {
		row, at := values[r*stride+from*width:], r
		for k, j := range columns {
			for c, other := range columnScale[int(j)*width:][:width] {
				dst[at] = float32(row[k*width+c] * scale * other)
				at += height
			}
		}
	}
}

// Transposed returns the transpose of s, whose pattern is given.
func (s *Single) Transposed(pattern *Transpose) *Single {
	t := NewSingle(pattern.Pattern, s.C, s.R)
	for at, i := range t.Index {
		from := s.Start[i] + int(pattern.Place[at])
		if s.R*s.C == 1 {
			t.value[at] = s.value[from]
			continue
		}
		own, mirror := s.Block(from), t.Block(at)
		for c := range s.C {
			for r, v := range own[c*s.R:][:s.R] {
				mirror[r*s.C+c] = v
			}
		}
	}
	return t
}

// Entries returns the number of values stored.
func (s *Single) Entries() int { return len(s.value) }

// A Diagonal is a block-diagonal matrix, stored as a Single is. Its zero value
// stands for the identity.
type Diagonal struct {
	area  int
	value []float32
}

// NewDiagonal returns n square blocks of zeros.
func NewDiagonal(n, size int) Diagonal { return Diagonal{size * size, padded(n * size * size)} }

// Block returns a view of block i.
func (d Diagonal) Block(i int) []float32 { return d.value[i*d.area:][:d.area] }

// A Sweep sets, for one block row i after another,
//
//	Dstᵢ = Addᵢ + Dᵢ(Bᵢ − Σⱼ Aᵢⱼ Xⱼ).
//
// Add and B may be nil, for zero. Dst may be any of the other vectors, so this is
// a product, a residual or a triangular solve. Numbers too small for single
// precision's normal range may become zero.
type Sweep struct {
	A              *Single
	D              Diagonal
	Dst, Add, B, X []float32
	Backward       bool
}

// Run sweeps over rows lo to hi-1.
func (s *Sweep) Run(lo, hi int) {
	switch {
	case lo >= hi || s.runVectorised(lo, hi):
	case s.Backward:
		s.runPortable(hi-1, lo-1, -1)
	default:
		s.runPortable(lo, hi, 1)
	}
}

func (s *Sweep) runPortable(first, end, step int) {
	a, size := s.A, s.A.R
	for i := first; i != end; i += step {
		var residual, result [MaxSize]float32
		a.subtractRow(&residual, i, s.X)
		for r := range size {
			if s.B != nil {
				residual[r] += s.B[i*size+r]
			}
			if s.Add != nil {
				result[r] = s.Add[i*size+r]
			}
		}
		for c, v := range residual[:size] {
			if s.D.value == nil {
				result[c] += v
				continue
			}
			for r, d := range s.D.Block(i)[c*size:][:size] {
				result[r] += d * v
			}
		}
		for r, v := range result[:size] {
			s.Dst[i*size+r] = v
		}
	}
}

// subtractRow sets y to −Σⱼ Aᵢⱼ xⱼ, three rows at a time where it can.
func (s *Single) subtractRow(y *[MaxSize]float32, i int, x []float32) {
	index, values := s.Row(i), s.value[s.Start[i]*s.R*s.C:cap(s.value)]
	if s.R*s.C == 1 {
		var sum float32
		for k, j := range index {
			sum -= values[k] * x[j]
		}
		y[0] = sum
		return
	}
	for r := 0; r < s.R; r += 3 {
		var sum0, sum1, sum2 float32 // those past the block's last row are not used
		at := r
		for _, j := range index {
			for _, v := range x[int(j)*s.C:][:s.C] {
				column := (*[3]float32)(values[at:])
				sum0, sum1, sum2 = sum0-column[0]*v, sum1-column[1]*v, sum2-column[2]*v
				at += s.R
			}
		}
		copy(y[r:], []float32{sum0, sum1, sum2})
	}
}
