package main

// A penalty is one loop's term in the augmented Lagrangian. With the loop's
// blocks B and their multiplier Z, a constraint's term is
//
//	(½‖Z₊‖² + μ log det Z₊)/ρ,  where Z₊ = ramp(Z + ρ(B − tI)) and t = limit².
//
// The objective is the least t with B ⪯ tI. So its term is t plus the same, at
// the best t, which is where tr Z₊ = 1. Both are smooth and convex in W.
type penalty struct {
	response
	objective   bool
	aH, sH, aHa spectrum
	multiplier  spectrum // Z
	rho         float64
	ramp        ramp
}

func newPenalty(l loop, g grid, objective bool) *penalty {
	p := &penalty{response: newResponse(l, g), objective: objective}
	p.aH, p.sH = p.a.adjoint(), p.s.adjoint()
	p.aHa = p.aH.times(p.a)
	p.multiplier = p.blocks(newSpectrum(p.d.cols, p.d.cols, p.d.lines))
	return p
}

// tune sets ρ and μ so that their effect does not depend on the units or the grid.
// The scale is the square of the objective's norm, and the barrier adds the share
// smoothing of it to the duality gap.
func (p *penalty) tune(scale, stiffness, smoothing float64) {
	t := p.loop.limit * p.loop.limit
	if p.objective {
		t = scale
	}
	p.rho = stiffness * scale / (t * t * float64(p.multiplier.lines))
	p.ramp.mu = p.rho * smoothing * scale / float64(p.multiplier.rows*p.multiplier.lines)
}

// refined returns an H∞ penalty on twice as many frequencies, which share out
// the multiplier.
func (p *penalty) refined() *penalty {
	fine := newPenalty(p.loop, fullGrid(2*p.grid.fft.Len()), p.objective)
	for i := range p.multiplier.rows {
		for j := range p.multiplier.cols {
			z := p.multiplier.entry(i, j)
			for line := range fine.multiplier.lines {
				fine.multiplier.entry(i, j)[line] = (z[line/2] + z[(line+1)/2]) / 4
			}
		}
	}
	return fine
}

// An expansion is a penalty's value and derivatives at one W.
type expansion struct {
	value      float64
	gradient   filter   // which is also that of Z₊·B, with Z₊ held
	multiplier spectrum // Z₊
	weighted   float64  // Z₊·B

	penalty *penalty
	aHx     spectrum
	trial   eigensystem // of Z + ρ(B − tI)
}

func (p *penalty) expand(w filter) expansion {
	x := p.closed(w)
	b := p.blocks(x.adjoint().times(x))
	e := expansion{penalty: p, aHx: p.aH.times(x), gradient: newFilter(w.shape())}
	e.trial = decompose(p.multiplier.plus(p.rho, b))
	t := p.loop.limit * p.loop.limit
	if p.objective {
		t = p.ramp.threshold(e.trial) / p.rho
		e.value = t
	}
	e.trial.shift(-p.rho * t)
	z, integral := p.ramp.of(e.trial)
	e.value += integral / p.rho
	e.multiplier, e.weighted = z, z.dot(b)
	e.gradient.addTransposed(p.grid, e.aHx.times(p.weights(e.multiplier)).times(p.sH).scaled(2)) // 2AᴴXZ₊Sᴴ
	return e
}

// hessian returns a function that adds to dst the change in the gradient for a
// step dW. Its cost does not depend on the number of outputs.
func (e expansion) hessian() func(dst, dw filter) {
	p := e.penalty
	xHa, weights, derivative := e.aHx.adjoint(), p.weights(e.multiplier), p.ramp.derivative(e.trial)
	byShift := derivative(e.multiplier.scaled(0).shifted(1))
	return func(dst, dw filter) {
		drive := dw.on(p.grid).times(p.s) // dX = A·drive
		half := xHa.times(drive)          // d(XᴴX) = half + halfᴴ
		dz := derivative(p.blocks(half.plus(1, half.adjoint()))).scaled(p.rho)
		if p.objective { // t moves too, and keeps the trace
			dz = dz.plus(-dz.trace()/byShift.trace(), byShift)
		}
		change := p.aHa.times(drive).times(weights).plus(1, e.aHx.times(p.weights(dz))) // d(AᴴXZ₊)
		dst.addTransposed(p.grid, change.times(p.sH).scaled(2))
	}
}
