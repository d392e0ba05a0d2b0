package main

import "gonum.org/v1/gonum/floats"

// A certificate is what weak duality proves from a point and its multipliers.
//
// For any Zⱼ ⪰ 0 with tr Z₀ = 1, every controller that meets the constraints has
//
//	C(W) = Σ Zⱼ·(Bⱼ − limitⱼ²·I) ≤ 0,  and so  Z₀·B₀ + C(W) ≤ ‖X₀‖².
//
// Both left sides are convex in W, so each lies above its tangent plane, whose
// least value in the box of weights is at a corner. That holds at any point: it
// does not rest on the solver's verdict, or on the fineness of the grids.
type certificate struct {
	infeasible bool    // C is positive throughout the box
	bound      float64 // no controller that meets the constraints has a smaller ‖X₀‖²
	loss       float64 // what the bound gives away because the point is not a minimiser
	estimate   float64 // of the least ‖X₀‖²: the larger of Z₀·B₀ and Z₀·B₀ + C(W)
}

func (l *lagrangian) certify(x []float64) certificate {
	var value float64
	gradient, expansions := make([]float64, len(x)), l.expand(x)
	fallToCorner := func() float64 { return floats.Dot(gradient, x) + l.problem.maxWeight*floats.Norm(gradient, 1) }

	for j, c := range l.problem.constraints {
		e := expansions[j+1]
		value += e.weighted - c.limit*c.limit*e.multiplier.trace()
		floats.Add(gradient, e.gradient.samples)
	}
	infeasible := value > fallToCorner()

	value += expansions[0].weighted
	floats.Add(gradient, expansions[0].gradient.samples)
	loss := fallToCorner()
	return certificate{infeasible, max(value-loss, 0), loss, max(value, expansions[0].weighted)}
}
