package grid

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"github.com/carom/carom/internal/team"
)

// Check returns an error unless New can take g and the couplings, on a rank that
// has so many of the nodes.
func (g Geometry) Check(couplings []Coupling, nodes int) error {
	if err := checkShape(g.Shape); err != nil {
		return err
	}
	if g.Components < 0 || g.Components > 1 {
		return fmt.Errorf("a node has %d components, and the limit is 1", g.Components)
	}
	for k, c := range couplings {
		if err := g.checkCoupling(c, nodes); err != nil {
			return fmt.Errorf("coupling %d: %w", k, err)
		}
		if j := slices.IndexFunc(couplings[:k], func(d Coupling) bool { return d.Offset == c.Offset || d.Offset == c.Offset.mirror() }); j >= 0 {
			return fmt.Errorf("couplings %d and %d, with offsets %v and %v, set the same entries: each stands for its mirror image too",
				j, k, couplings[j].Offset, c.Offset)
		}
	}
	return nil
}

func checkShape(shape []int) error {
	if len(shape) < 1 || len(shape) > 3 {
		return fmt.Errorf("the shape %v has %d axes, want 1 to 3", shape, len(shape))
	}
	room := math.MaxInt
	for a, n := range shape {
		if n < 1 {
			return fmt.Errorf("Shape[%d] = %d, want at least 1", a, n)
		}
		if room /= n; room == 0 {
			return fmt.Errorf("the shape %v has more nodes than an int can count", shape)
		}
	}
	return nil
}

func (g Geometry) checkCoupling(c Coupling, nodes int) error {
	for a, d := range c.Offset {
		switch d = max(d, -d); {
		case d > MaxRadius || d < 0:
			return fmt.Errorf("the offset %v reaches further than %d", c.Offset, MaxRadius)
		case d > 0 && a >= len(g.Shape):
			return fmt.Errorf("the offset %v leaves a grid of %d axes", c.Offset, len(g.Shape))
		case d > 0 && g.Periodic[a] && g.Shape[a] <= 2*d:
			return fmt.Errorf("the offset %v needs more than %d nodes on the periodic axis %d, which has %d", c.Offset, 2*d, a, g.Shape[a])
		}
	}
	lengths := []int{1}
	for _, n := range g.Shape {
		lengths = append(lengths, n*lengths[len(lengths)-1])
	}
	if lengths[len(g.Shape)] = nodes; !slices.Contains(lengths, len(c.Values)) {
		return fmt.Errorf("len(Values) = %d, want one of %v", len(c.Values), lengths)
	}
	if i := slices.IndexFunc(c.Values, func(v float64) bool { return v-v != 0 }); i >= 0 {
		return fmt.Errorf("Values[%d] = %v is not finite", i, c.Values[i])
	}
	return nil
}

// SameOn reports whether all of t's ranks describe one stencil, by comparing
// hashes of all but the values for each node.
func (g Geometry) SameOn(t *team.Team, couplings []Coupling) bool {
	hash := fnv.New32()
	same := func() bool {
		mine := team.Values{float64(hash.Sum32())}
		return !t.Any(t.AllReduce(">", mine) != mine)
	}
	if fmt.Fprint(hash, g, len(couplings)); !same() {
		return false
	}
	_, nodes := g.Share(t.Network())
	for _, c := range couplings {
		if fmt.Fprint(hash, c.Offset); t.Any(len(c.Values) != nodes) {
			hash.Write(team.Bytes(c.Values))
		}
	}
	return same()
}
