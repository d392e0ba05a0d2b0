package precond

import (
	"cmp"
	"errors"

	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/lanczos"
)

const (
	// chebyshevSteps is odd, so that the polynomial stays positive beyond the
	// interval: too low an estimate of the spectrum costs speed, not definiteness.
	chebyshevSteps = 5
	// chebyshevRange is the ratio of the interval's ends.
	chebyshevRange = 50
	// Lanczos's estimate of the largest eigenvalue is from below, hence a margin.
	spectrumSteps  = 12
	spectrumMargin = 1.1
)

// chebyshev takes a fixed number of steps of Chebyshev's iteration on the
// Jacobi-scaled system (Saad, Iterative Methods, Algorithm 12.1).
type chebyshev struct {
	h     *linop.Bound
	shift []float64
	top   float64 // bounds the spectrum
}

func newChebyshev(h *linop.Bound) (*chebyshev, error) {
	var p lanczos.Process
	p.Begin(h, h.Space.Tile(0), nil)
	defer p.End()
	for range spectrumSteps {
		p.Step()
	}
	if p.Broken() {
		return nil, cmp.Or(h.Err, errors.New("the estimate of the spectrum is not finite"))
	}
	// A shift adds the same to both sides of the pencil, so it moves eigenvalues towards one.
	return &chebyshev{h: h, top: spectrumMargin * max(p.Rightmost(), 1)}, nil
}

func (c *chebyshev) Update(shift []float64) error {
	c.shift = shift
	return nil
}

func (c *chebyshev) Apply(z, r []float64) {
	space, w := c.h.Space, c.h.Units
	d, q := space.Borrow(), space.Borrow()
	defer space.Return(d, q)
	centre, radius := c.top*(1+1.0/chebyshevRange)/2, c.top*(1-1.0/chebyshevRange)/2

	space.Jacobi(d, r, c.shift, w)
	space.Scale(d, d, 1/centre)
	space.Scale(z, d, 1)
	rho := radius / centre
	for range chebyshevSteps - 1 {
		next := 1 / (2*centre/radius - rho)
		c.h.Shifted(q, z, c.shift)
		space.Chebyshev(z, d, r, q, c.shift, w, next*rho, 2*next/radius)
		rho = next
	}
}
