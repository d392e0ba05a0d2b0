package operator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/fft"
	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/convolution"
)

// evenTol is by how much a kernel or a symbol may differ from its mirror image,
// relative to its size. The two are averaged.
const evenTol = 1e-10

// NewSymmetricConvolution returns the operator Hᵢⱼ = K(i − j) on a grid of one to
// three axes, the first varying fastest. The kernel K is centred as [Boundary]
// describes, and must be even: K(−d) = K(d). The boundary is BoundaryPeriodic, or
// BoundarySame for a grid with free edges; there, a kernel of 2n − 1 taps couples
// all n nodes of an axis.
//
// Products go through FFTs, on all cores. A solve starts from coarser grids, and
// may precondition with the inverse of the kernel's transform. H is known to be
// semidefinite if that transform is not negative. It is safe for concurrent use.
// For a kernel of a few taps, a [Stencil] is faster.
func NewSymmetricConvolution(kernel []float64, kernelShape, shape []int, boundary Boundary) (Operator, error) {
	h, err := kernelConvolution(kernel, kernelShape, shape, boundary)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return h, nil
}

func kernelConvolution(kernel []float64, kernelShape, shape []int, boundary Boundary) (*convolution.Operator, error) {
	nodes, err := convolutionGrid(shape, boundary)
	if err != nil {
		return nil, err
	}
	taps, count := fft.Shape{1, 1, 1}, 1.0
	if copy(taps[:], kernelShape); len(kernelShape) != len(shape) || slices.Min(kernelShape) < 1 {
		return nil, fmt.Errorf("the kernel's shape %v must have at least one tap along each axis of the shape %v", kernelShape, shape)
	}
	for _, k := range taps {
		count *= float64(k)
	}
	if float64(len(kernel)) != count {
		return nil, fmt.Errorf("len(kernel) = %d, but its shape %v has %.0f taps", len(kernel), kernelShape, count)
	}
	if err := finite.Check("kernel", kernel); err != nil {
		return nil, err
	}
	periodic := boundary == BoundaryPeriodic
	at := kernelByOffset(kernel, taps, nodes, periodic)
	tol := evenTol * floats.Norm(kernel, math.Inf(1))
	h, tooLarge := convolution.New(team.New(0), nodes, periodic, [3]int{taps[0] / 2, taps[1] / 2, taps[2] / 2}, func(d [3]int) float64 {
		opposite := [3]int{-d[0], -d[1], -d[2]}
		v, mirror := at(d), at(opposite)
		if err == nil && math.Abs(v-mirror) > tol {
			err = fmt.Errorf("the kernel is not symmetric about its centre: it is %v at the offset %v, but %v at %v",
				v, slices.Clone(d[:len(shape)]), mirror, slices.Clone(opposite[:len(shape)]))
		}
		return v
	})
	return h, errors.Join(err, tooLarge)
}

// kernelByOffset returns the tap at an offset from the centre. On a periodic grid
// that is the sum of all that are whole periods from it.
func kernelByOffset(kernel []float64, taps, nodes fft.Shape, periodic bool) func(d [3]int) float64 {
	return func(d [3]int) (sum float64) {
		step := taps
		for a := range d {
			if d[a] += (taps[a] - 1) / 2; periodic {
				d[a], step[a] = (d[a]+nodes[a])%nodes[a], nodes[a]
			} else if d[a] < 0 {
				return 0
			}
		}
		for z := d[2]; z < taps[2]; z += step[2] {
			for y := d[1]; y < taps[1]; y += step[1] {
				for x := d[0]; x < taps[0]; x += step[0] {
					sum += kernel[x+taps[0]*(y+taps[1]*z)]
				}
			}
		}
		return sum
	}
}

// NewFourierMultiplier is [NewSymmetricConvolution] for a kernel that is given by its
// Fourier transform: Hx = IFFT(symbol·FFT(x)).
//
// The wave vector q has a component for each axis, from −π to π radians per node.
// The symbol must be even, and must not keep q. With BoundarySame, x is padded with
// zeros to twice its extent along each axis, so that the edges are free.
func NewFourierMultiplier(symbol func(q []float64) float64, shape []int, boundary Boundary) (Operator, error) {
	h, err := symbolConvolution(symbol, shape, boundary)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return h, nil
}

func symbolConvolution(symbol func(q []float64) float64, shape []int, boundary Boundary) (*convolution.Operator, error) {
	nodes, err := convolutionGrid(shape, boundary)
	if err != nil {
		return nil, err
	}
	if symbol == nil {
		return nil, errors.New("the symbol is nil")
	}
	t, even := team.New(0), &evenSymbol{symbol: symbol, periods: nodes, q: make([]float64, len(shape))}
	for a := 0; a < len(shape) && boundary == BoundarySame; a++ {
		even.periods[a] *= 2
	}
	h, err := convolution.FromSymbol(t, even.periods, even.at)
	switch {
	case even.err != nil:
		return nil, even.err
	case err != nil || boundary == BoundaryPeriodic:
		return h, err
	}
	return h.Section(nodes), nil
}

// An evenSymbol samples a user's symbol, and keeps the first fault that it finds.
type evenSymbol struct {
	symbol  func(q []float64) float64
	periods fft.Shape
	q       []float64
	err     error
}

// at returns the mean of the symbol at frequency k and at its opposite. Those may
// differ if a component is π, which the grid cannot tell from −π.
func (s *evenSymbol) at(k [3]int) float64 {
	v := s.sample(k)
	aliased := false
	for a, n := range s.periods {
		k[a], aliased = (n-k[a])%n, aliased || 2*k[a] == n
	}
	mirror := s.sample(k)
	if s.err == nil && !aliased && math.Abs(v-mirror) > evenTol*math.Abs(v) {
		s.err = fmt.Errorf("the symbol is not even: it is %v at q = %v, but %v at −q", mirror, s.wave(k), v)
	}
	return v/2 + mirror/2
}

func (s *evenSymbol) sample(k [3]int) float64 {
	v := s.symbol(s.wave(k))
	if !finite.Is(v) && s.err == nil {
		s.err = fmt.Errorf("the symbol is %v at q = %v", v, s.wave(k))
	}
	return v
}

func (s *evenSymbol) wave(k [3]int) []float64 {
	for a := range s.q {
		if 2*k[a] > s.periods[a] {
			k[a] -= s.periods[a]
		}
		s.q[a] = 2 * math.Pi * float64(k[a]) / float64(s.periods[a])
	}
	return s.q
}

// convolutionGrid checks the grid of a symmetric convolution.
func convolutionGrid(shape []int, boundary Boundary) (fft.Shape, error) {
	nodes := fft.Shape{1, 1, 1}
	if boundary != BoundarySame && boundary != BoundaryPeriodic {
		return nodes, fmt.Errorf("the boundary %d is not BoundarySame or BoundaryPeriodic, as a symmetric convolution needs", boundary)
	}
	if len(shape) < 1 || len(shape) > len(nodes) || slices.Min(shape) < 1 {
		return nodes, fmt.Errorf("the shape %v must have one to three axes, each of at least one node", shape)
	}
	copy(nodes[:], shape)
	return nodes, mem.Check(fmt.Sprintf("a convolution of shape %v", shape), fft.Bytes(nodes))
}

// convolution returns the combination of convolutions, or nil if they have different grids.
func (c combination) convolution() (*convolution.Operator, error) {
	terms := make([]*convolution.Operator, len(c.terms))
	for k, h := range c.terms {
		terms[k] = h.(*convolution.Operator)
	}
	h, err := convolution.Combine(terms, c.scale, c.diagonal, c.declared)
	if err != nil {
		return nil, errOverflow
	}
	return h, nil
}
