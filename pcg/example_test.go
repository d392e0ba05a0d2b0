package pcg_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/precond"
)

func Example() {
	h, err := operator.FromSymmetric(mat.NewSymDense(3, []float64{
		2, -1, 0,
		-1, 2, -1,
		0, -1, -4,
	}))
	if err != nil {
		log.Fatal(err)
	}
	s, err := pcg.NewSolver(h)
	if err != nil {
		log.Fatal(err)
	}
	ctx, x := context.Background(), make([]float64, 3)

	res := s.Solve(ctx, x, []float64{3, 0, 0}, nil, nil, pcg.Settings{})
	fmt.Println(res.Reason)

	// With its last variable held, the matrix is positive definite.
	shift := []float64{0, 0, math.Inf(1)}
	res = s.Solve(ctx, x, []float64{3, 0, 0}, shift, nil, pcg.Settings{})
	fmt.Printf("%v %.3f\n", res.Reason, x)
	fmt.Printf("least eigenvalue %.3f\n", s.Leftmost(ctx, x, shift, nil, pcg.Settings{}).Value)
	// Output:
	// negative curvature
	// converged [2.000 1.000 0.000]
	// least eigenvalue 1.000
}

// A string under a uniform load, with its middle node held.
func ExampleSolver_Solve() {
	const n = 1999
	h, err := operator.NewStencil(operator.Grid{Shape: []int{n}},
		operator.Coupling{Values: []float64{2}}, operator.Coupling{Offset: [3]int{1}, Values: []float64{-1}})
	if err != nil {
		log.Fatal(err)
	}
	ctx, x, b, shift := context.Background(), make([]float64, n), slices.Repeat([]float64{8e-6}, n), make([]float64, n)
	shift[n/2] = math.Inf(1)

	solver, err := pcg.NewSolver(h)
	if err != nil {
		log.Fatal(err)
	}
	m, err := precond.Multigrid.New(ctx, h)
	if err == nil {
		err = m.Update(shift)
	}
	if err != nil {
		log.Fatal(err)
	}
	res := solver.Solve(ctx, x, b, shift, m, pcg.Settings{Tol: 1e-10})
	fmt.Printf("%v %.6f\n", res.Reason, slices.Max(x))
	// Output: converged 1.000000
}
