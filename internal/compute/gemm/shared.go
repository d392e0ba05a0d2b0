package gemm

import "github.com/carom/carom/internal/compute/team"

const (
	// rowUnit is the fewest rows that a thread takes: whole strips of every
	// kernel, and whole cache lines.
	rowUnit = 24

	// A product with a vector does about two multiplications in the team's unit
	// of work, and one with a matrix about eight.
	vectorRate, matrixRate = 2, 8

	// small is the number of entries below which a product is not offered to the team.
	small = 1 << 15
)

// Shared has the package's products, on the threads of a team. They give the
// same bits as the functions of the same names, and do not allocate.
type Shared struct {
	team                         *team.Team
	c, a, b                      Matrix
	m, n, k                      int
	sub, inner, subVec, innerVec team.Job
}

// Share returns the products on t's threads.
func Share(t *team.Team) *Shared {
	s := &Shared{team: t}
	if t.Size() == 1 {
		return s
	}
	s.sub = func(_, lo, hi int) {
		lo, hi = lo*rowUnit, min(hi*rowUnit, s.m)
		Sub(s.c.From(lo, 0), s.a.From(lo, 0), s.b, hi-lo, s.n, s.k)
	}
	s.inner = func(_, lo, hi int) { Inner(s.c.From(0, lo), s.a, s.b.From(0, lo), s.m, hi-lo, s.k) }
	s.subVec = func(_, lo, hi int) {
		lo, hi = lo*rowUnit, min(hi*rowUnit, s.m)
		SubVec(s.c.Data[lo:hi], s.a.From(lo, 0), s.b.Data)
	}
	s.innerVec = func(_, lo, hi int) { InnerVec(s.c.Data[lo:hi], s.a.From(0, lo), s.b.Data) }
	return s
}

func (s *Shared) alone(entries int) bool { return entries < small || s.team.Size() == 1 }

// Sub sets C ← C − ABᵀ.
func (s *Shared) Sub(c, a, b Matrix, m, n, k int) {
	if s.alone(m * n * min(k, matrixRate)) {
		Sub(c, a, b, m, n, k)
		return
	}
	s.c, s.a, s.b, s.m, s.n, s.k = c, a, b, m, n, k
	s.team.For((m+rowUnit-1)/rowUnit, 1+rowUnit*n*k/matrixRate, s.sub)
}

// Inner sets C = AᵀB.
func (s *Shared) Inner(c, a, b Matrix, m, n, k int) {
	if s.alone(m * n * min(k, 1<<8)) {
		Inner(c, a, b, m, n, k)
		return
	}
	s.c, s.a, s.b, s.m, s.k = c, a, b, m, k
	s.team.For(n, 1+m*k/matrixRate, s.inner)
}

// SubVec sets y ← y − Ax.
func (s *Shared) SubVec(y []float64, a Matrix, x []float64) {
	if s.alone(len(y) * len(x)) {
		SubVec(y, a, x)
		return
	}
	s.c.Data, s.a, s.b.Data, s.m = y, a, x, len(y)
	s.team.For((len(y)+rowUnit-1)/rowUnit, rowUnit*len(x)/vectorRate, s.subVec)
}

// InnerVec sets y = Aᵀx.
func (s *Shared) InnerVec(y []float64, a Matrix, x []float64) {
	if s.alone(len(y) * len(x)) {
		InnerVec(y, a, x)
		return
	}
	s.c.Data, s.a, s.b.Data = y, a, x
	s.team.For(len(y), 1+len(x)/vectorRate, s.innerVec)
}
