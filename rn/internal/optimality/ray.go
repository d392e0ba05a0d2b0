package optimality

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/carom/carom/internal/solvers/cg"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

const (
	// growth is how much x must grow between two searches for a ray along it.
	growth = 100
	// nearlyFlat is the curvature below which a direction may be near a ray.
	nearlyFlat = 1e-3
	// nullTol is ‖Hd/w‖²/‖Wd‖² for a direction that H annihilates, up to a hundred roundings.
	nullTol = 1e-26
)

// Rays recognises a ray: a direction that meets no bound, and along which the
// objective falls without limit. Finding one ends the solve.
type Rays struct {
	test       *Test
	ray        []float64
	first, due float64 // the size at the start, and at which to look along x again
}

// Found returns the ray, whose largest magnitude is one, or nil.
func (r *Rays) Found() []float64 { return r.ray }

// Accept ends the solve with this ray, whose vector it keeps.
func (r *Rays) Accept(ray []float64) {
	space := r.test.space
	largest, _, _ := space.Summarise(ray, 0)
	space.Divide(ray, ray, space.Tile(largest))
	r.ray = ray
	r.test.run.Stop(run.Unbounded, errors.New("the objective improves without limit along a ray"))
}

// Watch looks for a ray along x if the iterates seem to be diverging.
func (r *Rays) Watch() {
	size := r.size()
	if r.first = cmp.Or(r.first, size); size > r.due {
		if r.due > 0 {
			r.SeekOutwards()
		}
		r.due = growth * size
	}
}

// size returns the size of x, in units that do not change from step to step.
func (r *Rays) size() float64 {
	if r.test.model.Exact() {
		return r.test.Terms
	}
	largest, _, _ := r.test.space.Summarise(r.test.point.X, 0)
	return largest
}

// SeekOutwards looks for a ray along x, and reports whether the solve has ended.
func (r *Rays) SeekOutwards() bool {
	defer r.test.run.Spend(&r.test.run.Time.Verify, time.Now())
	return r.seek(r.test.point.X, 1)
}

// Seek looks for a ray close to a candidate or its opposite, and reports whether
// the solve has ended.
func (r *Rays) Seek(candidate []float64) bool {
	defer r.test.run.Spend(&r.test.run.Time.Verify, time.Now())
	return r.seek(candidate, 1) || r.seek(candidate, -1)
}

func (r *Rays) seek(candidate []float64, sign float64) bool {
	t := r.test
	if !t.point.Open || t.model.Gram || t.run.Ended() {
		return t.run.Ended()
	}
	d := t.space.Borrow()
	if _, largest := t.space.RecessionDirection(d, candidate, t.point.Lower, t.point.Upper, t.model.W, sign, 0); largest > 0 {
		t.space.Scale(d, d, 1/largest)
		if f := t.model.Approximation; f == nil && r.isRayOfModel(d) || f != nil && r.isRayOfFunction(f, d) {
			r.Accept(d)
			return true
		}
	}
	t.space.Return(d)
	return t.run.Ended()
}

// isRayOfModel reports whether d, or a direction close to it that it leaves in d, has
// negative curvature, or none and a negative slope. Any curvature above rounding
// rules it out, however far away it puts the minimiser.
func (r *Rays) isRayOfModel(d []float64) bool {
	m := r.test.model
	curvature := m.Curvature(d)
	return curvature < -m.CurvatureTol() || curvature < nearlyFlat && r.projectOntoNullSpace(d)
}

// projectOntoNullSpace tries to turn d, whose curvature is small, into a ray without
// any. It drops the small components, and solves H(d + e) = 0 on the rest.
func (r *Rays) projectOntoNullSpace(d []float64) bool {
	t := r.test
	space, m, s := t.space, t.model, t.system
	shift, hd, e := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(shift, hd, e)
	defer s.Preconditioner.Outdate()
	const rounds, small = 3, 1e-9
	for round := 0; ; round++ {
		_, largest := space.Size(d, m.W)
		squares, largest := space.RecessionDirection(d, d, t.point.Lower, t.point.Upper, m.W, 1, small*largest)
		if !(largest > nearlyFlat) || t.run.Interrupted() {
			return false
		}
		space.Support(shift, d)
		curvature, _ := m.H.Shifted(hd, d, shift)
		nullResidual, _, _ := space.Residual(hd, shift, m.W)
		if curvature < -m.CurvatureTol()*squares {
			return true
		}
		if nullResidual <= nullTol*squares || round == rounds {
			return curvature <= objective.ZeroCurvature(squares, largest*math.Sqrt(squares)) && r.descends(d, e, squares)
		}
		space.Scale(hd, hd, -1)
		if !s.Preconditioner.Update(shift, hd) {
			round = rounds - 1
			continue
		}
		tol := max(math.Sqrt(nullTol*squares/nullResidual)/10, 1e-8)
		if s.Resolve(e, hd, shift, cg.Settings{Tol: tol, MaxIter: newton.MaxBudget}).Indefinite() {
			round = rounds - 1
		}
		space.Combine(d, d, e, 1, 1)
	}
}

// descends reports whether the slope along the flat direction d is negative beyond
// doubt: beyond the tolerance, rounding, and what an error in d could make of the
// gradient. It uses hd as scratch.
func (r *Rays) descends(d, hd []float64, squares float64) bool {
	const errorInDirection, clearSlope = 1e-6, 1e-4
	t := r.test
	space, m, p := t.space, t.model, t.point
	p.Evaluate()
	slope, gradient, load, terms := space.RaySlope(d, p.X, p.G, m.C, m.W)
	if -slope > t.termsTol()*load+errorMargin*m.ProductError()*terms+errorInDirection*math.Sqrt(gradient*squares) {
		return true
	}
	// Far out, rounding swamps g. But if Hd = 0, the slope is cᵀd everywhere.
	m.H.Apply(hd, d)
	space.Divide(hd, hd, m.W)
	return space.Dot(hd, hd) <= nullTol*squares && -space.Dot(m.C, d) > clearSlope*load
}
