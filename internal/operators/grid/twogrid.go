package grid

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A TwoGrid is the V-cycle of a Function. Its finest level makes the same sweeps
// as a stencil's, but on whole vectors, with four calls of the function.
type TwoGrid struct {
	*Function
	h       *linop.Bound
	carrier *carrier
	below   *Multigrid
	b, e    []float64 // on the next grid
	pass    team.Job

	// The call in progress.
	step              func(c *TwoGrid, lo, hi int)
	shift, z, r, work []float64
	omega             float64
}

// NewTwoGrid returns the cycle of f, which must be elliptic, and be h's operator.
func NewTwoGrid(h *linop.Bound, f *Function) (*TwoGrid, error) {
	t, n := h.Space.Team, f.coarse.h.Dim()
	c := &TwoGrid{Function: f, h: h, carrier: newCarrier(t, f.coarse), b: mem.Make[float64](n), e: mem.Make[float64](n)}
	c.pass = func(_, lo, hi int) { c.step(c, lo, hi) }
	var err error
	c.below, err = NewMultigrid(t, f.coarse.h)
	return c, err
}

func (c *TwoGrid) run(step func(c *TwoGrid, lo, hi int)) {
	c.step = step
	c.h.Space.Team.For(len(c.work), 4, c.pass)
}

// row returns the smoother's diagonal d in row i, and the shift.
func (c *TwoGrid) row(i int) (d, shift float64) {
	if d = math.Abs(c.diagonal[i]) * float64(c.smoothing[i]); d == 0 {
		d = 1
	}
	return d, kernel.At(c.shift, i)
}

// residual returns row i of r − (H + diag(shift))z, given Hz in work, over d + shift.
func (c *TwoGrid) residual(i int, d, shift float64) float64 {
	if math.IsInf(shift, 1) {
		return 0
	}
	return (c.r[i] - c.work[i] - shift*c.z[i]) / (d + shift)
}

// Update takes a new shift, which must not change until the next.
func (c *TwoGrid) Update(shift []float64) error {
	c.shift, c.work = shift, c.h.Space.Borrow()
	defer c.h.Space.Return(c.work)
	c.run((*TwoGrid).saturate)
	c.carrier.restrict(c.b, c.work)
	return c.below.Update(c.b)
}

// Precondition is that of a Multigrid.
func (c *TwoGrid) Precondition(dst, r []float64, largest float64) float64 {
	space := c.h.Space
	c.z, c.r, c.work = dst, r, space.Borrow()
	defer space.Return(c.work)
	space.Fill(c.z, 0)
	space.Fill(c.work, 0)
	c.omega = omega1
	c.run((*TwoGrid).correct)
	c.sweep(omega2)

	c.h.Apply(c.work, c.z)
	c.run((*TwoGrid).defect)
	c.carrier.restrict(c.b, c.work)
	c.below.Precondition(c.e, c.b, largest)
	c.carrier.interpolate(c.work, c.e)
	c.run((*TwoGrid).addDamped)

	c.sweep(omega2)
	c.sweep(omega1)
	return space.Dot(r, dst)
}

func (c *TwoGrid) sweep(omega float64) {
	c.h.Apply(c.work, c.z)
	c.omega = omega
	c.run((*TwoGrid).correct)
}

func (c *TwoGrid) correct(lo, hi int) {
	for i := lo; i < hi; i++ {
		d, shift := c.row(i)
		c.z[i] += c.omega * c.residual(i, d, shift)
	}
}

func (c *TwoGrid) defect(lo, hi int) {
	for i := lo; i < hi; i++ {
		d, shift := c.row(i)
		c.work[i] = d * c.residual(i, d, shift)
	}
}

func (c *TwoGrid) addDamped(lo, hi int) {
	for i := lo; i < hi; i++ {
		d, shift := c.row(i)
		c.z[i] += d / (d + shift) * c.work[i]
	}
}

func (c *TwoGrid) saturate(lo, hi int) {
	for i := lo; i < hi; i++ {
		d, shift := c.row(i)
		c.work[i] = 1 / (1/(fineCeiling*d) + 1/shift)
	}
}

// Singular reports whether the cycle leaves out some very soft mode.
func (c *TwoGrid) Singular() bool { return c.below.Singular() }
