package linop

import (
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
)

// sweeps is the number of projected Jacobi sweeps in one relaxation. Each
// moves the edge of a contact set by up to one node.
const sweeps = 2

// A Relaxation gives a Relaxer its problem, the reciprocal of the diagonal, and
// the vector for its result. Those it only reads may be tiles. If there is a
// Step, the sweeps start from the projection of x + Step. If there is a Next, the
// same pass does the work of its next Bind, from the Gradient that the sink stores.
type Relaxation struct {
	Dst, Gradient, C, Lower, Upper, Inverse []float64
	Step                                    Step
	Next                                    Single
}

// A Relaxer smooths x into r.Dst and streams the product of H with that.
type Relaxer func(r Relaxation, x []float64, sink Sink) team.Values

// A Relaxable operator may offer a Relaxer.
type Relaxable interface {
	Relaxer(t *team.Team, sweeps int) Relaxer
}

// CanRelax reports whether H offers the smoother behind Relax.
func (b *Bound) CanRelax() bool {
	if h, ok := b.H.(Relaxable); ok && b.relaxer == nil {
		switch b.relaxer = h.Relaxer(b.Space.Team, sweeps); {
		case b.relaxer == nil:
		case len(b.Units) == b.Dim():
			b.inverse = b.Space.Borrow()
			kernel.InverseSquare(b.inverse, b.Units)
		default:
			b.inverse = b.Space.Tile(1 / (b.Units[0] * b.Units[0]))
		}
	}
	return b.relaxer != nil
}

// Relax sets y to the projection of x + step, or to x if there is none, and then
// makes a few projected Jacobi sweeps, none of which raises the objective. It
// sets g to the gradient at y and returns the objective. If g held the gradient
// at x, it also returns the change from there. If next is not nil, it must next be
// bound at y, or released.
func (b *Bound) Relax(y, g, x []float64, step Step, next Single, c, l, u []float64) (objective, change float64) {
	b.dst, b.x, b.with, b.from = g, y, c, x
	b.Products += sweeps + 1
	v := b.relaxer(Relaxation{y, g, c, l, u, b.inverse, step, next}, x, b.sinks.regradient)
	return v[0], v[1]
}

func (b *Bound) regradient(at int, hy []float64, out *team.Values) {
	end := at + len(hy)
	objective, change := kernel.Regradient(b.dst[at:end], hy, b.x[at:end], b.from[at:end], kernel.Part(b.with, at, end))
	out[0] += objective
	out[1] += change
}
