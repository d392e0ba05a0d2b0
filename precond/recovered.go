package precond

import (
	"cmp"
	"fmt"
	"math"

	"github.com/carom/carom/internal/operators/convolution"
	"github.com/carom/carom/internal/operators/lbfgs"
	"github.com/carom/carom/internal/operators/linop"
)

const (
	// slowSystem is the number of iterations on one system below which Jacobi's
	// method is good enough, however many systems there are.
	slowSystem = 20
	// A survey takes one to six products, and so comes sooner: after a system of
	// this many iterations, and twice as many in all.
	surveyAfter = 6
)

// A front is a built-in preconditioner, as a solve sees it.
type front interface {
	Preconditioner
	linop.Fused
	linop.Factoriser
	linop.Follower
	linop.Multilevel
}

// recovered serves an H that gives only products. It builds a model of H from
// them, and has its kind precondition that. The model is never taken for H:
// its factor proves neither that H is definite nor that it is not.
type recovered struct {
	front
	kind Kind
	h    *linop.Bound

	reader reader
	model  *linop.Bound // nil until there is one
	stale  bool         // the model is of an earlier H

	// Auto waits until CG has spent as many products as a model would take.
	applied, spent  int  // on the last system, and in all
	retry, failures int  // what spent must reach before a new H is tried, and why
	refused         bool // this H has no model

	ridge       float64   // times w², is added to the shift to make the model definite
	regularised []float64 // that sum
}

// wantsModel reports whether the kind would use a structure that h does not declare.
func (k Kind) wantsModel(h *linop.Bound) bool {
	if h.Space.Team.Network() != nil {
		return false
	}
	_, spectral := h.H.(*convolution.Operator)
	switch k {
	case Auto:
		grid, onGrid := h.H.(interface{ Elliptic() bool }) // which has a multigrid of its own
		return h.Columns == nil && !spectral && (!onGrid || !grid.Elliptic())
	case IC, Cholesky, AMG:
		return h.Columns == nil
	}
	return false
}

func newRecovered(k Kind, h *linop.Bound) (r *recovered, err error) {
	r = &recovered{kind: k, h: h, reader: reader{kind: k}}
	if k != Auto {
		if err = r.read(); err != nil {
			return nil, err
		}
	}
	r.front, err = k.open(cmp.Or(r.model, h))
	return r, err
}

// read sets the model to that of h, unless it has not changed.
func (r *recovered) read() error {
	before := r.reader.entries
	h, err := r.reader.read(r.h)
	if err != nil {
		return err
	}
	if r.model != nil && before != nil && r.reader.entries == before {
		r.stale = false
		return nil
	}
	model, err := linop.Bind(h, r.h.Space)
	if err != nil {
		return err
	}
	if r.model != nil {
		r.model.Release()
	}
	model.Lower, model.Upper = r.h.Lower, r.h.Upper
	r.model, r.stale = model, false
	return nil
}

// Follow leaves the reading of h to the next Update, which may never come.
func (r *recovered) Follow(h *linop.Bound) {
	if r.isSecant() {
		r.applied, r.spent = 0, 0
	}
	r.h, r.refused = h, false
	if r.stale = (r.model != nil || r.kind != Auto) && r.kind.wantsModel(h); !r.stale {
		r.model = nil
		r.front.Follow(h)
	}
}

// recoveryCost returns the products that CG must spend before a model is worth making.
func (r *recovered) recoveryCost() int { return max(r.reader.recoveryCost(), r.retry) }

// isSecant reports whether H is a secant approximation. It has no structure to
// find, and its products cost the user nothing.
func (r *recovered) isSecant() bool {
	_, ok := r.h.H.(*lbfgs.Hessian)
	return ok
}

// waiting reports whether Auto has yet to try for a model of this H.
func (r *recovered) waiting() bool {
	return r.kind == Auto && r.model == nil && !r.refused && !r.isSecant() && r.kind.wantsModel(r.h)
}

func (r *recovered) Patience() int {
	if r.waiting() {
		return max(r.recoveryCost()-r.spent+r.applied, slowSystem)
	}
	if m, ok := r.front.(linop.Impatient); ok {
		return m.Patience()
	}
	return math.MaxInt32
}

// advance makes or renews the model, if that is due.
func (r *recovered) advance(surveyNow bool) (err error) {
	if r.waiting() && r.spent >= r.retry && (surveyNow || r.applied >= surveyAfter && r.spent >= 2*surveyAfter) {
		if err = r.reader.survey(r.h); err != nil {
			return err
		}
	}
	first := r.waiting() && (r.reader.convolution != nil || r.applied >= slowSystem && r.spent >= r.recoveryCost())
	if !first && !r.stale {
		return nil
	}
	before := r.model
	if err = r.read(); err != nil || r.model == before {
		return err
	}
	r.front.Follow(r.model)
	if a, ok := r.front.(*auto); ok && first {
		a.applied = a.Patience() // Jacobi's method has had its trial
	}
	return nil
}

// dropModel goes on without a model, until new operators have cost twice as much as last time.
func (r *recovered) dropModel() {
	if r.stale {
		r.front.Follow(r.h)
	}
	r.model, r.stale, r.reader = nil, false, reader{kind: r.kind}
	r.failures++
	r.refused, r.retry = true, r.spent+r.reader.recoveryCost()<<min(r.failures, 20)
}

// tryAdvance is advance, after which only a cancellation is an error.
func (r *recovered) tryAdvance(surveyNow bool) error {
	err := r.advance(surveyNow)
	if err != nil && r.h.Space.Team.Err() == nil {
		r.dropModel()
		return nil
	}
	return err
}

// Likeness surveys H at once, since a convolution also brings coarser grids.
func (r *recovered) Likeness() linop.Operator {
	if r.tryAdvance(true) != nil || r.model == nil {
		return nil
	}
	return r.model.H
}

func (r *recovered) Update(shift []float64) error {
	space := r.h.Space
	if err := r.tryAdvance(false); err != nil {
		return err
	}
	r.applied = 0
	if r.model == nil || shift != nil && len(shift) != space.Len() {
		return r.front.Update(shift)
	}
	if shift == nil {
		shift = make([]float64, space.Len())
	}
	r.model.Lower, r.model.Upper = r.h.Lower, r.h.Upper
	return r.updateModel(shift)
}

// updateModel adds a ridge to an indefinite model until it can be factored. The
// cause may be only its errors; if it is H itself, CG will find that out.
func (r *recovered) updateModel(shift []float64) error {
	const growth, most = 8, 1e6
	space, least := r.h.Space, max(10*r.reader.noise(), 1e-12)
	if r.ridge /= growth; r.ridge < least {
		r.ridge = 0
	}
	for {
		regularised := shift
		if r.ridge > 0 {
			if r.regularised == nil {
				r.regularised = space.Borrow()
			}
			regularised = r.regularised
			space.Regularise(regularised, shift, r.model.Units, r.ridge)
		}
		err := r.front.Update(regularised)
		if err == nil || r.ridge > most {
			return err
		}
		curvature, found := r.modelCurvature(shift)
		if !found {
			return err
		}
		r.ridge = max(growth*r.ridge, -2*curvature, least)
	}
}

// modelCurvature returns the curvature on which a factorisation has failed, if it has.
func (r *recovered) modelCurvature(shift []float64) (curvature float64, found bool) {
	space := r.h.Space
	d, q := space.Borrow(), space.Borrow()
	defer space.Return(d, q)
	if !r.front.NegativeCurvature(d) {
		return 0, false
	}
	curvature, length := r.model.Shifted(q, d, shift)
	curvature /= length
	return curvature, !math.IsNaN(curvature)
}

func (r *recovered) Apply(dst, res []float64) {
	r.applied, r.spent = r.applied+1, r.spent+1
	r.front.Apply(dst, res)
}

func (r *recovered) Precondition(dst, res []float64, largest float64) float64 {
	r.applied, r.spent = r.applied+1, r.spent+1
	return r.front.Precondition(dst, res, largest)
}

func (r *recovered) Definite() bool { return r.model == nil && r.front.Definite() }

// Multilevel holds only for a model that misses nothing, since H's softest modes
// may lie in just what it misses.
func (r *recovered) Multilevel() bool {
	return (r.model == nil || r.reader.whole && r.ridge == 0) && r.front.Multilevel()
}

func (r *recovered) NegativeCurvature(dst []float64) bool {
	return r.model == nil && r.front.NegativeCurvature(dst)
}

func (r *recovered) String() string {
	if chosen, ok := r.front.(fmt.Stringer); ok {
		return chosen.String()
	}
	return r.kind.String()
}
