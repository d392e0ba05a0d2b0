package rn

import (
	"math"

	"github.com/carom/carom/internal/kernel"
)

// The steps that balance truncation against rounding, relative to a variable's
// length: 2√ε for a forward difference (Plantenga's (11)), and ∛ε for a central one.
const (
	forwardStep = 0x1p-25
	centralStep = 6e-6
)

// differences is the Hessian at x, by differences of the gradient (Plantenga,
// 1996). They are forward ones, for one gradient each, until they prove too
// coarse: the model rises inside CG, a search fails, or the solution is near.
type differences struct {
	*smooth
	central bool
	lengths
	unit   []float64 // w, as calibrate saw it
	coarse bool      // even the best step is far from exact
}

// lengths give each variable the distance over which the Hessian may change much:
// relative·|xᵢ| + floor/wᵢ. That stands for max(1, ‖x‖) in (11).
type lengths struct{ relative, floor float64 }

func (d *differences) Dim() int { return d.space.Len() }

// Apply keeps both ends of the difference in the box. Where x + σp would leave
// it, that variable is differenced backwards, for one gradient more.
func (d *differences) Apply(dst, p []float64) {
	space := d.space
	ahead, behind, other := space.Borrow(), space.Borrow(), space.Borrow()
	defer space.Return(ahead, behind, other)
	step, share := forwardStep, 0.0
	if d.central {
		step, share = centralStep, 1
	}
	if d.coarse { // a noisy gradient's lengths are stretched already
		step = min(step, 10*forwardStep)
	}
	sigma := step / space.Relative(p, d.here.x, d.unit, d.relative, d.floor)
	// Where the gradient is not finite, it tries the other way, and then shorter steps.
	const tries = 8
	for k := 0; k < tries && sigma-sigma == 0 && sigma != 0; k++ {
		from, finite := d.here.g, true
		if space.Displace(ahead, behind, d.here.x, p, d.point.Lower, d.point.Upper, sigma, share) > 0 {
			from, finite = other, d.grad(other, behind)
		}
		if finite && d.grad(dst, ahead) {
			space.Quotient(dst, dst, from, d.point.Lower, d.point.Upper, 1/((1+share)*sigma))
			return
		}
		if sigma, share = -sigma, 0; k%2 == 1 {
			sigma /= 1000
		}
	}
	space.Fill(dst, 0) // the linear model is left
}

// The bends that a step may have: see bend.
const (
	fineBend   = 1e-6
	usableBend = 0.03
)

// calibrate sets the lengths. The sizes of x usually do, but not where x is near
// zero, or the function is noisy, or it has features far smaller than x. So it
// tests them, and if they fail looks for those with the least bend.
func (d *differences) calibrate() {
	space := d.space
	if d.unit == nil {
		d.unit = space.Borrow()
		space.Fill(d.unit, 1)
	}
	if d.local.H != nil {
		space.Scale(d.unit, d.local.W, 1)
	}
	size := func(v []float64) float64 {
		squares, _ := space.Size(v, d.unit)
		return math.Sqrt(squares / float64(d.Dim()))
	}
	one := size(space.Tile(1))
	first := lengths{1, size(d.here.x)}
	if !(first.floor > 1e-20*one) {
		first.floor = one
	}
	limit := 1e6 * max(first.floor, one) // which keeps the steps below a tenth or so

	const rung, rungs = 16, 18
	d.lengths = first
	initial := d.bend(0, false)
	best, least := first, initial
	for _, by := range [...]lengths{{1, rung}, {1, 1.0 / rung}, {rung, rung}, {1.0 / rung, 1.0 / rung}} {
		d.lengths = first
		for k, low := 0, initial; k < rungs && least > fineBend && !d.halted(); k++ {
			if d.lengths = (lengths{d.relative * by.relative, d.floor * by.floor}); d.floor > limit || d.relative > 1e6 || d.relative < 1e-7 {
				break
			}
			bend := d.bend(0, false)
			if bend < least/2 {
				best, least = d.lengths, bend
			}
			if low = min(low, bend); bend > 4*low {
				break
			}
		}
	}
	d.lengths, d.coarse = best, least > fineBend && least < usableBend && best.floor > first.floor
}

// bend takes a short and a long step in a random direction, and returns by how
// much the gradient's change is out of proportion, up to usableBend. That is
// about the relative error of a forward difference, from truncation and rounding
// together. With noise set, it records the errors in hidden and in noise.
func (d *differences) bend(seed int, noise bool) float64 {
	const short = 2 - math.Phi // irrational, so that rounding errors are out of proportion too
	space, from := d.space, d.here
	step, e, a, b := space.Borrow(), space.Borrow(), d.newPoint(), d.newPoint()
	defer space.Return(step, e, a.x, a.g, b.x, b.g)
	space.Noise(step, seed)
	space.Inward(step, from.x, d.point.Lower, d.point.Upper, d.unit, forwardStep*d.relative, forwardStep*d.floor)
	space.Combine(a.x, from.x, step, 1, short)
	space.Combine(b.x, from.x, step, 1, 1)
	if !d.grad(a.g, a.x) || !d.grad(b.g, b.x) {
		return usableBend
	}
	// change sets e to v less the gradient at x, and returns its size.
	change := func(v []float64) float64 {
		space.Quotient(e, v, from.g, d.point.Lower, d.point.Upper, 1)
		space.Divide(e, e, d.unit)
		return math.Sqrt(space.Dot(e, e))
	}
	whole := change(b.g)
	space.Combine(e, a.g, b.g, 1/(1-short), -short/(1-short)) // the line through them, at x
	bend := change(e) / whole
	if !(bend < usableBend) {
		return usableBend
	}
	if noise {
		space.Multiply(e, e, d.unit)
		space.Widest(d.hidden, e)
		excess := func(p point, t float64) float64 { // over the trapezoidal rule
			return d.value(p.x) - from.f - t*(space.Dot(from.g, step)+space.Dot(p.g, step))/2
		}
		if v := math.Abs(excess(a, short) - short*excess(b, 1)); v-v == 0 {
			d.noise = max(d.noise, v)
		}
	}
	return bend
}

// measureNoise finds the rounding errors of the function and of its gradient.
// The model's own terms do not show them all: those of eˣ − 1 stay as x vanishes.
func (m *smooth) measureNoise() {
	m.hidden = m.space.Borrow()
	m.space.Fill(m.hidden, 0)
	m.differences.calibrate()
	const samples = 3
	for k := range samples {
		m.differences.bend(1+k, true)
	}
	m.space.Scale(m.hidden, m.hidden, 2/kernel.Rounding)
}
