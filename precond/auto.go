package precond

import (
	"math"

	"github.com/carom/carom/internal/operators/linop"
)

// auto is the preconditioner that Auto has chosen so far. It pays for the set-up of a
// stronger method only when a system has proved, or is predicted to be, about as
// expensive as that set-up: the break-even rule of the ski-rental problem.
type auto struct {
	builtin
	facts   *facts
	chosen  *candidate
	applied int // since the last Update

	studied, excluded map[*candidate]bool // excluded is tried, or ruled out
}

func newAuto(h *linop.Bound) (*auto, error) {
	a := new(auto)
	a.Follow(h)
	return a, h.Space.Team.Err()
}

// Follow makes the first choice for an H, or the same as for the H before.
func (a *auto) Follow(h *linop.Bound) {
	before, impatient := a.chosen, a.chosen != nil && a.applied >= a.Patience()
	if a.h, a.applied = h, 0; followed(a.current, h) {
		a.facts.follow(h)
	} else {
		a.start(before)
	}
	if impatient {
		a.applied = max(a.applied, a.Patience())
	}
}

// start takes the candidate that wins without a trial, or else the one before.
func (a *auto) start(before *candidate) {
	a.facts, a.studied, a.excluded = newFacts(a.h), map[*candidate]bool{}, map[*candidate]bool{}
	a.current, a.chosen = newJacobi(a.h), &jacobiCandidate
	if before != nil && before != a.chosen && a.open(before) && a.adopt(before) {
		return
	}
	for _, c := range candidates {
		if c.outright != nil && a.open(c) && c.outright(a.facts) && a.adopt(c) {
			return
		}
	}
	// On a large mesh, the outcome of Jacobi's trial is known beforehand.
	a.applied = a.facts.jacobiIterations()
}

func (a *auto) String() string { return a.chosen.name }

// open reports whether a candidate is still in the running.
func (a *auto) open(c *candidate) bool { return !a.excluded[c] && c.applies(a.facts) }

// cheapest returns the open candidate with the least cost of a system, or nil.
func (a *auto) cheapest() (best *candidate, cost float64) {
	cost = math.Inf(1)
	for _, c := range candidates {
		if c.system != nil && a.open(c) {
			if own := c.system(a.facts); own < cost {
				best, cost = c, own
			}
		}
	}
	return best, cost
}

// Patience is the number of iterations that cost as much as a stronger method.
func (a *auto) Patience() int {
	_, cost := a.cheapest()
	breakEven := max(cost/a.chosen.iteration(a.facts), a.chosen.minIterations)
	return int(min(breakEven+2, math.MaxInt32))
}

// strengthen moves to the cheapest method, if it beats the last system's cost.
func (a *auto) strengthen() {
	last := float64(a.applied) * a.chosen.iteration(a.facts)
	for a.h.Space.Team.Err() == nil {
		c, cost := a.cheapest()
		switch {
		case !(cost <= last):
			return
		case c.study != nil && !a.studied[c]:
			a.study(c)
		case a.adopt(c):
			return
		}
	}
}

// study learns what a candidate needs to know, and reports whether it can then be built.
func (a *auto) study(c *candidate) bool {
	if c.study != nil && !a.studied[c] {
		err := c.study(a.facts)
		if a.cancelled(err) {
			return false
		}
		a.studied[c], a.excluded[c] = true, err != nil || c.build == nil
	}
	return !a.excluded[c]
}

// adopt moves to a candidate, unless it cannot be built.
func (a *auto) adopt(c *candidate) bool {
	if !a.study(c) {
		return false
	}
	p, err := c.build(a.facts)
	if a.excluded[c] = !a.cancelled(err); err == nil {
		a.current, a.chosen = p, c
	}
	return err == nil
}

// cancelled reports whether an error says nothing against a candidate, which a
// later solve may then try again.
func (a *auto) cancelled(err error) bool { return err != nil && a.h.Space.Team.Err() != nil }

func (a *auto) Update(shift []float64) error {
	if a.applied >= a.Patience() {
		a.strengthen()
	}
	a.applied = 0
	return a.builtin.Update(shift)
}

func (a *auto) Apply(dst, r []float64) {
	a.applied++
	a.builtin.Apply(dst, r)
}

func (a *auto) Precondition(dst, r []float64, largest float64) float64 {
	a.applied++
	return a.builtin.Precondition(dst, r, largest)
}
