package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// A model builds a problem of size m.
type model func(m int) (rn.Problem, error)

// randomModel is the paper's random problem with its "average characteristics".
func randomModel(negative float64) model {
	return func(m int) (rn.Problem, error) {
		p, _, err := problems.Random(m, problems.RandomParams{Cond: 6, Deg: 6, Active: 0.5, Negative: negative, Seed: 1})
		return p, err
	}
}

// diffusionFunc returns −∇·k∇ on an m × m grid as a user would write it: a plain
// loop on one thread. The edge from node (i, j) along an axis weighs k(i, j, axis),
// where the boundary nodes have the indices 0 and m+1.
func diffusionFunc(m int, k func(i, j, axis int) float64) operator.Operator {
	w := m + 1
	east, north := make([]float64, w*w), make([]float64, w*w)
	for e := range east {
		east[e], north[e] = k(e%w, e/w, 0), k(e%w, e/w, 1)
	}
	return operator.Func(m*m, func(dst, x []float64) {
		at := func(i, j int) float64 {
			if min(i, j) < 1 || max(i, j) > m {
				return 0
			}
			return x[(j-1)*m+i-1]
		}
		for j := 1; j <= m; j++ {
			for i := 1; i <= m; i++ {
				v, e := at(i, j), j*w+i
				dst[(j-1)*m+i-1] = east[e]*(v-at(i+1, j)) + east[e-1]*(v-at(i-1, j)) + north[e]*(v-at(i, j+1)) + north[e-w]*(v-at(i, j-1))
			}
		}
	})
}

// bareBearing is the problem bearing, with H as a bare function.
func bareBearing(m int) (rn.Problem, error) {
	const aspect = 20 / (2 * math.Pi)
	w := func(i int) float64 { return math.Pow(1+0.1*math.Cos(2*math.Pi*float64(i)/float64(m+1)), 3) }
	p, err := problems.Bearing(m)
	p.H = diffusionFunc(m, func(i, _, axis int) float64 {
		if axis == 0 {
			return aspect * (w(i) + w(i+1)) / 2
		}
		return (w(i-1) + 4*w(i) + w(i+1)) / 6 / aspect
	})
	return p, err
}

// bareObstacle is obstacle-b as a bare function, with a coefficient that varies
// by a factor of e² along both axes.
func bareObstacle(m int) (rn.Problem, error) {
	h := 1 / float64(m+1)
	p, err := problems.ObstacleB(m)
	p.H = diffusionFunc(m, func(i, j, _ int) float64 {
		return math.Exp(math.Sin(7*h*float64(i)) * math.Cos(5*h*float64(j)))
	})
	return p, err
}

// sparseModel is obstacle-b with another matrix, given by its entries alone. If
// that has renumbered the nodes, node i is variable to[i].
func sparseModel(matrix func(m int) (a *sparse.CSR, to []int)) model {
	return func(m int) (rn.Problem, error) {
		p, err := problems.ObstacleB(m)
		if err != nil {
			return p, err
		}
		a, to := matrix(m)
		lower, upper := slices.Clone(p.Lower), slices.Clone(p.Upper)
		for i, j := range to {
			p.Lower[j], p.Upper[j] = lower[i], upper[i]
		}
		var rows, cols []int
		for i := range a.Rows {
			index, _ := a.Row(i)
			for _, j := range index {
				rows, cols = append(rows, i), append(cols, int(j))
			}
		}
		p.H, err = operator.NewSparse(a.Rows, rows, cols, a.Value)
		return p, err
	}
}

// plateModel is a clamped plate between the obstacles of obstacle-b, unloaded:
// the 13-point biharmonic stencil.
func plateModel(m int) (rn.Problem, error) {
	p, err := problems.ObstacleB(m)
	if err != nil {
		return p, err
	}
	at := func(i, j int, v float64) operator.Coupling {
		return operator.Coupling{Offset: [3]int{i, j}, Values: []float64{v}}
	}
	p.C = nil
	p.H, err = operator.NewStencil(operator.Grid{Shape: []int{m, m}},
		at(0, 0, 20), at(1, 0, -8), at(0, 1, -8), at(1, 1, 2), at(-1, 1, 2), at(2, 0, 1), at(0, 2, 1))
	return p, err
}

// denseModel has H = AᵀA/n + I/100 for a square Gaussian A, a Gaussian c and
// the box |x| ≤ 1. H's condition number is about 400.
func denseModel(n int) (rn.Problem, error) {
	rng := rand.New(rand.NewPCG(1, 1))
	values := make([]float64, n*n+n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	var h mat.SymDense
	h.SymOuterK(1/float64(n), mat.NewDense(n, n, values[n:]))
	for i := range n {
		h.SetSym(i, i, h.At(i, i)+0.01)
	}
	op, err := operator.FromSymmetric(&h)
	return rn.Problem{H: op, C: values[:n:n], Lower: slices.Repeat([]float64{-1}, n), Upper: slices.Repeat([]float64{1}, n)}, err
}

// A denseSequence solves dense problems of ten variables on one solver, with a
// linear term that drifts round a closed loop.
type denseSequence struct {
	rn.Problem
	solver *rn.Solver
	terms  [][]float64
	next   int
}

func newDenseSequence() (*denseSequence, error) {
	const n, period = 10, 100
	p, err := denseModel(n)
	if err != nil {
		return nil, err
	}
	s := &denseSequence{Problem: p}
	for step := range period {
		c := slices.Clone(p.C)
		for i := range c {
			c[i] += math.Sin(2*math.Pi*float64(step)/period + float64(i))
		}
		s.terms = append(s.terms, c)
	}
	s.solver, err = rn.NewSolver(p.H, nil)
	return s, err
}

// solve solves the next problem, from the last solution if warm.
func (s *denseSequence) solve(ctx context.Context, warm bool) error {
	if !warm {
		if err := s.solver.Reset(nil); err != nil {
			return err
		}
	}
	s.next = (s.next + 1) % len(s.terms)
	_, err := s.solver.Solve(ctx, s.terms[s.next], s.Lower, s.Upper)
	return err
}
