package optimality

import (
	"cmp"
	"errors"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/rn/internal/run"
)

// Measures describe a point. Sizes are in the variables' units, and maxima over
// the variables that no bound holds.
type Measures struct {
	// Residual is the projected gradient relative to the load.
	Residual float64
	// Excess is the factor by which the projected gradient is above its target.
	Excess float64
	// Gradient is the largest g, and Terms the largest |c| + |H||x|.
	Gradient, Terms float64
	// Peak is the largest that Terms has been.
	Peak float64
	// Negligible is a change in the objective too small to count as progress.
	Negligible float64
	// Changed is set if the working set differs from that of the last system.
	Changed bool

	freeLoad, load float64 // the largest c, and what the Residual divides by
	rounding       float64 // the error of the gradient
	relative       float64 // the largest ratio of g to a lower bound on its terms
	small          bool    // the gradient is small, if not yet for a stricter target
}

// Passed reports whether the gradient meets its target.
func (m *Measures) Passed() bool { return m.Excess <= 1 }

const (
	// leastLoad is the floor of the load, relative to the largest c, or to the terms
	// where there is no c. With the default Tol that leaves three digits to rounding.
	leastLoad = 1e-4
	// negligibleGain is the change in the objective, relative to the square of the
	// terms, that a gradient of 1e-10 of them gives. strictGain is for one of 1e-13.
	negligibleGain, strictGain = 1e-20, 1e-26
	// hiddenTerms is the gradient, relative to x, below which terms that cancel in
	// it may be all that keeps it from falling.
	hiddenTerms = 1e-10
)

// Measure evaluates the first part of the test. The gradient is small if
//
//	Residual = max(‖p/w‖∞/load, ‖p‖∞/‖c‖∞) ≤ Tol,
//
// where p is the projected gradient, or else if ‖p/w‖∞ is within rounding of the
// terms. Neither the bounds' values nor the objective's value come into it.
//
// In the interior, a variable that is as good as on its bound counts as on it.
// Elsewhere Measure also forms the working-set system, in the same pass.
func (t *Test) Measure(interior bool) {
	space, m, p, s := t.space, t.model, t.point, t.system
	if p.Evaluate(); !m.Exact() {
		m.Approximation.Expand()
	}
	if !finite.Is(p.Q) && !t.run.Interrupted() {
		t.run.Stop(run.NumericalError, errors.New("the objective overflows"))
	}
	var scaled, plain, changed float64
	if interior {
		t.interiorAt = t.run.Iterations
		scaled, plain, t.freeLoad, t.Terms, t.Gradient = space.Measure(p.X, p.G, m.C, p.Lower, p.Upper, m.W)
	} else {
		scaled, plain, t.freeLoad, t.Terms, t.relative, changed = s.Bind()
		t.Gradient = scaled
	}
	if t.Changed = changed > 0; interior || t.Changed {
		s.Preconditioner.Outdate()
	}
	t.Peak, t.Negligible = max(t.Peak, t.Terms), negligibleGain*t.Terms*t.Terms

	before := t.Excess
	t.setResidual(scaled, plain)
	if interior {
		if t.target.share > 0 {
			t.Excess = max(t.Excess, ratio(scaled, t.target.share*t.Terms+t.rounding))
		}
		return
	}
	if !t.run.Ended() && (t.target.share > 0 || t.Excess > max(1, before/2) && t.mayHideTerms()) {
		a := t.terms()
		defer space.Return(a)
		if t.setResidual(scaled, plain); t.target.share > 0 {
			t.applyTarget(a)
		}
	}
}

// setResidual sets the Residual and the Excess from the largest p/w and p.
func (t *Test) setResidual(scaled, plain float64) {
	m := t.model
	t.load, t.rounding = t.measureLoad(), kernel.Rounding*t.Terms
	if m.Noise != nil {
		t.rounding += t.space.LargestRatio(m.Noise, m.W)
	}
	if t.Residual = ratio(scaled, t.load); m.CMax > 0 {
		t.Residual = max(t.Residual, plain/m.CMax)
	}
	t.Excess = min(t.Residual/t.tol, ratio(scaled, t.rounding))
	t.small = t.Excess <= 1
}

// measureLoad returns the size of c/w. That is its largest value where no bound holds,
// so that one huge penalty loosens nothing, but at most the squared mean of its
// roots, so that a few rows of large boundary values do not either.
func (t *Test) measureLoad() float64 {
	m := t.model
	switch {
	case m.GradientError() > kernel.Rounding: // there are no digits to spare
		return cmp.Or(t.freeLoad, t.Terms)
	case t.freeLoad == 0:
		return leastLoad * t.Terms
	case t.typical == 0 || !m.Exact():
		mean := t.space.SumRoots(m.C, m.W) / float64(t.space.Total())
		t.typical = mean * mean
	}
	return max(leastLoad*t.freeLoad, min(t.typical, t.freeLoad))
}

func (t *Test) mayHideTerms() bool {
	_, largest := t.space.Size(t.point.X, t.model.W)
	return t.Gradient <= hiddenTerms*largest
}

// terms returns, in a vector from the space, the size against which each component
// of the gradient is measured, and sets Terms. That is |c| + |H||x|, by products with
// random signs, which find the terms that cancel in g.
//
// A variable with no load has no size of its own, and where it should be zero it
// never becomes small beside itself. So it takes that of the largest.
func (t *Test) terms() []float64 {
	space, m, p := t.space, t.model, t.point
	t.system.Widen()
	a, signed, product := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(signed, product)
	space.Fill(a, 0)
	const probes = 2
	for k := range probes {
		space.Noise(signed, k)
		space.Multiply(signed, signed, p.X)
		m.H.Apply(product, signed)
		space.RaiseToAbs(a, product)
	}
	t.Terms = space.Terms(a, p.X, p.G, m.C, m.W, t.system.Shift)
	if m.Gram { // Aᵀb may cancel to zero, but not its error
		space.RaiseToAbs(a, m.Noise)
	}
	largest, _, _ := space.Summarise(p.X, 0)
	if m.Exact() {
		space.FloorTerms(a, m.C, m.W, t.Terms, largest, m.ProductError())
	} else { // c is no load, and a variable that should be zero is known by having shrunk
		space.FloorTerms(a, m.W, m.W, t.Terms, largest, m.CurvatureTol())
	}
	return a
}

// noise returns the further errors of the gradient, as a vector or a tile.
func (t *Test) noise() []float64 {
	if t.model.Noise == nil {
		return t.zero
	}
	return t.model.Noise
}

// ratio returns a/b, and zero if a is.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
