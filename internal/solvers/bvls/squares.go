package bvls

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/rect"
)

// OfSquares returns the Direct for ½‖Ax − b‖² + ½ damping²‖x‖². The Hessian h
// gives the variables' units, and counts the products.
func OfSquares(h *linop.Bound, a *rect.Bound, b []float64, damping float64) *Direct {
	return &Direct{team: h.Space.Team, form: &squares{h: h, a: a, b: b, damping: damping, shape: shapeOf(a, damping)}}
}

// squares is the form of a sum of squares, which is a Problem as it stands.
type squares struct {
	h       *linop.Bound
	a       *rect.Bound
	b       []float64
	damping float64
	shape   shape

	rank     int // by probeRank
	illPosed bool
}

func shapeOf(a *rect.Bound, damping float64) shape {
	rows, cols := a.Dims()
	s := shape{rows: rows, cols: cols, damped: damping > 0, product: a.Cost(), column: float64(rows)}
	if s.product == 0 {
		s.product = guessProduct(rows, cols)
	}
	if a.Rows() == nil {
		s.column = s.product
	}
	return s
}

func (f *squares) iteration() float64 { return f.shape.iteration() }
func (f *squares) semidefinite() bool { return true }
func (f *squares) singular() bool     { return false }

func (f *squares) cost(free int) float64 {
	if f.illPosed {
		free = min(free, f.rank)
	}
	if most := f.shape.maxFree(maxBytes); most <= free && most < f.shape.cols {
		return math.Inf(1)
	}
	return f.shape.cost(free)
}

func (f *squares) suits() bool {
	// An easy problem takes about so many iterations, with its refinement, and an
	// ill-posed one at least some for each singular value.
	const easy, each = 100, 20
	iterations, order := f.cost(f.shape.cols)/f.iteration(), min(f.shape.rows, f.shape.cols)
	if iterations <= easy {
		return true
	}
	f.rank = f.probe(probeSteps(iterations))
	f.illPosed = f.rank < order
	return f.illPosed && f.cost(f.rank) <= each*float64(easy+order)*f.iteration()
}

// probe is probeRank for A with its columns scaled, unless damping makes up for any lack.
func (f *squares) probe(steps int) int {
	space, w := f.h.Space, f.h.Units
	// With damping of a tenth of a typical column, CG needs a few dozen iterations.
	if sum, _ := space.Size(space.Tile(1), w); f.damping*f.damping > 1e-2*sum/float64(f.shape.cols) {
		return f.shape.cols
	}
	if f.shape.rows >= f.shape.cols {
		return probeHessian(f.h, steps)
	}
	// A wide matrix has a null space in any case, so it is judged by AAᵀ.
	rows, between := kernel.NewSpace(space.Team, f.shape.rows), space.Borrow()
	defer space.Return(between)
	return probeRank(rows, steps, func(dst, y []float64) {
		f.h.Products++
		f.a.ApplyTranspose(between, y)
		space.Divide(between, between, w)
		space.Divide(between, between, w)
		f.a.Apply(dst, between)
	})
}

func (f *squares) begin(_ *Fit, p Problem, x []float64) *Fit {
	rows := f.a.Rows()
	p.A, p.Linear = &counted{f.a, &f.h.Products, rows == nil}, nil
	p.Norms, p.Damping, p.MaxFree = f.a.ColumnNorms(), f.damping, f.maxFree()
	return newFit(f.h.Space.Team, p, f.shape, rows, f.b, x)
}

// maxFree returns how many variables may be free in the memory that there is.
func (f *squares) maxFree() int {
	bytes := float64(maxBytes)
	for bytes > 1<<20 && (f.shape.maxFree(bytes/2) == f.shape.cols || mem.Check("the factors", bytes) != nil) {
		bytes /= 2
	}
	return max(1, f.shape.maxFree(bytes))
}

// counted is an A that adds to the count of products. As everywhere, one with A and
// one with Aᵀ make one, and a step that asks for a column also asks for the latter.
type counted struct {
	*rect.Bound
	products  *int
	byProduct bool // a column takes a product
}

func (c *counted) Column(dst []float64, j int) {
	if c.Bound.Column(dst, j); c.byProduct {
		*c.products++
	}
}

func (c *counted) ApplyTranspose(dst, y []float64) {
	if c.Bound.ApplyTranspose(dst, y); !c.byProduct {
		*c.products++
	}
}
