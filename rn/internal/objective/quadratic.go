package objective

import (
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// A Quadratic is the objective Constant + cᵀx + ½xᵀHx.
type Quadratic struct {
	model Model
	space *kernel.Space
	run   *run.Run
	c     Input
}

// NewQuadratic returns a quadratic that still needs SetLinear and SetHessian.
func NewQuadratic(space *kernel.Space, r *run.Run) *Quadratic {
	return &Quadratic{space: space, run: r}
}

// SetLinear checks and takes c, which may be nil, and the constant.
func (q *Quadratic) SetLinear(c []float64, constant float64) (err error) {
	m, agree := &q.model, q.space.Team.Agree
	if m.C, err = q.c.Take(q.space, "C", c, 0); !finite.Is(constant) {
		err = fmt.Errorf("the Constant, %v, is not finite", constant)
	}
	if err = agree(err); err != nil {
		return err
	}
	largest, infinite, _ := q.space.Summarise(m.C, 0)
	if m.CMax, m.Constant = largest, constant; infinite > 0 {
		return agree(finite.Check("C", m.C))
	}
	return nil
}

// SetHessian checks and takes H.
func (q *Quadratic) SetHessian(h operator.Operator) error {
	b, err := bind(q.space, q.run, h)
	if err == nil {
		if q.model.H != nil {
			q.model.H.Products = 0 // they belong to earlier solves
		}
		q.model.use(q.run, b, h)
		q.model.Direct = bvls.OfQuadratic(b, exactCurvatureTol)
	}
	return err
}

// bind prepares h for a solve, and makes the cheap test of its symmetry.
func bind(space *kernel.Space, r *run.Run, h operator.Operator) (*linop.Bound, error) {
	h = onItsGrid(r, h)
	b, err := linop.Bind(h, space)
	if _, ours := h.(linop.Streamer); err == nil && !ours && space.Team.Err() == nil {
		err = b.CheckSymmetry(linop.SymmetryTol)
	}
	return b, err
}

// onItsGrid returns h as an operator on the grid that it says it has. If it has none,
// or does not fit it, or there is no time left to find out, that is h itself.
func onItsGrid(r *run.Run, h operator.Operator) operator.Operator {
	g, ok := h.(operator.HasGrid)
	if !ok {
		return h
	}
	stencil, err := operator.OnGridContext(r.Context(), h, operator.Grid{Shape: g.Shape()})
	switch {
	case err == nil:
		return stencil
	case r.Context().Err() == nil: // if H is at fault and not its shape, the checks that follow say so
		r.Note(fmt.Sprintf("the operator's Shape is ignored, which costs speed: %v", err))
	}
	return h
}

// Model returns the quadratic itself.
func (q *Quadratic) Model() *Model { return &q.model }

// Evaluate sets g = Hx + c.
func (q *Quadratic) Evaluate(g, x []float64) float64 { return q.model.H.Gradient(g, x, q.model.C) }

// Change is gᵀd + ½dᵀHd, which has none of the cancellation of a difference of values.
func (q *Quadratic) Change(move Move) float64 {
	m := &q.model
	curvature, length := m.H.Curvature(move.D)
	if !(-m.CurvatureTol()*length <= curvature && curvature <= ZeroCurvature(length, length/math.Sqrt(float64(q.space.Total())))) {
		return move.Slope + curvature/2
	}
	// Along a flat direction, rounding alone must not pass for a decrease. That
	// goes for negative curvature too faint to prove a ray, which would lead x to overflow.
	_, _, _, terms := q.space.RaySlope(move.D, move.X, move.G, m.C, m.W)
	return move.Slope + m.ProductError()*terms
}
