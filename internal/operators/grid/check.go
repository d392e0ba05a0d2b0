package grid

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/team"
)

// Check returns an error unless New can take g and the couplings, on a rank that
// has so many of the nodes.
func (g Geometry) Check(couplings []Coupling, nodes int) error {
	if err := checkShape(g.Shape); err != nil {
		return err
	}
	if g.Components < 0 || g.Components > MaxComponents {
		return fmt.Errorf("a node has %d components, want 1 to %d", g.Components, MaxComponents)
	}
	if g.Nodes() > math.MaxInt/g.width() {
		return fmt.Errorf("the shape %v has more unknowns than an int can count", g.Shape)
	}
	for k, c := range couplings {
		if err := cmp.Or(g.checkPlace(c), g.checkValues(c.Values, nodes)); err != nil {
			return fmt.Errorf("coupling %d: %w", k, err)
		}
		same := func(d Coupling) bool { return d.Skip == c.Skip && (d.leg() == c.leg() || d.leg() == c.leg().mirror()) }
		if j := slices.IndexFunc(couplings[:k], same); j >= 0 {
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

func (g Geometry) checkPlace(c Coupling) error {
	if min(c.From, c.To) < 0 || max(c.From, c.To) >= g.width() {
		return fmt.Errorf("it joins components %d and %d, but a node has %d", c.From, c.To, g.width())
	}
	for a, skip := range c.Skip {
		if n := g.side(a); min(skip[0], skip[1]) < 0 || max(skip[0], skip[1]) > n || a >= len(g.Shape) && skip != [2]int{} {
			return fmt.Errorf("Skip[%d] = %v does not fit the shape %v", a, skip, g.Shape)
		}
	}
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
	return nil
}

func (g Geometry) checkValues(values []float64, nodes int) error {
	lengths := []int{1}
	for _, n := range g.Shape {
		lengths = append(lengths, n*lengths[len(lengths)-1])
	}
	if lengths[len(g.Shape)] = nodes; !slices.Contains(lengths, len(values)) {
		return fmt.Errorf("len(Values) = %d, want one of %v", len(values), lengths)
	}
	if i := finite.FirstNot(values); i >= 0 {
		return fmt.Errorf("Values[%d] = %v is not finite", i, values[i])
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
		if fmt.Fprint(hash, c.leg(), c.Skip); t.Any(len(c.Values) != nodes) {
			hash.Write(team.Bytes(c.Values))
		}
	}
	return same()
}
