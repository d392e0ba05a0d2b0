package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
)

// pivotRatio is how much worse than the best a chosen column may be.
const pivotRatio = 8

// A selector chooses the first face among candidates whose columns may be
// dependent. Taking them in order would make x needlessly huge, so it pivots. It
// does so by sweeps, which keeps the work in matrix products: each takes the
// columns that leave R⁻¹ below a threshold, and the next has a higher one.
type selector struct {
	panel   panel
	waiting []candidate
	// estimate solves Rᵀy = z, for signs z that make y large. As in LINPACK, each
	// element shows the size of a column of R⁻¹.
	estimate []float64
}

type candidate struct {
	variable int
	growth   float64 // the size of its column of R⁻¹, when last tried; it seldom falls
}

// offer adds a candidate for the next fill.
func (s *selector) offer(j int) { s.waiting = append(s.waiting, candidate{j, 1}) }

// fill gives an empty face as many candidates as keep its condition number
// below limit. The residual must be split afterwards.
func (s *selector) fill(f *face, limit float64) {
	s.estimate = s.estimate[:0]
	for least := 1.0; least < limit; {
		s.sweep(f, min(pivotRatio*least, limit))
		least = math.Inf(1)
		for _, c := range s.waiting {
			least = min(least, c.growth)
		}
	}
	s.waiting = s.waiting[:0]
}

// sweep frees the candidates whose growth is below the threshold.
func (s *selector) sweep(f *face, threshold float64) {
	var batch [panelWidth]*candidate
	count := 0
	for i := range s.waiting {
		if s.waiting[i].growth < threshold {
			batch[count] = &s.waiting[i]
			count++
		}
		if count == panelWidth || count > 0 && i == len(s.waiting)-1 {
			s.try(f, batch[:count], threshold)
			count = 0
		}
	}
}

// try frees those of a batch whose growth is below the threshold, and updates that
// of the others. It sets the growth of one that it is done with to +Inf.
func (s *selector) try(f *face, batch []*candidate, threshold float64) {
	for _, c := range batch {
		c.growth = math.Inf(1)
	}
	if f.k == f.maxFree || f.k == f.rows && f.damping == 0 {
		return
	}
	for _, c := range batch {
		f.damp(c.variable)
	}
	f.makeRoom(0, len(batch))
	for i, c := range batch {
		f.load(f.column(f.k+i), c.variable)
	}
	s.panel.project(&f.factor, len(batch))
	for i, c := range batch {
		length := s.panel.lengths[i]
		growth := length / s.panel.rests[i]
		if growth < threshold && f.k < f.maxFree {
			rest := s.panel.prepare(&f.factor, i)
			sum := gemm.Dot(f.h[:f.k], s.estimate)
			if growth = (math.Abs(sum) + length) / rest; growth < threshold {
				f.accept(rest, length)
				f.record(c.variable, length, 0)
				s.estimate = append(s.estimate, math.Copysign(growth, -sum))
			}
		}
		if growth >= threshold {
			c.growth = growth
		}
	}
}
