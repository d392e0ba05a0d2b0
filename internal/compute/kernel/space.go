package kernel

import (
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// Block is the number of elements in one piece of a reduction.
const Block = 4096

// A Space runs kernels over vectors of one length on a team's threads, and
// lends out work vectors. Its methods do not allocate, apart from Borrow when
// it has nothing to lend. One goroutine uses it at a time.
//
// Wherever a kernel only reads a vector, a Tile may stand for it.
type Space struct {
	Team         *team.Team
	n            int
	first, total int // this rank's first index, and the length over all ranks
	idle         [][]float64

	// The call in progress.
	vectors [10][]float64
	scalars [8]float64
	block   func(s *Space, lo, hi int, out *team.Values)
	reducer team.Reducer
}

// NewSpace returns the space of vectors of which this rank holds n elements.
func NewSpace(t *team.Team, n int) *Space {
	s := &Space{Team: t, n: n}
	s.first, s.total = t.Count(n)
	s.reducer = s.runBlocks
	return s
}

// Len returns the length of the space's vectors on this rank.
func (s *Space) Len() int { return s.n }

// First returns the index, in the whole vector, of this rank's first element.
func (s *Space) First() int { return s.first }

// Total returns the length of the whole vector. Whatever steers a solve must
// depend on this, not on Len, or the ranks would part ways.
func (s *Space) Total() int { return s.total }

// Borrow returns a vector with arbitrary contents.
func (s *Space) Borrow() []float64 {
	if len(s.idle) == 0 {
		return mem.Make[float64](s.n)
	}
	v := s.idle[len(s.idle)-1]
	s.idle = s.idle[:len(s.idle)-1]
	return v
}

// Return hands vectors to the space for lending. It cuts a long one into as
// many as fit, so that a coarse grid can work in a fine grid's idle vectors.
func (s *Space) Return(vectors ...[]float64) {
	for _, v := range vectors {
		for s.n > 0 && len(v) >= s.n {
			s.idle = append(s.idle, v[:s.n:s.n])
			v = v[s.n:]
		}
	}
}

// Tile returns a stand-in for the vector whose elements all equal value. It is
// one block long, so it stays in cache and costs no memory traffic.
func (s *Space) Tile(value float64) []float64 { return s.Retile(nil, value) }

// Retile is Tile in the storage of an old tile, if that is not nil.
func (s *Space) Retile(tile []float64, value float64) []float64 {
	if tile == nil {
		tile = make([]float64, min(s.n, Block))
	}
	fill(tile, value)
	return tile
}

// Part returns v[lo:hi] of a vector or a tile, for hi - lo up to Block.
func Part[T Float](v []T, lo, hi int) []T {
	if hi > len(v) {
		return v[:hi-lo]
	}
	return v[lo:hi]
}

// At returns element i of a vector or a tile.
func At(v []float64, i int) float64 { return v[min(i, len(v)-1)] }

func (s *Space) run(ops team.Ops, block func(s *Space, lo, hi int, out *team.Values)) team.Values {
	s.block = block
	return s.Team.Reduce((s.n+Block-1)/Block, Block, ops, s.reducer)
}

func (s *Space) runBlocks(_, first int, out []team.Values) {
	for i := range out {
		lo := (first + i) * Block
		s.block(s, lo, min(lo+Block, s.n), &out[i])
	}
}
