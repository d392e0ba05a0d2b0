package rn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/mem"
	"github.com/carom/carom/internal/rect"
	"github.com/carom/carom/operator"
)

// A LeastSquaresProblem is to minimise
//
//	½‖Ax − B‖² + ½ Damping² ‖x‖²,   Lower ≤ x ≤ Upper.
type LeastSquaresProblem struct {
	A operator.Rectangular
	B []float64
	// Damping is the weight of Tikhonov's regularisation, and may be zero.
	Damping float64
	// Lower and Upper are as in a [Problem].
	Lower, Upper []float64
}

// LeastSquares finds a global minimiser of the problem. A may have any shape and
// rank. The settings, the result and the error are as for [Solve], and the
// result also has the ResidualNorm.
//
// It works from the residual Ax − B. If Tol is below 1e-6, as it is by default,
// it refines a point whose gradient meets Tol until only rounding error is left,
// so its accuracy follows the condition number of A, not the square. Only a
// preconditioner that needs entries forms AᵀA, and that can change the speed but
// not the fit.
func LeastSquares(ctx context.Context, p LeastSquaresProblem, settings *Settings) (*Result, error) {
	began := time.Now()
	rows, cols, err := p.check()
	if err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}
	s, err := newState(cols, settings)
	if err != nil {
		return nil, err
	}
	defer s.close(s.open(ctx, began))

	m, err := newSquares(s, p, rows)
	if err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}
	if s.local.CMax == 0 { // the origin is a minimiser if it is feasible, and reflective steps would leave it
		s.settings.Method = ActiveSet
	}
	s.solveFrom(s.settings.Start)
	res, err := s.result()
	res.ResidualNorm = m.norm
	return res, err
}

func (p LeastSquaresProblem) check() (rows, cols int, err error) {
	if p.A == nil {
		return 0, 0, errors.New("the operator A is nil")
	}
	switch rows, cols = p.A.Dims(); {
	case rows < 1 || cols < 1:
		err = fmt.Errorf("the operator A is %d × %d", rows, cols)
	case len(p.B) != rows:
		err = fmt.Errorf("len(B) = %d, but A has %d rows", len(p.B), rows)
	case !(p.Damping >= 0) || math.IsInf(p.Damping*p.Damping, 1):
		err = fmt.Errorf("the Damping, %v, is negative or not finite", p.Damping)
	default:
		err = errors.Join(checkFinite("B", p.B), mem.Check("the solve", workBytes*float64(cols)+24*float64(rows)))
	}
	return rows, cols, err
}

// squares is the model of LeastSquares.
type squares struct {
	quadratic
	*normal
	b, residual []float64
	norm, bNorm float64 // ‖Ax − b‖ and ‖b‖
	past        history

	// The last inner solve leaves these.
	remainder []float64 // b − A(x + s)
	gain      float64   // the decrease in the objective that s promises
	cutShort  bool
}

func newSquares(s *state, p LeastSquaresProblem, rows int) (*squares, error) {
	defer s.run.Spend(&s.run.Time.Setup, s.run.Began())
	n := &normal{a: rect.Bind(p.A, s.space.Team), cols: s.space, rows: kernel.NewSpace(s.space.Team, rows), damping: p.Damping * p.Damping}
	n.ax = n.rows.Borrow()
	m := &squares{quadratic: quadratic{s}, normal: n, b: p.B, residual: n.rows.Borrow(), remainder: n.rows.Borrow()}
	s.model, s.user, m.past.space = m, n.operator(), s.space
	h, err := m.bind(p)
	if err != nil {
		return nil, err
	}
	n.a.Watch(&h.Err)
	return m, s.attach(h)
}

// bind checks A, and sets up the quadratic with H = AᵀA + damping·I and c = −Aᵀb.
func (m *squares) bind(p LeastSquaresProblem) (*linop.Bound, error) {
	if err := m.a.CheckAdjoint(symmetryTol); err != nil {
		return nil, err
	}
	largest, _, _ := m.rows.Survey(m.b, 0)
	if m.bNorm = math.Sqrt(m.rows.Dot(m.b, m.b)); largest > 0 && !squarable(largest) {
		return nil, fmt.Errorf("the largest magnitude in B, %g, is %s", largest, unsquarable)
	}
	var fault error
	m.a.Watch(&fault)
	c := m.space.Borrow()
	m.a.ApplyTranspose(c, m.b)
	m.space.Scale(c, c, -1)
	if err := cmp.Or(fault, m.checkColumns(), m.set(m.space, Problem{C: c, Lower: p.Lower, Upper: p.Upper})); err != nil {
		return nil, err
	}
	m.endlessBox = false // a sum of squares has no ray
	h, err := linop.Bind(m.user, m.space)
	return h, cmp.Or(fault, err)
}

const unsquarable = "outside 1e-120 to 1e120, and its square could overflow or underflow: rescale the problem"

func squarable(size float64) bool { return 1e-120 <= size && size <= 1e120 }

// checkColumns refuses a column whose square would be lost, so that it would
// pass for zero. A product with random signs shows the size of each.
func (m *squares) checkColumns() error {
	m.rows.Noise(m.remainder, 0)
	m.a.ApplyTranspose(m.system.RHS, m.remainder)
	for j, v := range m.system.RHS {
		if size := max(math.Abs(v), math.Sqrt(m.damping)); size > 0 && !squarable(size) {
			return fmt.Errorf("the size of column %d of A, about %.0e, is %s", j, size, unsquarable)
		}
	}
	return nil
}

func (m *squares) evaluate() {
	m.local.H.Products++
	m.a.Apply(m.residual, m.point.X)
	m.rows.Combine(m.residual, m.residual, m.b, 1, -1)
	m.a.ApplyTranspose(m.point.G, m.residual)
	sum := m.rows.Dot(m.residual, m.residual)
	if m.norm, m.point.Q = math.Sqrt(sum), sum/2; m.damping > 0 {
		m.space.Combine(m.point.G, m.point.G, m.point.X, 1, m.damping)
		m.point.Q += m.damping * m.space.Dot(m.point.X, m.point.X) / 2
	}
	m.floor = kernel.Rounding * math.Sqrt(2*m.point.Q) // Aᵀ(Ax − b) is no more accurate than this
}

func (m *squares) change(slope float64) float64 { return slope + m.energy(m.system.RHS)/2 }
