package block

import (
	"errors"
	"slices"

	"github.com/carom/carom/internal/compute/team"
)

// pollRows is how many rows are formed between looks at the team's context.
const pollRows = 64

// ErrTooDense reports a product with more blocks than its limit.
var ErrTooDense = errors.New("the coarse matrix has too many entries")

// Galerkin returns PᵀAP. It carries each row of Pᵀ through A and then through P
// (Gustavson's method), so no partial product is stored. It fails with
// ErrTooDense if the result has more than limit blocks.
func Galerkin(t *team.Team, a, p *Matrix, pT *Transpose, limit int) (*Matrix, error) {
	coarse := &Matrix{Pattern: Pattern{Rows: p.Cols, Cols: p.Cols}, R: p.C, C: p.C}
	var err error
	if coarse.Start, err = countGalerkin(t, &a.Pattern, &p.Pattern, &pT.Pattern, limit); err != nil {
		return nil, err
	}
	if err := coarse.Allocate(); err != nil {
		return nil, err
	}
	t.For(p.Cols, pT.RowCost()*a.Cost(), func(_, lo, hi int) {
		left, whole := newAccumulator(a.Cols, p.C, a.C), newAccumulator(p.Cols, p.C, p.C)
		for i := lo; i < hi && (i%pollRows != 0 || t.Err() == nil); i++ {
			left.addTransposed(p, pT.Row(i), pT.Place[pT.Start[i]:], a)
			whole.addProduct(left, p)
			whole.moveTo(coarse, i)
		}
	})
	return coarse, t.Err()
}

// countGalerkin returns where each row of PᵀAP starts.
func countGalerkin(t *team.Team, a, p, pT *Pattern, limit int) ([]int, error) {
	start := make([]int, p.Cols+1)
	t.For(p.Cols, pT.RowCost()*a.RowCost(), func(_, lo, hi int) {
		left, whole := newUnion(a.Cols), newUnion(p.Cols)
		for i, blocks := lo, 0; i < hi && blocks <= limit && (i%pollRows != 0 || t.Err() == nil); i++ {
			start[i+1] = len(whole.of(p, left.of(a, pT.Row(i))))
			blocks += start[i+1]
		}
	})
	for i := range p.Cols {
		start[i+1] += start[i]
	}
	if start[p.Cols] > limit {
		return nil, ErrTooDense
	}
	return start, t.Err()
}

// A union collects the columns of several rows.
type union struct {
	seen   []uint8 // by column: one if it is listed
	listed []int32
}

func newUnion(cols int) union { return union{make([]uint8, cols), make([]int32, cols+1)} }

// of returns the columns of some rows of a, which last until the next call. Whether
// one is new cannot be predicted, so each is written down and only sometimes counted.
func (u union) of(a *Pattern, rows []int32) []int32 {
	count := 0
	for _, i := range rows {
		for _, j := range a.Row(int(i)) {
			u.listed[count] = j
			count += int(1 - u.seen[j])
			u.seen[j] = 1
		}
	}
	for _, j := range u.listed[:count] {
		u.seen[j] = 0
	}
	return u.listed[:count]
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

// moveTo stores the row as row i of a, which has room for just that, and empties it.
func (s *accumulator) moveTo(a *Matrix, i int) {
	if s.count == 0 {
		return
	}
	columns := a.Row(i)
	copy(columns, s.listed[1:])
	slices.Sort(columns)
	values, stride := a.Values(i)
	for k, j := range columns {
		sum := s.block(int(s.slot[j]))
		for r := range s.r {
			for c := range s.c {
				values[r*stride+k*s.c+c] = sum[c*s.height+r]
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
