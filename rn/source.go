package rn

import (
	"errors"
	"fmt"
	"math"

	"github.com/carom/carom/internal/lbfgs"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
)

// source is where a smooth model gets its Hessian: from the user, from
// differences, or from a secant approximation.
type source struct {
	current     bool // H and c belong to x
	differences differences
	secant      *lbfgs.Hessian // nil unless it is in use
	previous    point          // where the secant was last updated
	failed      int            // the last iteration whose step from the secant did not help

	// A survey finds the units of an H that gives only products, and its columns
	// if it is small. Between surveys, the old units serve.
	surveyed  bool      // H has had its own
	flat      []float64 // random where it found a row of zeros, and nil if there is none
	surveyDue int       // the count of products at which the next is due

	firstTerms, worst float64 // the size of the start, and the largest residual
}

// fewVariables is the order up to which a survey costs about as little as CG.
const fewVariables = 16

// openSource builds the first model.
func (m *smooth) openSource() error {
	m.differences = differences{smooth: m}
	if m.p.Memory > 0 {
		m.secant, m.previous = lbfgs.New(m.space, m.p.Memory), m.newPoint()
	}
	return m.refresh()
}

// refresh gives the state the quadratic model at x.
func (m *smooth) refresh() (err error) {
	switch m.current = true; {
	case m.p.Hess != nil:
		m.user, err = m.hessian()
	case m.secant != nil:
		m.user = m.updateSecant()
	default:
		m.user = &m.differences
	}
	if err != nil {
		return err
	}
	h, err := m.bindHessian()
	if err != nil {
		return err
	}
	h.Apply(m.local.C, m.point.X)
	m.space.Combine(m.local.C, m.point.G, m.local.C, 1, -1)
	m.local.CMax, _, _ = m.space.Survey(m.local.C, 0)
	m.space.Return(m.hidden)
	m.hidden = nil
	return m.attach(h)
}

func (m *smooth) hessian() (operator.Operator, error) {
	h, err := m.p.Hess(m.point.X)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the Hessian: %w", err)
	case h == nil:
		return nil, errors.New("the Hessian is nil")
	case h.Dim() != m.space.Len():
		return nil, fmt.Errorf("the Hessian has %d variables, but the problem has %d", h.Dim(), m.space.Len())
	}
	return h, nil
}

func (m *smooth) updateSecant() operator.Operator {
	space, from := m.space, &m.previous
	if m.local.H != nil {
		space.Combine(from.x, m.point.X, from.x, 1, -1)
		space.Combine(from.g, m.point.G, from.g, 1, -1)
	} else { // the first scale comes from one difference along the gradient
		space.Scale(from.x, m.point.G, -1)
		m.differences.calibrate()
		m.differences.Apply(from.g, from.x)
	}
	m.secant.Update(from.x, from.g)
	space.Scale(from.x, m.point.X, 1)
	space.Scale(from.g, m.point.G, 1)
	return m.secant
}

// bindHessian surveys H if that is due: once the products since the last survey
// outnumber its own. So surveys never make up most of the work.
func (m *smooth) bindHessian() (h *linop.Bound, err error) {
	inexact := m.p.Hess == nil && m.secant == nil
	m.surveyed = m.local.H == nil || m.local.H.Products >= m.surveyDue || !bare(m.user) ||
		m.space.Len() <= fewVariables || m.local.H.Columns != nil && m.settings.Precond != precond.Auto
	switch {
	case !m.surveyed:
		h = m.local.H.Successor(m.user)
	case inexact:
		m.differences.calibrate()
		fallthrough
	case m.secant != nil:
		h, err = linop.Bind(m.user, m.space)
	default:
		h, err = bind(m.user, m.space)
	}
	if err != nil {
		return nil, err
	}
	if h.Inexact = inexact; m.surveyed {
		m.findFlat(h)
		h.FillEmpty()
		if m.surveyDue = 3 * h.Products; m.local.H != nil {
			m.surveyDue += m.local.H.Products
		}
	}
	return h, nil
}

func (m *smooth) findFlat(h *linop.Bound) {
	space := m.space
	if space.Return(m.flat); h.EmptyUnit == 0 {
		m.flat = nil
		return
	}
	m.flat = space.Borrow()
	space.Noise(m.flat, 0)
	space.Isolate(m.flat, h.Units, h.EmptyUnit)
}

// bare reports whether h gives only products.
func bare(h operator.Operator) bool {
	switch h.(type) {
	case operator.HasDiagonal, operator.HasColumns, operator.HasGrid:
		return false
	}
	return true
}

// distrust answers a step that did not help, with a better Hessian for the next.
func (m *smooth) distrust() {
	switch {
	case m.secant == nil:
		m.sharpen()
	case m.failed == m.run.Iterations-1: // twice running
		m.giveUpSecant()
	default:
		m.secant.Reset()
		m.failed, m.current = m.run.Iterations, false
	}
}

func (m *smooth) giveUpSecant() {
	m.run.Note("the limited-memory approximation made no headway, and gave way to differences")
	m.sharpen()
}

// sharpen moves to the best Hessian to be had, and reports whether that is new.
// The secant gives way to differences, and forward differences to central ones.
func (m *smooth) sharpen() bool {
	if m.surveyed && (m.p.Hess != nil || m.secant == nil && m.differences.central) {
		return false
	}
	m.secant, m.differences.central, m.surveyDue, m.current = nil, true, 0, false
	return true
}

// solve holds the tolerance of a working-set system to the root of the residual's
// fall. That makes convergence superlinear (Dembo, Eisenstat and Steihaug, 1982),
// without solving to more digits than the model has.
func (m *smooth) solve(x, r, shift []float64, p pcg.Preconditioner, settings pcg.Settings) pcg.Result {
	if !math.IsInf(m.ratio, 1) {
		m.worst = max(m.worst, m.ratio)
	}
	switch forcing := min(math.Sqrt(m.ratio/m.worst), looseTol); {
	case m.secant != nil: // its products cost no gradient
		settings.Tol = min(settings.Tol, 1e-4)
	case m.phase == ActiveSet && forcing > settings.Tol:
		settings.Tol = forcing
	}
	res := m.quadratic.solve(x, r, shift, p, settings)
	if m.local.H.Strayed {
		m.sharpen()
	}
	return res
}
