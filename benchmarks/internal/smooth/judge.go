package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/finite"
)

// Solves reports whether x is a local minimiser, to a millionth of max(1, |f|): whether
// thirty steps of a dense Newton method from it can gain no more than that.
func (p Problem) Solves(x []float64) bool {
	const steps, accuracy = 30, 1e-6
	first := p.Func(x)
	if !finite.Is(first) {
		return false
	}
	f, allowed := first, accuracy*max(1, math.Abs(first))
	for range steps {
		before := f
		if x, f = p.improve(x, f); first-f > allowed {
			return false
		} else if before-f < allowed/(100*steps) {
			break
		}
	}
	return true
}

// improve returns the lowest point that it finds along the gradient, along Newton's
// step with the curvatures made positive, and along any negative curvature.
func (p Problem) improve(x []float64, f float64) ([]float64, float64) {
	lower, upper := p.Box()
	g := make([]float64, len(x))
	p.Grad(g, x)
	var free []int
	for i, v := range x {
		if (v > lower[i] || g[i] <= 0) && (v < upper[i] || g[i] >= 0) {
			free = append(free, i)
		}
	}
	best := x
	for _, d := range p.directions(x, g, free) {
		for alpha := 1.0; alpha > 1e-12; alpha /= 2 {
			y := slices.Clone(x)
			for k, i := range free {
				y[i] = max(lower[i], min(x[i]+alpha*d[k], upper[i]))
			}
			// A long step could reach another valley, which says nothing against this one.
			if value := p.Func(y); value < f && floats.Distance(x, y, math.Inf(1)) <= 0.02*max(1, floats.Norm(x, math.Inf(1))) {
				best, f = y, value
			}
		}
	}
	return best, f
}

func (p Problem) directions(x, g []float64, free []int) [][]float64 {
	n := len(free)
	if n == 0 {
		return nil
	}
	h, descent, unit := p.hessian(x, free), make([]float64, n), make([]float64, n)
	for k, i := range free {
		unit[k] = 1 / math.Sqrt(math.Abs(h.At(k, k))+1e-300)
		descent[k] = -g[i] * unit[k]
		for j := range k + 1 {
			h.SetSym(k, j, h.At(k, j)*unit[k]*unit[j])
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	directions := [][]float64{descent}
	if eigen.Factorize(h, true) {
		eigen.VectorsTo(&vectors)
		newton := make([]float64, n)
		for k, value := range eigen.Values(nil) {
			v := mat.Col(nil, k, &vectors)
			floats.AddScaled(newton, floats.Dot(v, descent)/max(math.Abs(value), 1e-12), v)
			if value < 0 && k == 0 {
				directions = append(directions, v, floats.ScaleTo(make([]float64, n), -1, v))
			}
		}
		directions = append(directions, newton)
	}
	for _, d := range directions {
		floats.Mul(d, unit)
	}
	return directions
}

// hessian returns central differences of the gradient, on the free variables.
func (p Problem) hessian(x []float64, free []int) *mat.SymDense {
	h, ahead, behind := mat.NewSymDense(len(free), nil), make([]float64, len(x)), make([]float64, len(x))
	for k, j := range free {
		y, step := slices.Clone(x), 1e-6*(math.Abs(x[j])+1e-3)
		y[j] = x[j] + step
		p.Grad(ahead, y)
		y[j] = x[j] - step
		p.Grad(behind, y)
		for r, i := range free[:k+1] {
			h.SetSym(r, k, (ahead[i]-behind[i])/(2*step))
		}
	}
	return h
}
