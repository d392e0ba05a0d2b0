package recovery

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/mem"
)

const (
	// Decisions are taken on so many random rows. The sparse part reaches up to fewRows of them.
	rowSamples, fewRows = 1000, 300
	// invisible is the share of the largest response that an FFT leaves in every row.
	invisible = 1e-14
)

// SparsePart returns H without a dense term, such as a constraint's penalty or a weak
// nonlocal force, and reports whether that is all of H. A term of low rank is
// subtracted from each product, a faint one is left to count as noise, and any other
// is an error. The rowLength is zero if it is unknown. A sparse H takes one product.
//
// It rests on this: a product with a few unit vectors shows, in all but a few
// rows, the dense term alone.
func (h Operator) SparsePart(rowLength float64) (part Operator, whole bool, err error) {
	s := newSampler(h, rowLength)
	first, err := s.next()
	if err != nil || s.backgrounds[0] == 0 {
		return h, true, err
	}
	if err := mem.Check(task, 8*2*(maxRank+1)*float64(h.Space.Len())); err != nil {
		return h, false, err
	}
	term, err := s.lowRank(first)
	if term != nil {
		s.h, s.backgrounds = h.minus(term), nil
		_, err = s.next()
	}
	if err != nil {
		return h, false, err
	}
	slices.Sort(s.backgrounds) // one sample may have met a dense column
	if s.h.background = s.backgrounds[len(s.backgrounds)/2]; !(s.h.background <= maxNoise) {
		return h, false, fmt.Errorf("%w: it has a dense term that is neither faint nor of rank %d or less", ErrNotSparse, maxRank)
	}
	return s.h, term == nil && s.h.background == 0, nil
}

// A sample is the product y of the scaled H with a sum of a few unit vectors.
type sample struct {
	columns []int
	weights []float64
	y       []float64
}

// A sampler takes samples of an operator.
type sampler struct {
	h           Operator
	columns     int   // in each sample
	sampledRows []int // rows
	random      *rand.Rand
	backgrounds []float64 // of the samples so far
}

func newSampler(h Operator, rowLength float64) *sampler {
	n := h.Space.Len()
	s := &sampler{h: h, sampledRows: make([]int, rowSamples), random: rand.New(rand.NewPCG(2, 2))}
	// Several columns meet a term that only some rows have, and must still reach few rows.
	s.columns = min(3+n/10000, 1+n/int(1+50*rowLength), 8)
	for k := range s.sampledRows {
		s.sampledRows[k] = s.random.IntN(n)
	}
	return s
}

func (s *sampler) next() (sample, error) {
	space, n := s.h.Space, s.h.Space.Len()
	x, p := space.Borrow(), sample{y: mem.Make[float64](n)}
	defer space.Return(x)
	space.Fill(x, 0)
	for range s.columns {
		j, w := s.random.IntN(n), weight(s.random.Uint64(), 0)
		x[j] += w
		p.columns, p.weights = append(p.columns, j), append(p.weights, w)
	}
	err := s.h.scaled(p.y, x)
	s.backgrounds = append(s.backgrounds, s.background(p.y))
	return p, err
}

// background returns about how much the dense term of a sample adds to a row's
// product with a random vector, relative to the largest entries.
func (s *sampler) background(y []float64) float64 {
	var sizes []float64
	largest := floats.Norm(y, math.Inf(1))
	for _, i := range s.sampledRows {
		if size := math.Abs(y[i]) / largest; size > invisible {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) <= fewRows {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2] * math.Sqrt(float64(len(y))/float64(s.columns))
}
