package rect

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/team"
)

// An Axis describes a convolution along one direction:
//
//	y[i] = Σ kernel[p]·x[i + Offset − p],  0 ≤ p < Taps,  0 ≤ i < Out,
//
// where x has In elements. Beyond them it is zero, or repeats if the axis is
// Periodic, and then Out is In. Every element of x must meet the tap at Offset.
type Axis struct {
	In, Out, Taps, Offset int
	Periodic              bool
}

// transpose returns the axis of Aᵀ, which convolves with the reversed kernel.
func (a Axis) transpose() Axis {
	return Axis{In: a.Out, Out: a.In, Taps: a.Taps, Offset: a.Taps - 1 - a.Offset, Periodic: a.Periodic}
}

// convolution is a filter and its transpose.
type convolution struct{ forward, backward *filter }

// NewConvolution returns the convolution with a copy of kernel. The first axis
// varies fastest; in one dimension the second has every size 1.
func NewConvolution(kernel []float64, axes [2]Axis) (*Matrix, error) {
	taps, axes := fold(kernel, axes)
	forward, err := newFilter(taps, axes)
	if err != nil {
		return nil, err
	}
	taps = slices.Clone(taps)
	slices.Reverse(taps)
	backward, err := newFilter(taps, [2]Axis{axes[0].transpose(), axes[1].transpose()})
	if err != nil {
		return nil, err
	}
	return &Matrix{rows: axes[0].Out * axes[1].Out, cols: axes[0].In * axes[1].In, form: convolution{forward, backward}}, nil
}

// fold copies a kernel, and adds up the taps that are a whole period apart.
func fold(kernel []float64, axes [2]Axis) ([]float64, [2]Axis) {
	width := axes[0].Taps
	for k, a := range axes {
		if a.Periodic && a.Taps > a.In {
			axes[k].Taps, axes[k].Offset = a.In, a.Offset%a.In
		}
	}
	taps := make([]float64, axes[0].Taps*axes[1].Taps)
	for p, v := range kernel {
		taps[p%width%axes[0].Taps+p/width%axes[1].Taps*axes[0].Taps] += v
	}
	return taps, axes
}

func (c convolution) products(t *team.Team) (apply, transpose product) {
	return c.forward.product(t), c.backward.product(t)
}

// columnSquares adds the squares of the taps that each element of x meets, one
// axis at a time. Unlike a product by FFT, that is accurate for tiny sums too.
func (c convolution) columnSquares(_ *team.Team, dst []float64) bool {
	fast, slow := c.forward.axes[0].Axis, c.forward.axes[1].Axis
	squares := slices.Clone(c.forward.taps)
	floats.Mul(squares, squares)
	lines := make([]float64, fast.In*slow.Taps)
	for q := range slow.Taps {
		fast.sumMet(lines[q*fast.In:][:fast.In], squares[q*fast.Taps:][:fast.Taps], 1)
	}
	slow.sumMet(dst, lines, fast.In)
	return true
}

// sumMet sets item j of dst to the sum of the items p of w whose tap meets
// x[j]. An item is width elements long. It overwrites w with sums that run
// outwards from the Offset, so that nothing cancels.
func (a Axis) sumMet(dst, w []float64, width int) {
	item := func(v []float64, k int) []float64 { return v[k*width:][:width] }
	for p := a.Offset + 1; p < a.Taps; p++ {
		floats.Add(item(w, p), item(w, p-1))
	}
	for p := a.Offset - 2; p >= 0; p-- {
		floats.Add(item(w, p), item(w, p+1))
	}
	for j := range a.In {
		first, last := max(0, a.Offset-j), min(a.Taps, a.Offset-j+a.Out)-1
		if a.Periodic {
			first, last = 0, a.Taps-1
		}
		copy(item(dst, j), item(w, last))
		if first < a.Offset {
			floats.Add(item(dst, j), item(w, first))
		}
	}
}

func (c convolution) cost() float64      { return c.forward.cost }
func (convolution) gram(*team.Team) Gram { return nil }
func (convolution) foreign() bool        { return false }
