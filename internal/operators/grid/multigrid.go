package grid

import (
	"cmp"
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/cycle"
	"github.com/carom/carom/internal/compute/team"
)

// maxRange is the widest ratio of diagonal entries that float32 has room for.
const maxRange = 1e18

// A Multigrid applies one V-cycle for H + diag(shift). It works in float32,
// which halves the memory traffic: rounding only perturbs each level's rough
// errors, and the coarse operators are formed in float64.
type Multigrid struct {
	team   *team.Team
	levels cycle.Hierarchy
	top    *level
	scale  float64 // brings the diagonal to at most one

	// The call in progress.
	input *halo // the shift, or r
	dst   []float64
	gain  float64 // brings r to at most one
	rz    float64
}

// NewMultigrid builds the hierarchy of s, to run on t's threads.
func NewMultigrid(t *team.Team, s *Stencil) (*Multigrid, error) {
	if spread := s.bounds.largest * s.bounds.inverse; spread > maxRange {
		return nil, fmt.Errorf("the diagonal spans a factor of %.1e, and the limit is %.0e", spread, maxRange)
	}
	m := &Multigrid{team: t, scale: reciprocalPower(s.bounds.largest)}
	top := newLevel(m, s)
	m.top = top
	m.levels, m.input = append(m.levels, top), newHalo(top.around, &s.layout)
	for above := top; above != nil; {
		c := s.coarsen(t)
		if c == nil {
			break
		}
		s = c.h
		above.interpolation, above.next = narrowInterpolation(t, &c.steps), newVectors(c)
		if s.nodes() <= cycle.DirectSize {
			m.levels = append(m.levels, newBottom(s, m.scale, above.next))
			break
		}
		level := newLevel(m, s)
		level.own, above = above.next, level
		m.levels = append(m.levels, level)
	}
	return m, t.Err()
}

// reciprocalPower returns a power of two near 1/x, so that scaling is exact.
func reciprocalPower(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, max(-1000, min(-exponent, 1000)))
}

// Update takes a new shift.
func (m *Multigrid) Update(shift []float64) error {
	m.input.fetch(shift)
	m.levels.Shift()
	return nil
}

// Singular reports, alike on all ranks, whether the cycle leaves out some very soft mode.
func (m *Multigrid) Singular() bool { return m.team.Any(m.levels.Singular()) }

// Precondition sets dst to the cycle's approximation of (H + diag(shift))⁻¹r and
// returns rᵀdst. Largest is about max|r| over the variables that are not held.
func (m *Multigrid) Precondition(dst, r []float64, largest float64) float64 {
	m.input.fetch(r)
	m.dst, m.gain = dst, reciprocalPower(cmp.Or(largest, 1))
	m.levels.Cycle()
	return m.rz
}

// vectors are those of a coarse level, in padded planes. Before a cycle, b
// carries the shift down.
type vectors struct {
	b, z     field[float32]
	down, up *exchange // of b and of z
	made     [2]int    // the planes of b that this rank computes
	masked   bool      // b is the level's reciprocals, whose zeros stand for the shift
}

func newVectors(c *coarseGrid) *vectors {
	l, part := &c.h.layout, c.h.part
	v := &vectors{
		down: part.exchange(l, part.made, part.own.widened(l.cycleReach())),
		up:   part.exchange(l, part.own, c.steps.parents(c.fine.own.widened(2*l.pad[2]))),
	}
	v.b, v.z = newField[float32](l, v.down.runs()), newField[float32](l, v.up.runs())
	v.made[0], v.made[1] = part.makes()
	return v
}

// cycleReach is how far from a plane the cycle reads its right-hand side.
func (l *layout) cycleReach() int {
	if l.periodic[2] || l.pad[2] > 1 { // a coarse plane's children may then lie further off
		return 4 * l.pad[2]
	}
	return 3 * l.pad[2]
}
