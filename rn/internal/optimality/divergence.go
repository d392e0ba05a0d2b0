package optimality

import (
	"math"

	"github.com/carom/carom/rn/internal/objective"
)

const (
	// stride is the ratio of one distance along a ray to the last.
	stride = 100
	// halfRange is half of what a float64 spans.
	halfRange = 1e140
	// lostInRounding is the distance, for a unit slope, at which an error of a thousand
	// roundings in a direction adds as much curvature to the fall as there is slope.
	lostInRounding = 1e26
	// fewestFalls is the least number of distances that make a ray.
	fewestFalls = 4
)

// isRayOfFunction reports whether d, or d less its small components, is a ray of a function
// that its model only approximates. No model can show that, so it follows the function.
//
// That must keep falling over half the floating-point range, by no less each time, as
// even a logarithm does. A ray across the axes cannot be followed so far, for its own
// rounding errors, and must instead fall in proportion to the distance until then.
func (r *Rays) isRayOfFunction(f objective.Approximation, d []float64) bool {
	t := r.test
	space, m, p := t.space, t.model, t.point
	if space.Dot(p.G, d) > 0 && t.Gradient > errorMargin*t.rounding { // there is a minimiser on the near side
		return false
	}
	_, from := space.Size(p.X, m.W)
	from = max(from, t.Terms, p.Size)
	e := space.Borrow()
	defer space.Return(e)
	// Small components may be errors. A variable in which the function is linear has no
	// true unit, so what is small is judged both with the units and without.
	var tried float64
	for _, units := range [2][]float64{m.W, space.Tile(1)} {
		_, largest := space.Size(d, units)
		for _, least := range [...]float64{0, 0.01, 0.999} {
			space.RecessionDirection(e, d, p.Lower, p.Upper, units, 1, least*largest)
			squares, size := space.Size(e, m.W)
			if space.Scale(e, e, 1/size); squares != tried && r.decreasesWithoutLimit(f, e, from, squares > 1.001*size*size) {
				space.Scale(d, e, 1)
				return true
			}
			tried = squares
		}
	}
	return false
}

// decreasesWithoutLimit follows d from this distance, and reports whether it is a ray.
func (r *Rays) decreasesWithoutLimit(f objective.Approximation, d []float64, from float64, oblique bool) bool {
	space, p := r.test.space, r.test.point
	y := space.Borrow()
	defer space.Return(y)
	last, drop, steps, linear := p.Q, 0.0, 0, oblique
	for t := from; t > 0 && t < from*halfRange; t *= stride {
		space.Combine(y, p.X, d, 1, t)
		if _, infinite, _ := space.Summarise(y, 0); infinite > 0 {
			break
		}
		value := f.Value(y)
		switch fall := last - value; {
		case !(fall > drop/2):
			return false
		case math.IsInf(value, -1):
			return steps > 0 || r.decreasesWithoutLimit(f, d, from/stride, oblique)
		default:
			linear = linear && fall > drop*stride/2
			last, drop, steps = value, max(drop, fall), steps+1
		}
		if linear && steps >= fewestFalls && t > lostInRounding*drop/t && r.diverging() {
			return true
		}
	}
	return steps >= fewestFalls
}

// diverging reports whether x has grown a long way since the start.
func (r *Rays) diverging() bool { return r.size() > growth*r.first }
