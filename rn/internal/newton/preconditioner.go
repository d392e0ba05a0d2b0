package newton

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unsafe"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/run"
)

// A Preconditioner is the one that the user asked for, until that fails. Then it
// is Jacobi's, which cannot.
type Preconditioner struct {
	method precond.Method
	run    *run.Run
	model  *objective.Model
	point  *iterate.Point

	m        precond.Preconditioner // nil before it is built, and once Jacobi's has taken over
	h        *linop.Bound           // what m was built for
	fellBack bool
	shift    *float64 // the first element of the shift that m has, while that is unchanged
}

// BuiltIn reports whether the preconditioner is one of ours, built for H itself.
// What any other says of itself proves nothing about H.
func (p *Preconditioner) BuiltIn() bool {
	_, ok := p.method.(precond.Kind)
	return ok || p.fellBack
}

// begin starts a solve. Auto suits any H, so it is not built until it is needed.
func (p *Preconditioner) begin() error {
	p.fellBack, p.shift = false, nil
	if p.method == precond.Auto {
		return nil
	}
	return p.follow()
}

// Discard drops the analysis, which an interruption may have left unfinished.
func (p *Preconditioner) Discard() { p.m, p.h = nil, nil }

// current tells H of the bounds, and reports whether the analysis is that of H.
// Auto needs none for a rough model, whose products are cheap and which is gone in a step.
func (p *Preconditioner) current() bool {
	h := p.model.H
	h.Lower, h.Upper = p.point.Lower, p.point.Upper
	return p.fellBack || p.m != nil && p.h == h || p.model.Rough && p.method == precond.Auto
}

// follow builds the preconditioner for the model's H, unless that is done.
func (p *Preconditioner) follow() error {
	if p.current() {
		return nil
	}
	h := p.model.H
	p.h = h
	if m, ok := p.m.(linop.Follower); ok && p.BuiltIn() {
		m.Follow(h)
		return nil
	}
	given, t := p.model.Given, h.Space.Team
	if p.m = nil; p.BuiltIn() {
		given = h
	}
	m, err := p.method.New(team.NewContext(p.run.Context(), t), given)
	if err == nil && m == nil {
		err = errors.New("its method returned nil")
	}
	unsuitable := t.Any(errors.Is(err, precond.ErrUnsuitable))
	switch err = t.Agree(err); {
	case unsuitable && !errors.Is(err, precond.ErrUnsuitable): // it is another rank's
		return fmt.Errorf("%w: %w", precond.ErrUnsuitable, err)
	case unsuitable:
		return err
	case err == nil:
		p.m = m
	case !p.run.Interrupted():
		p.fallBack(err)
	}
	return nil
}

// Name returns the name of the method in use.
func (p *Preconditioner) Name() string {
	chosen, ok := p.m.(fmt.Stringer)
	switch {
	case p.fellBack:
		return precond.Jacobi.String()
	case p.method != precond.Auto:
		return p.method.String()
	case ok:
		return chosen.String()
	}
	return precond.None.String() // no system has needed one
}

func (p *Preconditioner) fallBack(reason error) {
	p.run.Note(fmt.Sprintf("the preconditioner %s gave way to jacobi: %v", p.Name(), reason))
	p.m, p.fellBack = nil, true
}

// prepare brings the analysis up to date with H.
func (p *Preconditioner) prepare() {
	if p.current() {
		return
	}
	defer p.run.Spend(&p.run.Time.Setup, time.Now())
	if err := p.follow(); err != nil {
		p.fallBack(err)
	}
}

// Update gives the preconditioner a shift. If its factorisation of H finds the
// matrix indefinite, Update sets direction to the evidence and reports false.
func (p *Preconditioner) Update(shift, direction []float64) (definite bool) {
	if p.prepare(); p.m == nil {
		return true
	}
	defer p.run.Spend(&p.run.Time.Precond, time.Now())
	h := p.model.H
	err := h.Space.Team.Agree(p.m.Update(shift))
	if p.shift = nil; err == nil {
		p.shift = unsafe.SliceData(shift)
		return true
	}
	if f, ok := p.m.(linop.Factoriser); ok && p.BuiltIn() && !h.Semidefinite() && f.NegativeCurvature(direction) {
		return false
	}
	if !p.run.Interrupted() {
		p.fallBack(err)
	}
	return true
}

// Likeness returns an operator that the products of a bare H have shown it to
// resemble, or nil. It may suggest a start, but proves nothing about H.
func (p *Preconditioner) Likeness() linop.Operator {
	if p.model.H.Columns != nil || p.model.Gram || p.method != precond.Auto {
		return nil
	}
	p.prepare()
	if m, ok := p.m.(interface{ Likeness() linop.Operator }); ok {
		return m.Likeness()
	}
	return nil
}

// single returns the system in single precision that the preconditioner offers, or nil.
func (p *Preconditioner) single() linop.Single {
	p.prepare()
	if m, ok := p.m.(linop.Narrower); ok && p.BuiltIn() {
		return m.Single()
	}
	return nil
}

// Outdate is told that the shift of the last Update has been written to.
func (p *Preconditioner) Outdate() { p.shift = nil }

// Ensure is Update, unless the preconditioner has that shift already.
func (p *Preconditioner) Ensure(shift, direction []float64) (definite bool) {
	current := p.shift != nil && p.shift == unsafe.SliceData(shift) && p.h == p.model.H
	return !p.model.H.Space.Team.Any(!current) || p.Update(shift, direction)
}

// Strengthen is Update for a preconditioner that has used up its iterations on a
// system. It reports whether that brought another one, and the matrix is definite.
func (p *Preconditioner) Strengthen(shift, direction []float64) bool {
	before := p.Name()
	return p.patience() < math.MaxInt32 && p.Update(shift, direction) && p.Name() != before
}

// Current returns what to apply, which is nil for Jacobi's.
func (p *Preconditioner) Current() linop.Preconditioner { return p.m }

// Definite reports whether the last Update proved the matrix positive definite.
func (p *Preconditioner) Definite() bool {
	f, ok := p.m.(linop.Factoriser)
	return ok && p.BuiltIn() && f.Definite()
}

// Multilevel reports whether the preconditioner is as good on the softest modes
// of H as on the stiff ones, so that a residual cannot hide them.
func (p *Preconditioner) Multilevel() bool {
	m, ok := p.m.(linop.Multilevel)
	return ok && p.BuiltIn() && m.Multilevel()
}

// patience returns the iterations after which the preconditioner would rather be updated.
func (p *Preconditioner) patience() int {
	if m, ok := p.m.(linop.Impatient); ok {
		return m.Patience()
	}
	return math.MaxInt
}
