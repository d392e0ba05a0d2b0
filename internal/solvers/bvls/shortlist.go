package bvls

import "github.com/carom/carom/internal/compute/gemm"

const (
	// shortlistSize is the most variables on a shortlist. A problem with under
	// three times as many has none.
	shortlistSize = 32

	// A shortlist is used up when its slopes have fallen to this share of the
	// best that it began with.
	shortlistFloor = 0.05
)

// A shortlist holds a few promising variables with their columns, so that most
// steps price only those. Neighbouring columns are often alike, and freeing one
// then spoils the slopes of the rest. So each comes from its own stretch of A.
type shortlist struct {
	variables []int
	columns   gemm.Matrix
	descent   [shortlistSize]float64
	floor     float64
}

// draw fills the list with variables whose slopes are above floor.
func (l *shortlist) draw(p *pricer, f *face, floor float64) {
	l.variables, l.floor = l.variables[:0], floor
	n := len(p.descent)
	for i := range shortlistSize {
		if j, slope := p.best(n*i/shortlistSize, n*(i+1)/shortlistSize); slope > floor {
			f.a.Column(l.columns.Column(len(l.variables), f.m), j)
			l.variables = append(l.variables, j)
		}
	}
}

// best prices the list for the residual v and the linear term, which may be nil.
// It returns the variable with the steepest slope, or −1 if the list is used up.
func (l *shortlist) best(p *pricer, f *face, v, linear []float64) int {
	f.blas.InnerVec(l.descent[:len(l.variables)], l.columns, v[:f.m])
	best, steepest := -1, l.floor
	for i, j := range l.variables {
		if p.descent[j] = l.descent[i]; linear != nil {
			p.descent[j] -= linear[j]
		}
		if f.damping > 0 && f.rowOf[j] != 0 {
			p.descent[j] += f.damping * v[f.rowOf[j]]
		}
		if _, slope := p.best(j, j+1); slope > steepest {
			best, steepest = j, slope
		}
	}
	return best
}
