package operator

import (
	"fmt"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/rect"
)

// A Boundary says what a convolution does at the edges of its input. Along an
// axis with n samples and k taps, the kernel's centre is tap c = ⌊(k − 1)/2⌋.
type Boundary int

const (
	// BoundaryFull gives all n + k − 1 values y[i] = Σ kernel[p]·x[i − p], with x zero
	// beyond its ends.
	BoundaryFull Boundary = iota
	// BoundarySame gives the n values y[i] = Σ kernel[p]·x[i + c − p], with x zero beyond
	// its ends: the middle of BoundaryFull.
	BoundarySame
	// BoundaryPeriodic is BoundarySame with an x that repeats.
	BoundaryPeriodic
)

// NewConvolution returns the operator that convolves a signal or an image of
// the given shape with a kernel of shape kernelShape. Both shapes have one axis,
// or both have two, and the first varies fastest: {width, height} for an image
// stored by rows. The kernel may be the larger.
//
// Products go through FFTs of tiles padded to a fast length, or through direct
// sums where those take less time: up to about 18 × 18 taps on a large image. The
// rounding error of an FFT is relative to the largest elements of its tile. For
// a kernel that is an outer product, the [Kronecker] product of two
// one-dimensional convolutions is much faster.
func NewConvolution(kernel []float64, kernelShape, shape []int, boundary Boundary) (Rectangular, error) {
	axes, err := convolutionAxes(kernelShape, shape, boundary)
	if err != nil {
		return nil, err
	}
	if want := axes[0].Taps * axes[1].Taps; len(kernel) != want {
		return nil, fmt.Errorf("operator: len(kernel) = %d, but its shape %v has %d taps", len(kernel), kernelShape, want)
	}
	if err := finite.Check("kernel", kernel); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	a, err := rect.NewConvolution(kernel, axes)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return a, nil
}

func convolutionAxes(kernelShape, shape []int, boundary Boundary) (axes [2]rect.Axis, err error) {
	if boundary < BoundaryFull || boundary > BoundaryPeriodic {
		return axes, fmt.Errorf("operator: the boundary %d is not BoundaryFull, BoundarySame or BoundaryPeriodic", boundary)
	}
	if len(shape) < 1 || len(shape) > len(axes) || len(kernelShape) != len(shape) {
		return axes, fmt.Errorf("operator: the shape %v and the kernel's shape %v must both have one axis, or both two", shape, kernelShape)
	}
	axes[1] = rect.Axis{In: 1, Out: 1, Taps: 1}
	full := 1.0
	for a, n := range shape {
		k := kernelShape[a]
		if min(n, k) < 1 {
			return axes, fmt.Errorf("operator: shape[%d] = %d and kernelShape[%d] = %d, want each at least 1", a, n, a, k)
		}
		axes[a] = rect.Axis{In: n, Out: n, Taps: k, Offset: (k - 1) / 2, Periodic: boundary == BoundaryPeriodic}
		if boundary == BoundaryFull {
			axes[a].Out, axes[a].Offset = n+k-1, 0
		}
		full *= float64(n) + float64(k) - 1
	}
	if err := mem.Check(fmt.Sprintf("a convolution of shape %v by %v", shape, kernelShape), 8*full); err != nil {
		return axes, fmt.Errorf("operator: %w", err)
	}
	return axes, nil
}
