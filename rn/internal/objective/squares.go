package objective

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/rect"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn/internal/run"
)

// Squares is the objective ½‖Ax − b‖² + ½·Damping·‖x‖². Its model has
// H = AᵀA + Damping·I and c = −Aᵀb, but it works from the residual.
type Squares struct {
	A *rect.Bound
	B []float64
	// Damping is the square of the user's.
	Damping float64
	// Rows is the space of B.
	Rows *kernel.Space
	// Residual is Ax − b at the point last evaluated.
	Residual []float64

	model       Model
	space       *kernel.Space
	ax          []float64 // A times the last argument of Energy or of H
	norm, bNorm float64   // ‖Residual‖ and ‖B‖
}

// NewSquares checks A, and returns the objective.
func NewSquares(space *kernel.Space, r *run.Run, a operator.Rectangular, b []float64, damping float64) (*Squares, error) {
	rows := kernel.NewSpace(space.Team, len(b))
	s := &Squares{A: rect.Bind(a, space.Team), B: b, Damping: damping * damping, Rows: rows, Residual: rows.Borrow(), space: space, ax: rows.Borrow()}
	if err := s.A.CheckAdjoint(linop.SymmetryTol); err != nil {
		return nil, err
	}
	if s.bNorm = math.Sqrt(rows.Dot(b, b)); !SafeNorm(s.bNorm) {
		if err := CheckRightHandSide(b); err != nil {
			return nil, err
		}
	}

	var fault error
	s.A.Watch(&fault)
	m := &s.model
	m.C, m.Noise, m.Gram = space.Borrow(), space.Borrow(), true
	s.A.ApplyTranspose(m.C, b)
	space.Scale(m.C, m.C, -1)
	if err := cmp.Or(fault, s.checkColumns(), finite.Check("C", m.C)); err != nil {
		return nil, err
	}
	m.CMax, _, _ = space.Summarise(m.C, 0)
	given := s.hessian()
	h, err := linop.Bind(given, space)
	if err = cmp.Or(fault, err); err != nil {
		return nil, err
	}
	s.A.Watch(&h.Err)
	m.use(r, h, given)
	m.Direct = bvls.OfSquares(h, s.A, b, damping)
	return s, nil
}

const unsquarable = "outside 1e-120 to 1e120, and its square could overflow or underflow: rescale the problem"

func squarable(size float64) bool { return 1e-120 <= size && size <= 1e120 }

// SafeNorm reports whether a right-hand side with this computed norm is sure to pass
// CheckRightHandSide.
func SafeNorm(norm float64) bool { return 1e-100 <= norm && norm <= 1e120 }

// CheckRightHandSide refuses a b that is not finite, or whose square would be lost.
func CheckRightHandSide(b []float64) error {
	if err := finite.Check("B", b); err != nil {
		return err
	}
	if largest := floats.Norm(b, math.Inf(1)); largest > 0 && !squarable(largest) {
		return fmt.Errorf("the largest magnitude in B, %g, is %s", largest, unsquarable)
	}
	return nil
}

// checkColumns refuses a column whose square would be lost, so that it would
// pass for zero. A product with random signs shows the size of each.
func (s *Squares) checkColumns() error {
	sizes := s.space.Borrow()
	defer s.space.Return(sizes)
	s.Rows.Noise(s.ax, 0)
	s.A.ApplyTranspose(sizes, s.ax)
	for j, v := range sizes {
		if size := max(math.Abs(v), math.Sqrt(s.Damping)); size > 0 && !squarable(size) {
			return fmt.Errorf("the size of column %d of A, about %.0e, is %s", j, size, unsquarable)
		}
	}
	return nil
}

// Model returns the quadratic of the normal equations.
func (s *Squares) Model() *Model { return &s.model }

// Evaluate sets g = Aᵀ(Ax − b) + Damping·x.
func (s *Squares) Evaluate(g, x []float64) float64 {
	s.model.H.Products++
	s.A.Apply(s.Residual, x)
	s.Rows.Combine(s.Residual, s.Residual, s.B, 1, -1)
	s.A.ApplyTranspose(g, s.Residual)
	sum := s.Rows.Dot(s.Residual, s.Residual)
	if s.norm = math.Sqrt(sum); s.Damping > 0 {
		s.space.Combine(g, g, x, 1, s.Damping)
		sum += s.Damping * s.space.Dot(x, x)
	}
	s.model.Misfit = math.Sqrt(sum)
	// The gradient has the errors of Aᵀ times the residual, and of the residual itself.
	// Those spread through the fit, to variables that share no row with their source.
	s.space.Scale(s.model.Noise, s.model.W, kernel.Rounding*s.model.Misfit+s.Resolution(x)/2)
	return sum / 2
}

// Change is gᵀd + ½dᵀHd.
func (s *Squares) Change(m Move) float64 {
	energy, _ := s.Energy(m.D)
	return m.Slope + energy/2
}

// Energy returns dᵀHd as a sum of squares, which rounding cannot cancel, and Ad,
// which lasts until the next product with H.
func (s *Squares) Energy(d []float64) (energy float64, ad []float64) {
	s.A.Apply(s.ax, d)
	if energy = s.Rows.Dot(s.ax, s.ax); s.Damping > 0 {
		energy += s.Damping * s.space.Dot(d, d)
	}
	return energy, s.ax
}

// ResidualNorm returns ‖Ax − b‖ at the point last evaluated.
func (s *Squares) ResidualNorm() float64 { return s.norm }

// Resolution returns the rounding error in the norm of Ax − b.
func (s *Squares) Resolution(x []float64) float64 {
	squares, _ := s.space.Size(x, s.model.W)
	return kernel.Rounding * (s.bNorm + math.Sqrt(squares))
}
