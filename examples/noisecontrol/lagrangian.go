package main

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// A lagrangian is the sum of the penalties, as a function of the weights of W.
type lagrangian struct {
	problem   problem
	penalties []*penalty // the objective's is first

	at         []float64 // where the expansions were made
	expansions []expansion
}

// smooth poses its minimisation over the box of weights.
func (l *lagrangian) smooth() rn.SmoothProblem {
	n := len(l.problem.controller(nil).samples)
	return rn.SmoothProblem{
		FuncGrad: l.valueAndGradient,
		Hess:     l.hessian,
		Lower:    slices.Repeat([]float64{-l.problem.maxWeight}, n),
		Upper:    slices.Repeat([]float64{l.problem.maxWeight}, n),
	}
}

func (l *lagrangian) expand(x []float64) []expansion {
	if !slices.Equal(x, l.at) {
		l.at, l.expansions = slices.Clone(x), nil
		for _, p := range l.penalties {
			l.expansions = append(l.expansions, p.expand(l.problem.controller(x)))
		}
	}
	return l.expansions
}

func (l *lagrangian) valueAndGradient(grad, x []float64) (value float64) {
	clear(grad)
	for _, e := range l.expand(x) {
		value += e.value
		floats.Add(grad, e.gradient.samples)
	}
	return value
}

func (l *lagrangian) hessian(x []float64) (operator.Operator, error) {
	var terms []func(dst, dw filter)
	for _, e := range l.expand(x) {
		terms = append(terms, e.hessian())
	}
	return operator.AssumeSemidefinite(operator.Func(len(x), func(dst, step []float64) {
		clear(dst)
		for _, add := range terms {
			add(l.problem.controller(dst), l.problem.controller(step))
		}
	}))
}
