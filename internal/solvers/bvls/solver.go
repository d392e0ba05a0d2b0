package bvls

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// A Problem is all but the right-hand side b. A Solver changes none of its slices.
type Problem struct {
	A Matrix
	// Dense says that a product reads all of A, and a column only its own part.
	Dense bool
	// Norms are the lengths of A's columns. They weigh the multipliers against
	// one another, so estimates will do, but zero must mean a column of zeros.
	Norms   []float64
	Damping float64
	// Linear is e, or nil for a sum of squares. It and the bounds may be tiles, and
	// a nil bound is infinite.
	Linear       []float64
	Lower, Upper []float64
	// MaxFree limits the free variables, and so the memory, unless it is zero.
	MaxFree int
}

// bounds returns those of variable j.
func (p *Problem) bounds(j int) (l, u float64) {
	l, u = math.Inf(-1), math.Inf(1)
	if p.Lower != nil {
		l = kernel.At(p.Lower, j)
	}
	if p.Upper != nil {
		u = kernel.At(p.Upper, j)
	}
	return l, u
}

// A Status says why Run returned.
type Status int

// The statuses.
const (
	Running   Status = iota // the steps ran out, and Run may be called again
	Optimal                 // X is a minimiser, to rounding
	Unbounded               // the objective falls along a ray on which the curvature is lost in rounding
	Full                    // more than MaxFree variables would be free
	Stalled                 // rounding keeps the pivots from making progress, or a value is not finite
)

// A Solver solves one Problem for one b after another. It allocates only when
// more variables become free than ever were.
type Solver struct {
	face     face
	list     *shortlist // nil unless that pays
	selector selector
	pricer   pricer
	linear   []float64
	l, u     []float64
	norms    []float64 // with the damping
	b, x     []float64
	bNorm    float64
	status   Status
	steps    int
	drops    int     // columns removed since the factor was new
	kappa    float64 // ‖R⁻¹‖ if that is known for this face, and otherwise zero
	settled  bool    // x minimises the objective on its face

	floor float64 // a residual this small is rounding error
	gap   float64 // between the updated residual and the true one, when last compared
	least float64 // objective on any face so far
	idle  int     // faces since that fell

	step, change []float64 // to the face's minimiser, in scaled variables; and R·step
	room         []float64 // see reach
	scratch      []float64
}

// New returns a solver that runs on t's threads.
func New(t *team.Team, p Problem) *Solver {
	m, n := p.A.Dims()
	all := make([]float64, 4*n)
	s := &Solver{x: all[:n:n], l: all[n : 2*n], u: all[2*n : 3*n], norms: p.Norms, scratch: make([]float64, m)}
	if p.Linear != nil {
		s.linear = all[3*n:]
	}
	s.setData(p)
	s.face = face{a: p.A, m: m, damping: p.Damping, maxFree: min(n, m+1), r: make([]float64, m)}
	s.face.blas = gemm.Share(t)
	if p.Damping > 0 {
		s.face.maxFree, s.face.rowOf, s.norms = n, make([]int, n), make([]float64, n)
		for j, v := range p.Norms {
			s.norms[j] = math.Hypot(v, p.Damping)
		}
	}
	if p.MaxFree > 0 {
		s.face.maxFree = min(s.face.maxFree, p.MaxFree)
	}
	s.face.reset()
	s.face.makeRoom(0, 1)
	s.pricer = newPricer(n)
	if p.Dense && n >= 3*shortlistSize {
		s.list = &shortlist{columns: allocate(m, shortlistSize)}
	}
	return s
}

// setData copies p's linear term and bounds, and reports whether the bounds are as they were.
func (s *Solver) setData(p Problem) (same bool) {
	for j := range s.linear {
		s.linear[j] = kernel.At(p.Linear, j)
	}
	same = true
	for j := range s.x {
		l, u := p.bounds(j)
		same = same && l == s.l[j] && u == s.u[j]
		s.l[j], s.u[j] = l, u
	}
	return same
}

// X returns the current point, which is feasible. It is the solver's own vector.
func (s *Solver) X() []float64 { return s.x }

// Free returns the number of free variables.
func (s *Solver) Free() int { return s.face.k }

// Steps returns how many steps the current solve has taken. Each frees or
// holds a variable, or ends on the minimiser of a face.
func (s *Solver) Steps() int { return s.steps }

// Start begins a solve for b, which the solver keeps; nil is zero. The
// variables that are strictly inside the box at x are the first free ones. Any
// of those whose column depends on the others starts nearest to zero instead,
// unless x already solves a fit on its face. All do if x is nil.
func (s *Solver) Start(b, x []float64) {
	s.status, s.drops = Running, 0
	limit := s.conditionLimit()
	for j := range s.x {
		from := 0.0
		if x != nil {
			from = x[j]
		}
		if s.place(j, s.clamp(j, from)); s.inside(j) {
			s.selector.offer(j)
		} else if x == nil && s.pricer.includes(j) {
			// Nothing speaks for the candidates, and this variable may do with a
			// small value what they would with huge ones.
			limit = pivotRatio * pivotRatio
		}
	}
	s.face.reset()
	s.selector.fill(&s.face, limit)
	for _, j := range s.face.free {
		s.pricer.exclude(j)
	}
	if x == nil || s.linear != nil || !s.beginInPlace(b) {
		s.placeHeld()
		s.begin(b)
	}
}

// beginInPlace is begin with each held variable where it is. It reports whether that
// is a good start: the face's minimiser to half the digits, with no needless size.
func (s *Solver) beginInPlace(b []float64) bool {
	for j, v := range s.x {
		if v != 0 {
			s.face.damp(j)
		}
	}
	s.begin(b)
	return norm(s.face.d) <= math.Sqrt(eps)*s.bNorm && s.size() <= maxStartRatio*s.bNorm
}

// conditionLimit bounds the condition number of a face that is taken on trust.
// It must leave digits to spare, and a quadratic has half as many.
func (s *Solver) conditionLimit() float64 {
	if s.linear != nil {
		return 1e6
	}
	return 1e10
}

// inside reports whether variable j has a column and is on no bound.
func (s *Solver) inside(j int) bool { return s.l[j] < s.x[j] && s.x[j] < s.u[j] && s.norms[j] > 0 }

// placeHeld gives each variable that is not free its starting value.
func (s *Solver) placeHeld() {
	for j := range s.x {
		switch {
		case s.inside(j) && s.pricer.includes(j):
			s.place(j, s.clamp(j, 0))
		case s.norms[j] == 0 && s.linear != nil && s.linear[j] != 0:
			if v := s.clamp(j, math.Copysign(math.Inf(1), -s.linear[j])); math.IsInf(v, 0) {
				s.status = Unbounded
			} else {
				s.x[j] = v
			}
		}
		if s.x[j] != 0 {
			s.face.damp(j)
		}
	}
}

// Restart begins a solve for b from the point of the last one. If the factor
// still serves, it takes the first step with that.
func (s *Solver) Restart(b []float64) {
	// Each removal leaves some rounding in the factor. A new one costs about as
	// much as k removals.
	if s.status == Optimal && s.drops <= 8*(s.face.k+8) {
		s.status = Running
		if s.begin(b); s.settled {
			return
		}
		if ray := s.direction(); norm(s.step) <= s.conditionLimit()*norm(s.change) {
			s.advance(ray)
			return
		}
	}
	s.Start(b, s.x)
}

// RestartWith is Start with the same b, for a problem that has p's linear term and
// bounds. From the last point in the same box, it is Restart.
func (s *Solver) RestartWith(p Problem, x []float64) {
	if s.setData(p) && slices.Equal(x, s.x) {
		s.Restart(s.b)
	} else {
		s.Start(s.b, x)
	}
}

// maxStartRatio is the factor by which a start must exceed b for its rounding errors to matter.
const maxStartRatio = 16

// begin takes the new b. If the point is so poor for it that its rounding
// errors would swamp b, the point goes back to the origin.
func (s *Solver) begin(b []float64) {
	s.b, s.bNorm, s.steps = b, norm(b), 0
	s.gap, s.floor = math.Inf(1), 2*eps*s.bNorm
	s.scratch = s.face.residual(s.scratch, b, s.x)
	length := norm(s.scratch)
	if s.linear == nil && !(length <= maxStartRatio*s.bNorm) {
		for j := range s.x {
			s.place(j, s.clamp(j, 0))
		}
		for _, j := range s.face.free {
			s.pricer.exclude(j)
		}
		s.scratch = s.face.residual(s.scratch, b, s.x)
		length = norm(s.scratch)
	}
	s.resetResidual(length)
}

// resetResidual takes the residual in scratch, of the given norm, for the updated one.
func (s *Solver) resetResidual(length float64) {
	s.face.split(s.scratch, length)
	s.settled, s.least, s.idle = s.face.k == 0, math.Inf(1), 0
	if s.list != nil {
		s.list.variables = s.list.variables[:0]
	}
	if !finite.Is(length) {
		s.status = Stalled
	}
}

// Run takes at most the given number of steps. None raises the objective.
func (s *Solver) Run(steps int) Status {
	for until := s.steps + min(steps, math.MaxInt-s.steps); s.status == Running && s.steps < until; {
		switch {
		case !s.settled:
			s.advance(s.direction())
		case !s.release():
			s.checkResidual()
		}
	}
	return s.status
}

// checkResidual ends the solve, unless the updated residual has strayed from the true
// one, as it does if x has been much larger than it is. The solve then goes on
// from the true one, which is iterative refinement.
func (s *Solver) checkResidual() {
	f := &s.face
	s.scratch = f.residual(s.scratch, s.b, s.x)
	subtract(s.scratch, 1, f.r)
	if s.linear != nil {
		f.blas.SubVec(s.scratch, f.q, f.d)
	}
	gap, resolution := norm(s.scratch), eps*(s.bNorm+s.size())
	if gap <= 2*resolution || gap > s.gap/2 {
		s.status = Optimal
		return
	}
	s.gap, s.floor = gap, 2*resolution
	s.scratch = f.residual(s.scratch, s.b, s.x)
	s.resetResidual(norm(s.scratch))
}

// size returns ‖x‖ in scaled variables.
func (s *Solver) size() float64 {
	var squares float64
	for j, v := range s.x {
		squares += (s.norms[j] * v) * (s.norms[j] * v)
	}
	return math.Sqrt(squares)
}

func (s *Solver) clamp(j int, v float64) float64 {
	if v < s.l[j] {
		return s.l[j]
	}
	if v > s.u[j] {
		return s.u[j]
	}
	return v
}

// place holds variable j at v.
func (s *Solver) place(j int, v float64) {
	s.x[j], s.kappa = v, 0
	s.pricer.include(j, s.norms[j], v < s.u[j], v > s.l[j])
}
