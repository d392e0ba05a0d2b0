package objective

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
)

// The steps that balance truncation against rounding, relative to a variable's
// length: 2√ε for a forward difference (Plantenga's (11)), and ∛ε for a central one.
const (
	forwardStep = 0x1p-25
	centralStep = 6e-6
)

// differences is the Hessian at a point, by differences of the gradient (Plantenga,
// 1996). They are forward ones, for one gradient each, until they prove too coarse:
// the model rises inside CG, or a search fails.
type differences struct {
	space        *kernel.Space
	calls        *sampler
	at           *point
	lower, upper []float64

	central bool
	lengths
	unit       []float64 // w, as calibrate saw it
	calibrated []float64 // x, likewise
	coarse     bool      // even the best step is far from exact
}

// lengths give each variable the distance over which the Hessian may change much:
// relative·|xᵢ| + floor/wᵢ. That stands for max(1, ‖x‖) in (11).
type lengths struct{ relative, floor float64 }

func (d *differences) length(i int) float64 {
	return d.relative*math.Abs(d.at.x[i]) + d.floor/d.unit[i]
}

func (d *differences) Dim() int { return d.space.Len() }

// Apply keeps both ends of the difference in the box. Where x + σp would leave
// it, that variable is differenced backwards, for one gradient more.
func (d *differences) Apply(dst, p []float64) {
	space := d.space
	ahead, behind := space.Borrow(), space.Borrow()
	defer space.Return(ahead, behind)
	step, share := forwardStep, 0.0
	if d.central {
		step, share = centralStep, 1
	}
	if d.coarse { // a noisy gradient's lengths are stretched already
		step = min(step, 10*forwardStep)
	}
	sigma := step / space.Relative(p, d.at.x, d.unit, d.relative, d.floor)
	sigma = d.fit(sigma*(1+share), p) / (1 + share)
	// Where the gradient is not finite, it tries the other way, and then shorter steps.
	const tries = 8
	for k := 0; k < tries && finite.Is(sigma) && sigma != 0; k++ {
		space.Displace(ahead, behind, d.at.x, p, d.lower, d.upper, sigma, share)
		if d.gradient(dst, ahead) && d.gradient(ahead, behind) {
			space.Quotient(dst, dst, ahead, d.lower, d.upper, 1/((1+share)*sigma))
			return
		}
		if sigma, share = -sigma, 0; k%2 == 1 {
			sigma /= 1000
		}
	}
	space.Fill(dst, 0) // the linear model is left
}

// fit shortens the step σp until it fits each variable's box, one way or the other.
// A box that would cost the difference over three digits is left out.
func (d *differences) fit(sigma float64, p []float64) float64 {
	least := sigma / 1000
	for i, v := range p {
		room := (kernel.At(d.upper, i) - kernel.At(d.lower, i)) / 2
		if v = math.Abs(v); room < sigma*v && room > least*v {
			sigma = room / v
		}
	}
	return sigma
}

// gradient sets g to the gradient at y, if that is finite, and reports whether it is.
func (d *differences) gradient(g, y []float64) bool {
	from, ok := d.at.g, true
	if !slices.Equal(y, d.at.x) {
		from, ok = d.calls.gradient(y)
	}
	if ok {
		d.space.Scale(g, from, 1)
	}
	return ok
}

// Limits on the result of nonlinearity, below which a step is accurate, or usable at all.
const (
	fineNonlinearity = 1e-6
	maxNonlinearity  = 0.03
	// numericalNoise is the root of the factor by which a numerical gradient is less
	// exact than a computed one. Both the best step and its nonlinearity grow by that.
	numericalNoise = 256
)

// size returns the root mean square of v in the units.
func (d *differences) size(v []float64) float64 {
	squares, _ := d.space.Size(v, d.unit)
	return math.Sqrt(squares / float64(d.Dim()))
}

// moved reports whether x has changed much since calibrate.
func (d *differences) moved() bool {
	const share = 0.5
	step := d.space.Borrow()
	defer d.space.Return(step)
	d.space.Combine(step, d.at.x, d.calibrated, 1, -1)
	return d.space.Relative(step, d.at.x, d.unit, min(d.relative, 1), min(d.floor, d.size(d.at.x))) > share
}

// lengthsTooLong reports whether some length would be far shorter in these units.
func (d *differences) lengthsTooLong(units []float64) bool {
	const factor = 100
	lengths := d.space.Borrow()
	defer d.space.Return(lengths)
	for i := range lengths {
		lengths[i] = d.length(i)
	}
	squares, _ := d.space.Size(d.at.x, units)
	floor := math.Sqrt(squares/float64(d.Dim())) * d.floor / d.size(d.at.x)
	return d.space.Relative(lengths, d.at.x, units, d.relative, floor) > factor
}

// calibrate sets the lengths, given the last model's units, or nil. The sizes of x
// usually do, but not where x is near zero, or the function is noisy, or it has
// features far smaller than x. So it tests them, and if they fail looks for those
// with the least nonlinearity.
func (d *differences) calibrate(units []float64) {
	space := d.space
	if d.unit == nil {
		d.unit, d.calibrated = space.Borrow(), space.Borrow()
		space.Fill(d.unit, 1)
	}
	if space.Scale(d.calibrated, d.at.x, 1); units != nil {
		space.Scale(d.unit, units, 1)
	}
	one, fine := d.size(space.Tile(1)), fineNonlinearity
	first := lengths{1, d.size(d.at.x)}
	if !(first.floor > 1e-20*one) {
		first.floor = one
	}
	limit := 1e6 * max(first.floor, one) // which keeps the steps below a tenth or so
	if d.calls.numerical != nil {
		first, fine = lengths{numericalNoise, numericalNoise * max(first.floor, d.calls.numerical.scale*one)}, numericalNoise*fine
	}

	const ratio, maxTrials = 16, 18
	d.lengths = first
	initial := d.nonlinearity(0, nil)
	best, least := first, initial
	for _, by := range [...]lengths{{1, ratio}, {1, 1.0 / ratio}, {ratio, ratio}, {1.0 / ratio, 1.0 / ratio}} {
		d.lengths = first
		for k, low := 0, initial; k < maxTrials && least > fine && !d.calls.cancelled(); k++ {
			if d.lengths = (lengths{d.relative * by.relative, d.floor * by.floor}); d.floor > limit || d.relative > 1e6 || d.relative < 1e-7 {
				break
			}
			nonlinearity := d.nonlinearity(0, nil)
			if nonlinearity < least/2 {
				best, least = d.lengths, nonlinearity
			}
			if low = min(low, nonlinearity); nonlinearity > 4*low {
				break
			}
		}
	}
	d.central = d.central || least == maxNonlinearity // as at the inflection of x³
	d.lengths, d.coarse = best, least > fineNonlinearity && least < maxNonlinearity && best.floor > first.floor || d.calls.numerical != nil
}

// nonlinearity takes a short and a long step in a random direction, and returns by how much
// the gradient's change is out of proportion, up to maxNonlinearity. That is about the
// relative error of a forward difference, from truncation and rounding together. If
// it is below that limit, report, unless nil, gets the errors of the gradient and the value.
func (d *differences) nonlinearity(seed int, report func(gradientError []float64, valueError float64)) float64 {
	const short = 2 - math.Phi // irrational, so that rounding errors are out of proportion too
	space, from := d.space, d.at
	step, e := space.Borrow(), space.Borrow()
	a, b := point{x: space.Borrow(), g: space.Borrow()}, point{x: space.Borrow(), g: space.Borrow()}
	defer space.Return(step, e, a.x, a.g, b.x, b.g)
	space.Noise(step, seed)
	space.Inward(step, from.x, d.lower, d.upper, d.unit, forwardStep*d.relative, forwardStep*d.floor)
	space.Combine(a.x, from.x, step, 1, short)
	space.Combine(b.x, from.x, step, 1, 1)
	if !d.gradient(a.g, a.x) || !d.gradient(b.g, b.x) {
		return maxNonlinearity
	}
	// change sets e to v less the gradient at x, and returns its size.
	change := func(v []float64) float64 {
		space.Quotient(e, v, from.g, d.lower, d.upper, 1)
		space.Divide(e, e, d.unit)
		return math.Sqrt(space.Dot(e, e))
	}
	whole := change(b.g)
	space.Combine(e, a.g, b.g, 1/(1-short), -short/(1-short)) // the line through them, at x
	nonlinearity := change(e) / whole
	if !(nonlinearity < maxNonlinearity) {
		return maxNonlinearity
	}
	if report != nil {
		excess := func(p point, t float64) float64 { // over the trapezoidal rule
			return d.calls.value(p.x) - from.f - t*(space.Dot(from.g, step)+space.Dot(p.g, step))/2
		}
		space.Multiply(e, e, d.unit)
		report(e, excess(a, short)-short*excess(b, 1))
	}
	return nonlinearity
}
