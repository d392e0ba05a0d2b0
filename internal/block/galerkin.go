package block

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/carom/carom/internal/team"
)

// pieceRows is the number of rows of a product that are formed and kept together.
const pieceRows = 64

// ErrTooDense reports a product with more blocks than its limit.
var ErrTooDense = errors.New("the coarse matrix has too many entries")

// A piece holds consecutive rows of a matrix, until all their lengths are known.
type piece struct {
	index []int32
	value []float64
}

// Galerkin returns PᵀAP. It carries each row of Pᵀ through A and then through P
// (Gustavson's method), so no partial product is stored. It fails with
// ErrTooDense if the result has more than limit blocks.
func Galerkin(t *team.Team, a, p *Matrix, pT *Transpose, limit int) (*Matrix, error) {
	coarse := &Matrix{Pattern: Pattern{Rows: p.Cols, Cols: p.Cols, Start: make([]int, p.Cols+1)}, R: p.C, C: p.C}
	pieces := make([]piece, (p.Cols+pieceRows-1)/pieceRows)
	var blocks atomic.Int64
	t.For(len(pieces), pieceRows*a.Cost(), func(_, first, end int) {
		left, whole := newAccumulator(a.Cols, p.C, a.C), newAccumulator(p.Cols, p.C, p.C)
		var rows piece
		for k := first; k < end && blocks.Load() <= int64(limit) && t.Err() == nil; k++ {
			rows = piece{rows.index[:0], rows.value[:0]}
			for i := k * pieceRows; i < min((k+1)*pieceRows, p.Cols); i++ {
				left.addTransposed(p, pT.Row(i), pT.Place[pT.Start[i]:], a)
				whole.addProduct(left, p)
				coarse.Start[i+1] = whole.count
				whole.moveTo(&rows)
			}
			pieces[k] = piece{slices.Clone(rows.index), slices.Clone(rows.value)}
			blocks.Add(int64(len(rows.index)))
		}
	})
	if err := t.Err(); err != nil {
		return nil, err
	}
	if blocks.Load() > int64(limit) {
		return nil, ErrTooDense
	}
	return coarse, coarse.join(pieces)
}

// join stores the pieces in a, whose Start holds the length of each row.
func (a *Matrix) join(pieces []piece) error {
	for i := range a.Rows {
		a.Start[i+1] += a.Start[i]
	}
	if err := a.Allocate(); err != nil {
		return err
	}
	for k, rows := range pieces {
		at := a.Start[k*pieceRows]
		copy(a.Index[at:], rows.index)
		copy(a.Value[at*a.R*a.C:], rows.value)
	}
	return nil
}

// An accumulator sums blocks of r × c into one sparse row. It stores a block by
// columns, each padded to a height of whole vectors.
type accumulator struct {
	r, c, height int
	count        int       // of the blocks so far, which are numbered from one
	slot         []int32   // each column's block, or zero
	listed       []int32   // each block's column
	sum          []float64 // the blocks
}

func newAccumulator(cols, r, c int) *accumulator {
	const lanes = 4
	s := &accumulator{r: r, c: c, height: (r + lanes - 1) / lanes * lanes, slot: make([]int32, cols)}
	if r == 1 {
		s.height = 1
	}
	return s
}

// block returns block k, counted from one.
func (s *accumulator) block(k int) []float64 { return s.sum[k*s.height*s.c:][:s.height*s.c] }

// add adds W times row i of a, for W stored like a block.
func (s *accumulator) add(w []float64, a *Matrix, i int) {
	index := a.Row(i)
	if len(index) == 0 {
		return
	}
	if need := s.count + len(index) + 1; need > len(s.listed) {
		s.listed = append(s.listed, make([]int32, need)...)
		s.sum = append(s.sum, make([]float64, need*s.height*s.c)...)
	}
	values, stride := a.Values(i)
	if !s.addVectorised(w, a.R, index, values, stride) {
		s.addPortable(w, a.R, index, values, stride)
	}
}

// addPortable is add for a W with depth columns.
func (s *accumulator) addPortable(w []float64, depth int, index []int32, values []float64, stride int) {
	for k, j := range index {
		if s.slot[j] == 0 {
			s.count++
			s.slot[j], s.listed[s.count] = int32(s.count), j
		}
		if s.height*s.c*depth == 1 {
			s.sum[s.slot[j]] += w[0] * values[k]
			continue
		}
		sum := s.block(int(s.slot[j]))
		for d := range depth {
			column := w[d*s.height:][:s.r]
			for c, v := range values[d*stride+k*s.c:][:s.c] {
				to := sum[c*s.height:][:len(column)]
				for r, weight := range column {
					to[r] += weight * v
				}
			}
		}
	}
}

// addTransposed adds Bᵀ times row i of a for each of the rows i, where B is the
// block at the given place in row i of p.
func (s *accumulator) addTransposed(p *Matrix, rows, place []int32, a *Matrix) {
	var w [MaxSize * MaxSize]float64
	for k, i := range rows {
		if p.R*p.C == 1 {
			s.add(p.Value[p.Start[i]+int(place[k]):], a, int(i))
			continue
		}
		values, stride := p.Values(int(i))
		for r := range p.R {
			for c, v := range values[r*stride+int(place[k])*p.C:][:p.C] {
				w[r*s.height+c] = v
			}
		}
		s.add(w[:], a, int(i))
	}
}

// addProduct adds the row in left times a, and empties left.
func (s *accumulator) addProduct(left *accumulator, a *Matrix) {
	for k := 1; k <= left.count; k++ {
		s.add(left.block(k), a, int(left.listed[k]))
	}
	left.empty()
}

// moveTo appends the row to rows, in the layout of a Matrix, and empties it.
func (s *accumulator) moveTo(rows *piece) {
	if s.count == 0 {
		return
	}
	columns := s.listed[1 : s.count+1]
	slices.Sort(columns)
	rows.index = append(rows.index, columns...)
	for r := range s.r {
		for _, j := range columns {
			sum := s.block(int(s.slot[j]))
			for c := range s.c {
				rows.value = append(rows.value, sum[c*s.height+r])
			}
		}
	}
	s.empty()
}

func (s *accumulator) empty() {
	if s.count == 0 {
		return
	}
	for _, j := range s.listed[1 : s.count+1] {
		s.slot[j] = 0
	}
	clear(s.sum[:(s.count+1)*s.height*s.c])
	s.count = 0
}
