package grid

import (
	"cmp"
	"math"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// rowBounds summarises the rows of a stencil.
type rowBounds struct {
	ratio    float64 // the largest Σⱼ≠ᵢ|Hᵢⱼ|/|Hᵢᵢ|, summed as by sumOff
	largest  float64 // the largest |Hᵢᵢ|
	inverse  float64 // the largest 1/|Hᵢᵢ| that is finite
	negative bool    // some Hᵢᵢ < 0
	zero     bool    // some Hᵢᵢ = 0
}

func (b *rowBounds) add(d, off []float64) {
	ratio, largest, inverse, negative, zero := kernel.Dominance(d, off)
	b.merge(rowBounds{ratio, largest, inverse, negative > 0, zero > 0})
}

func (b *rowBounds) merge(o rowBounds) {
	*b = rowBounds{max(b.ratio, o.ratio), max(b.largest, o.largest), max(b.inverse, o.inverse), b.negative || o.negative, b.zero || o.zero}
}

func (s *Stencil) boundRows(t *team.Team) (all rowBounds) {
	m := s.table
	if m.uniform != nil {
		all.add(m.uniform[:1], []float64{uniformOff(m)})
		return all
	}
	var mu sync.Mutex
	m.rowRuns().each(t, m.planeNodes()*len(m.legs), func() func(int) {
		off := make([]float64, m.planeSize())
		return func(k int) {
			if s.part.partial && !s.part.speaksFor(k) {
				return
			}
			var b rowBounds
			s.sumOff(off, k)
			for seg := range m.segments() {
				at := seg.lo - seg.component*m.sheetSize()
				b.add(m.fields[seg.component].plane(k)[at:][:seg.hi-seg.lo], off[seg.lo:seg.hi])
			}
			mu.Lock()
			defer mu.Unlock()
			all.merge(b)
		}
	})
	v := t.AllReduce(">>>", team.Values{all.ratio, all.largest, all.inverse})
	return rowBounds{v[0], v[1], v[2], t.Any(all.negative), t.Any(all.zero)}
}

// componentUnits returns the root of each component's largest diagonal entry.
func (s *Stencil) componentUnits(t *team.Team) (units team.Values) {
	lo, hi := 0, s.n[2]
	if s.part.partial {
		lo, hi = s.part.mine()
	}
	for c := 0; c < s.width && s.width > 1; c++ {
		f := &s.table.fields[c]
		for k := lo; k < hi; k++ {
			if k == lo || !f.runs.same(k-1, k) {
				units[c] = max(units[c], floats.Norm(f.plane(k), math.Inf(1)))
			}
		}
	}
	if s.width > 1 {
		units = t.AllReduce(team.Ops(strings.Repeat(">", s.width)), units)
	}
	for c, d := range units {
		units[c] = math.Sqrt(cmp.Or(d, 1))
	}
	return units
}

// uniformOff returns Σⱼ≠ᵢ|Hᵢⱼ| for an inner row of a uniform matrix.
func uniformOff(m *matrix[float64]) (off float64) {
	for _, v := range m.uniform[1:] {
		off += 2 * math.Abs(v)
	}
	return off
}

// sumOff sets off to Σⱼ≠ᵢ|Hᵢⱼ|wᵢ/wⱼ for the rows of the table's plane k, where w is
// a component's unit. Gershgorin's theorem holds for any w, and with this one it
// does not matter that one component is in metres and another in pascals.
func (s *Stencil) sumOff(off []float64, k int) {
	m := s.table
	first, end := m.sheet().span()
	clear(off)
	for e := range m.links() {
		entries := m.entries(e, k)
		if e.diagonal() || entries == nil {
			continue
		}
		sums := sheetOf(&m.layout, off, e.from)[first:end]
		if w := s.units[e.from] / s.units[e.to]; w == 1 {
			kernel.AddAbs(sums, entries)
		} else {
			for i := range sums {
				sums[i] += w * math.Abs(entries[i])
			}
		}
	}
}

// LeastEigenvalue returns a positive lower bound on H's eigenvalues, or zero.
//
// Each leg of a uniform stencil strings the nodes into chains, and the adjacency
// matrix of a chain of n nodes has the norm 2cos(π/(n+1)).
func (s *Stencil) LeastEigenvalue() float64 {
	m := s.table
	if m.uniform == nil {
		return 0
	}
	least := m.uniform[0]*(1-kernel.Rounding) - uniformOff(m)
	for t := 1; t < len(m.legs); t++ {
		chain := math.Inf(1)
		for a, d := range m.legs[t].Offset {
			if d != 0 && !s.periodic[a] {
				chain = min(chain, math.Ceil(float64(s.n[a])/math.Abs(float64(d))))
			}
		}
		sine := math.Sin(math.Pi / 2 / (chain + 1))
		least += 4 * math.Abs(m.uniform[t]) * sine * sine
	}
	return max(least, 0)
}
