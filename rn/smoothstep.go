package rn

import (
	"math"
	"time"

	"github.com/carom/carom/rn/internal/search"
)

// The ratios of the actual to the predicted reduction below which the trust
// region shrinks, and above which it grows: Coleman and Li's μ and η.
const (
	poorRatio = 0.25
	goodRatio = 0.75
)

// search tries the unit step, and adapts the trust region to how well the model
// foretold it. Only if that was not very well does it search the path.
//
// If nothing on the path is lower, the products with H may be to blame. The step
// is then one of steepest descent, judged by the linear model alone (Plantenga).
func (m *smooth) search(along []float64) search.Trial {
	if m.run.Ended() {
		return search.Trial{}
	}
	began := time.Now()
	best := m.line.Try(along, search.Reflected, 1)
	curvature, _ := m.local.H.Curvature(m.system.RHS)
	predicted := best.Slope + curvature/2
	ratio := best.Change / predicted
	m.run.Spend(&m.run.Time.Search, began)
	if predicted < 0 {
		m.adapt(along, ratio)
	}
	// The model's own minimum along the step must be near the unit step, too.
	if best.Change < 0 && math.Abs(ratio-1) < 0.1 && math.Abs(best.Parabola()-1) < 0.25 {
		return best
	}
	if best = m.line.Interior(best); best.Change < 0 {
		return best
	}
	m.distrust()
	m.space.Scaling(along, m.point.X, m.point.G, m.point.Lower, m.point.Upper, m.local.W, m.size)
	m.space.Multiply(along, along, m.point.G)
	m.space.Scale(along, along, -1/m.size) // −D²g, a Jacobi step far from the bounds
	return m.line.Interior(m.line.Try(along, search.Reflected, 1))
}

// adapt sets the trust region from the ratio of the actual to the predicted
// reduction over a step. It shrinks gently, since the search shortens the step too.
func (m *smooth) adapt(step []float64, ratio float64) {
	switch {
	case !(ratio >= poorRatio):
		norm, _ := m.space.TrustNorm(step, m.point.X, m.point.G, m.point.Lower, m.point.Upper, m.local.W, m.size)
		m.trust = max(m.trust*min(math.Sqrt(norm)/m.radius(), 1)/2, 1e-12)
	case ratio > goodRatio:
		m.trust = min(4*m.trust, 1)
	}
}

func (m *smooth) learn(step search.Trial) {
	if !(step.Change < 0) && !step.Stopped {
		m.distrust()
	}
}
