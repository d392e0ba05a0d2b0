package amg

import (
	"cmp"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/solvers/ordering"
)

// isScattered reports whether a is large and over a quarter of its blocks lie far
// from the diagonal. In such an order the smoother cannot be shared among threads,
// aggregates come out ragged, and most reads miss the cache.
func isScattered(a *block.Pattern) bool {
	if a.Rows < 2*minChunk {
		return false
	}
	const stride = 17 // between sampled rows; a prime avoids the period of a grid
	reach, far, all := a.Rows/8, 0, 0
	for i := 0; i < a.Rows; i += stride {
		for _, j := range a.Row(i) {
			if all++; int(j) < i-reach || int(j) >= i+reach {
				far++
			}
		}
	}
	return 4*far > all
}

// breadthFirst lists the nodes as a search of each component meets them.
func breadthFirst(a *block.Pattern) []int32 {
	list, seen := mem.Make[int32](a.Rows)[:0], make([]bool, a.Rows)
	visit := func(i int32) {
		if !seen[i] {
			seen[i], list = true, append(list, i)
		}
	}
	for head, seed := 0, int32(0); head < a.Rows; head++ {
		for ; head == len(list); seed++ {
			visit(seed)
		}
		for _, j := range a.Row(int(list[head])) {
			visit(j)
		}
	}
	return list
}

// renumber returns the matrix whose node k is node order[k] of a.
func renumber(t *team.Team, a *block.Matrix, order []int32) (*block.Matrix, error) {
	b := &block.Matrix{Pattern: block.Pattern{Rows: a.Rows, Cols: a.Cols, Start: mem.Make[int](a.Rows + 1)}, R: a.R, C: a.C}
	for k, i := range order {
		b.Start[k+1] = b.Start[k] + len(a.Row(int(i)))
	}
	if err := b.Allocate(); err != nil {
		return nil, err
	}
	place := ordering.Inverse(order)
	t.For(a.Rows, a.Cost(), func(_, lo, hi int) {
		var keys []int64 // each block's new column, above its old place in the row
		for i := lo; i < hi; i++ {
			keys = keys[:0]
			for k, j := range a.Row(int(order[i])) {
				keys = append(keys, int64(place[j])<<32|int64(k))
			}
			slices.Sort(keys)
			from, stride := a.Values(int(order[i]))
			to, _ := b.Values(i)
			for k, key := range keys {
				b.Row(i)[k] = int32(key >> 32)
				for r := range a.R {
					copy(to[r*stride+k*a.C:][:a.C], from[r*stride+int(int32(key))*a.C:])
				}
			}
		}
	})
	return b, nil
}

// gather returns v, which has size values for each node, in an order. A nil order is v's own.
func gather(v []float64, order []int32, size int) []float64 {
	if order == nil {
		return v
	}
	moved := mem.Make[float64](len(v))
	for k, i := range order {
		copy(moved[k*size:][:size], v[int(i)*size:])
	}
	return moved
}

const (
	// Rows are cut into a power of two of chunks, at most maxChunks, of at least
	// minChunk rows. The cut ignores the number of threads, so that the results do too.
	minChunk  = 2048
	maxChunks = 64
)

// A schedule is the order of a Gauss-Seidel sweep: colour by colour, and along
// each chunk of rows. No link joins two chunks of one colour, so threads can
// sweep them at once.
type schedule struct {
	rows, chunk int
	colour      []int   // of each chunk
	chunks      [][]int // of each colour
}

func newSchedule(a *block.Pattern) *schedule {
	count := 1
	for count < maxChunks && a.Rows >= 2*count*minChunk {
		count *= 2
	}
	s := &schedule{rows: a.Rows, chunk: (a.Rows + count - 1) / count, colour: make([]int, count)}
	for k := range count {
		var taken [maxChunks]bool
		lo, hi := s.bounds(k)
		for _, j := range a.Index[a.Start[lo]:a.Start[hi]] {
			if int(j) < lo {
				taken[s.colour[int(j)/s.chunk]] = true
			}
		}
		if s.colour[k] = slices.Index(taken[:], false); s.colour[k] == len(s.chunks) {
			s.chunks = append(s.chunks, nil)
		}
		s.chunks[s.colour[k]] = append(s.chunks[s.colour[k]], k)
	}
	return s
}

// bounds returns the range of rows in a chunk.
func (s *schedule) bounds(k int) (lo, hi int) { return k * s.chunk, min((k+1)*s.chunk, s.rows) }

// run returns −1 if a sweep meets the first of these ascending rows before row i of
// chunk k, +1 if after, and 0 if it is i; and how many follow it in that and in chunk.
func (s *schedule) run(rows []int32, i, k int) (side, length int) {
	j := int(rows[0])
	lo, end := s.bounds(k)
	switch {
	case j == i:
		return 0, 1
	case j < lo || j >= end:
		side, end = cmp.Compare(s.colour[j/s.chunk], s.colour[k]), (j/s.chunk+1)*s.chunk
	case j < i:
		side, end = -1, i
	default:
		side = 1
	}
	for length < len(rows) && int(rows[length]) < end {
		length++
	}
	return side, length
}
