package step

import (
	"math"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/solvers/bvls"
	"github.com/carom/carom/rn/internal/objective"
)

const (
	// denseBytes is the most memory that the factors may take.
	denseBytes = 4 << 30

	// A step is as many pivots as cost about stepProducts products with H, and at
	// least leastStep nanoseconds, so that measuring the point between steps costs little.
	stepProducts, leastStep = 32, 1e6
	// pivotsAtOnce are taken between looks at the context.
	pivotsAtOnce = 8
)

// DenseMethod is Lawson and Hanson's active-set method on updated orthogonal
// factors. It ends on the minimiser whatever the condition number, for a cost that
// grows with the cube of the number of free variables.
type DenseMethod struct {
	*Parts
	form denseForm
	fit  *bvls.Fit
	cold bool
}

// A denseForm puts an objective in the form that package bvls solves.
type denseForm interface {
	// iteration returns the nanoseconds of a CG iteration.
	iteration() float64
	// cost predicts the nanoseconds of a solve with so many variables free, or is +Inf.
	cost(free int) float64
	// suits reports whether the method should be the first.
	suits(cold bool) bool
	// begin starts a fit with p's bounds from x, or returns nil if it cannot.
	begin(p bvls.Problem, x []float64) *bvls.Fit
}

// NewDense returns the method for an objective, or nil if it is not one that the
// method can solve.
func NewDense(s *Parts, f objective.Objective) *DenseMethod {
	if s.Space.Team.Network() != nil {
		return nil
	}
	switch f := f.(type) {
	case *objective.Squares:
		return &DenseMethod{Parts: s, form: newSquaresForm(s, f)}
	case *objective.Quadratic:
		return &DenseMethod{Parts: s, form: &quadraticForm{Parts: s}}
	}
	return nil
}

// Suits reports whether the method should be the first, from a cold start or
// another: it costs less than a handful of Newton steps would, or those would crawl.
func (m *DenseMethod) Suits(cold bool) bool { return m.form.suits(cold) }

// Costs returns the nanoseconds that the solve's products have taken, and those that
// the method would take from the current point. Both are predicted, so that a
// choice by them is the same in every run.
func (m *DenseMethod) Costs() (spent, cost float64) {
	spent = float64(m.Model.H.Products) * m.form.iteration()
	if cost = m.form.cost(0); !math.IsInf(cost, 1) {
		cost = m.form.cost(m.Space.Len() - int(m.Point.Active()))
	}
	return spent, cost
}

// Begin leaves x where it is.
func (m *DenseMethod) Begin(from Handover) { m.cold = from.From == Start && !from.UserStart }

// End lets go of the factors.
func (m *DenseMethod) End() { m.fit = nil }

// Step takes a batch of pivots.
func (m *DenseMethod) Step(*Progress) Outcome {
	if m.fit == nil {
		if m.fit = m.begin(); m.fit == nil {
			return Outcome{Done: true}
		}
	}
	status, until := bvls.Running, m.fit.Spent()+max(stepProducts*m.form.iteration(), leastStep)
	for status == bvls.Running && m.fit.Spent() < until && !m.Run.Interrupted() {
		status = m.fit.Run(pivotsAtOnce)
	}
	if status == bvls.Unbounded { // the other methods find the ray, from nearer in
		return Outcome{Done: true}
	}
	m.Run.Iterations++
	y := m.Space.Borrow()
	copy(y, m.fit.X())
	m.Point.Jump(y)
	if status == bvls.Optimal && !m.Run.Interrupted() {
		m.Test.KnowSolved(m.fit.Error())
	}
	return Outcome{Taken: true, Done: status != bvls.Running, Solved: status == bvls.Optimal}
}

func (m *DenseMethod) begin() *bvls.Fit {
	n, p := m.Space.Len(), m.Point
	box := bvls.Problem{Lower: Untile(p.Lower, n), Upper: Untile(p.Upper, n)}
	if m.cold {
		return m.form.begin(box, nil)
	}
	return m.form.begin(box, p.X)
}

// Untile returns a vector or a tile as a vector of n elements.
func Untile(v []float64, n int) []float64 {
	if len(v) == n {
		return v
	}
	whole := make([]float64, n)
	for i := range whole {
		whole[i] = kernel.At(v, i)
	}
	return whole
}

// maxFree returns how many variables may be free in the memory that there is.
func maxFree(shape bvls.Shape) int {
	bytes := float64(denseBytes)
	for bytes > 1<<20 && (shape.MaxFree(bytes/2) == shape.Cols || mem.Check("the factors", bytes) != nil) {
		bytes /= 2
	}
	return max(1, shape.MaxFree(bytes))
}

// vectorWork returns the nanoseconds of a CG iteration on n variables, without its product.
func vectorWork(n int) float64 { return 3*float64(n) + 300 }

// guessProduct returns the nanoseconds of a product with a function of the given size,
// as if it were a dense matrix or a fast transform, whichever is cheaper.
func guessProduct(rows, cols int) float64 {
	return min(bvls.DenseShape(rows, cols).Product, 50*float64(rows+cols))
}

// deficient is bvls.Deficient for a matrix of the order of a space.
func deficient(space *kernel.Space, apply func(dst, x []float64)) bool {
	z := space.Borrow()
	defer space.Return(z)
	space.Noise(z, 0)
	return bvls.Deficient(apply, z)
}
