package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/gemm"
)

// maxDrift is how many times its own size r may gather rounding errors from
// before it is projected again.
const maxDrift = 64

// release frees the variable with the steepest slope, of those for which that is
// worth while, and steps. It reports false if there is none: x is a minimiser.
func (s *Solver) release() bool {
	f := &s.face
	if s.linear == nil && f.rNorm <= s.floor {
		return false
	}
	if s.cycling() {
		s.status = Stalled
		return true
	}
	if f.drift > maxDrift*f.rNorm {
		f.reproject()
	}
	return s.releaseListed() || s.releaseAny()
}

// releaseListed is release among the variables of the shortlist.
func (s *Solver) releaseListed() bool {
	if s.list == nil || len(s.list.variables) == 0 || s.face.k == s.face.maxFree {
		return false
	}
	j := s.list.best(&s.pricer, &s.face, s.settledResidual(), s.linear)
	return j >= 0 && s.try(j)
}

// releaseAny is release among all the variables. It draws up a new shortlist.
func (s *Solver) releaseAny() bool {
	f, noise := &s.face, s.price()
	for {
		j, slope := s.pricer.best(0, len(s.x))
		switch {
		case slope <= noise && slope > -eps*f.drift && f.drift > 0: // too close to call
			f.reproject()
			noise = s.price()
		case slope <= noise:
			return false
		case f.k == f.maxFree:
			s.status = Full
			return true
		case s.try(j):
			if s.list != nil {
				s.list.draw(&s.pricer, f, max(shortlistFloor*slope, noise))
			}
			return true
		default:
			s.pricer.pass(j)
		}
	}
}

// settledResidual returns b − Ax at the minimiser of a face.
func (s *Solver) settledResidual() []float64 {
	if s.linear == nil {
		return s.face.r
	}
	s.scratch = s.face.whole(s.scratch)
	return s.scratch
}

// price finds the multipliers, and returns the slope that rounding alone gives.
func (s *Solver) price() (noise float64) {
	s.face.descent(s.pricer.descent, s.settledResidual())
	if s.linear == nil {
		return eps / 2 * s.face.rNorm
	}
	subtract(s.pricer.descent, 1, s.linear)
	return 8 * eps * s.face.misfit()
}

// cycling reports whether so many faces have brought no gain that the same
// ones must be coming round again. In exact arithmetic each brings some.
func (s *Solver) cycling() bool {
	objective := s.face.rNorm
	if s.linear != nil {
		misfit := s.face.misfit()
		objective = misfit*misfit/2 + gemm.Dot(s.linear, s.x)
	}
	if s.idle++; objective < s.least {
		s.least, s.idle = objective, 0
	}
	return s.idle > 3*len(s.x)+16
}

// try frees variable j and steps, unless its slope proves to be rounding error.
func (s *Solver) try(j int) bool {
	f := &s.face
	f.propose(j)
	if s.linear != nil || f.last() != 0 {
		if ray := s.direction(); s.step[f.k-1]*s.pricer.descent[j] > 0 && s.gainExceedsRounding(ray) {
			f.commit()
			s.kappa = 0
			s.pricer.exclude(j)
			s.advance(ray)
			return true
		}
	}
	f.withdraw()
	return false
}

// direction sets the step to the face's minimiser, from R·step = d. Only a
// quadratic may have none; direction then sets a ray, and reports true.
func (s *Solver) direction() (ray bool) {
	s.change = append(s.change[:0], s.face.d...)
	s.step = append(s.step[:0], s.face.d...)
	if s.linear != nil {
		return s.quadraticDirection()
	}
	s.face.solve(s.step)
	return false
}

// gainExceedsRounding reports whether the step that frees a variable gains more than
// rounding can explain.
func (s *Solver) gainExceedsRounding(ray bool) bool {
	if s.linear != nil {
		return s.downhill(ray)
	}
	f, length := &s.face, norm(s.step)
	// A fit can be evaluated only to within about eps·‖x‖, in scaled variables. So
	// the residual must fall faster than that grows. A column that depends on the
	// free ones, but for rounding, fails here: it would buy a little with a huge x.
	const evaluationError = 8 * eps
	d := f.d[f.k-1]
	if d*d > 2*evaluationError*length*f.rNorm {
		return true
	}
	t := s.reach(1)
	var before, growth float64
	for i, j := range f.free {
		v, dv := s.x[j]*f.length[i], t*s.step[i]
		before, growth = before+v*v, growth+dv*(2*v+dv)
	}
	// Both are differences of square roots, written so as not to cancel.
	fall := t * (2 - t) * d * d
	gain := fall / (f.rNorm + math.Sqrt(max(0, f.rNorm*f.rNorm-fall)))
	return t == 0 || gain > evaluationError*growth/(math.Sqrt(before)+math.Sqrt(max(0, before+growth)))
}

// ahead returns the bound that the step leads the variable of column i towards.
func (s *Solver) ahead(i int) float64 {
	if s.step[i] < 0 {
		return s.l[s.face.free[i]]
	}
	return s.u[s.face.free[i]]
}

// reach returns how many steps, up to limit, stay in the box. It leaves in room
// how many take each variable to its bound.
func (s *Solver) reach(limit float64) float64 {
	f := &s.face
	s.room = append(s.room[:0], s.step...)
	for i, v := range s.step {
		room := math.Inf(1)
		if v != 0 {
			room = (s.ahead(i) - s.x[f.free[i]]) * f.length[i] / v
		}
		if s.room[i] = room; room < limit {
			limit = room
		}
	}
	return limit
}

// advance follows the step as far as the box allows, and holds the variables
// that it takes to their bounds.
func (s *Solver) advance(ray bool) {
	f, limit := &s.face, 1.0
	if ray {
		limit = math.Inf(1)
	}
	t := s.reach(limit)
	k := f.k
	s.steps++
	switch length := norm(s.step); {
	case !finite.Is(length):
		s.status = Stalled
		return
	case s.linear != nil && length > 0 && s.flat() && s.meetsNoBound():
		s.handleFlatRay(ray)
		return
	case math.IsInf(t, 1):
		s.status = Unbounded
		return
	}
	subtract(f.d, t, s.change)
	for i := f.k - 1; i >= 0; i-- {
		if j := f.free[i]; s.room[i] <= t {
			s.place(j, s.ahead(i))
			f.hold(i)
			s.drops++
		} else {
			s.x[j] = s.clamp(j, s.x[j]+t*s.step[i]/f.length[i])
		}
	}
	s.settled = f.k == k || f.k == 0
}
