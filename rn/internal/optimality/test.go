// Package optimality decides whether a point is optimal, and holds every tolerance
// that the answer depends on. A point is optimal if
//
//  1. its gradient is small (gradient.go),
//  2. the Newton step that the gradient still asks for is negligible, or is
//     explained by rounding (stepsize.go, newtonstep.go), and
//  3. no feasible direction has negative curvature (curvature.go, and probe.go if
//     the model is not exact).
//
// Nothing outside the package can loosen any of these. It also recognises rays.
package optimality

import (
	"errors"
	"fmt"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// A Certificate says what is known of an optimal point. The values are those of rn.Certificate.
type Certificate int

// The certificates, from the weakest to the strongest.
const (
	Unverified Certificate = iota
	FreeCurvature
	LocalMinimum
	GlobalMinimum
)

// A Test judges the current point of a solve.
type Test struct {
	// Measures are those of the last call of Measure.
	Measures
	// Rays looks for rays.
	Rays Rays

	space  *kernel.Space
	run    *run.Run
	model  *objective.Model
	point  *iterate.Point
	system *newton.System
	probe  probe
	cone   cone
	tol    float64
	zero   []float64 // a tile

	typical    float64 // the squared mean of √|c/w|, once it is known
	target     target
	interiorAt int  // the last iteration that was measured in the interior
	curved     bool // the last Verify found negative curvature
	digits     int
}

// New returns the test for a relative tolerance. It solves with the system, and
// tries points with the searcher.
func New(space *kernel.Space, r *run.Run, m *objective.Model, p *iterate.Point, system *newton.System, line *search.Searcher, tol float64) *Test {
	t := &Test{space: space, run: r, model: m, point: p, system: system, tol: tol, zero: space.Tile(0)}
	t.Rays.test, t.cone = t, cone{space: space, run: r, model: m, system: system}
	t.probe = probe{space: space, model: m, point: p, system: system, line: line}
	return t
}

// Begin starts a solve.
func (t *Test) Begin() {
	t.Measures, t.Rays = Measures{}, Rays{test: t}
	t.typical, t.target, t.digits, t.interiorAt = 0, target{}, 0, -1
}

// A Verdict is the outcome of Verify. If it is the zero value, x is to be measured
// again, against a better model or a stricter target.
type Verdict struct {
	// Certificate is set if x is optimal.
	Certificate Certificate
	// Gap, if not zero, is the distance within which the Certificate took a variable to be
	// on its bound. It should be put there.
	Gap float64
	// Curved is a feasible direction of negative curvature, or nil.
	Curved []float64
	// Lower is a point that is lower by Gain, or nil. It and Curved are the
	// caller's to give back to the space.
	Lower []float64
	Gain  float64
}

// Verify makes the rest of the test, at a point that has Passed the gradient's
// after a Measure outside the interior. It overwrites the Newton system.
func (t *Test) Verify() Verdict {
	defer t.run.Spend(&t.run.Time.Verify, time.Now())
	f := t.model.Approximation
	t.curved = false
	if f != nil && f.Refine() {
		return Verdict{}
	}
	// Where rounding exceeds the load, a point far out on a ray passes too.
	const beyondLoad = 1e-4
	farOut := t.freeLoad > 0 && t.rounding > beyondLoad*t.freeLoad || f != nil && t.Rays.diverging()
	if farOut && t.Rays.seek(t.point.X, 1) {
		return Verdict{}
	}
	if !t.stepIsNegligible() {
		t.Tighten()
		return Verdict{}
	}
	if f != nil {
		if v := t.probe.seekLower(); v.Lower != nil {
			return v
		}
	}
	v := t.testCurvature()
	t.curved = v.Curved != nil
	if t.run.Interrupted() && (t.cone.searched || t.model.H.Err != nil) {
		t.space.Return(v.Curved)
		return Verdict{}
	}
	return v
}

// Digits returns the number of digits of x that the last Verify could vouch for.
func (t *Test) Digits() int { return t.digits }

// Curved reports whether negative curvature is all that keeps the point from being optimal.
func (t *Test) Curved() bool { return t.curved && t.Passed() }

// Failure says why a point that steps cannot improve is not optimal.
func (t *Test) Failure() error {
	if t.Curved() {
		return errors.New("there is negative curvature, but no step along it lowers the objective")
	}
	if t.small {
		return errors.New("the gradient meets the tolerance, but still asks for a step that could not be found: the problem may be too ill-conditioned for the preconditioner")
	}
	return fmt.Errorf("the residual stays at %.1e, above the tolerance %.1e", t.Residual, t.tol)
}
