package rn_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// A string of n nodes sags under its weight onto a table.
func Example() {
	const n = 999
	h := operator.Func(n, func(dst, x []float64) { // dst = Hx
		for i := range x {
			dst[i] = 2 * x[i]
			if i > 0 {
				dst[i] -= x[i-1]
			}
			if i < n-1 {
				dst[i] -= x[i+1]
			}
		}
	})
	c := slices.Repeat([]float64{8e-6}, n)      // the weight of each node
	lower := slices.Repeat([]float64{-0.25}, n) // the height of the table
	res, err := rn.Solve(context.Background(), rn.Problem{H: h, C: c, Lower: lower}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Status, "with", res.AtLower, "nodes on the table")
	// Output: optimal with 501 nodes on the table
}

// An unbounded problem comes with a ray that the caller can check.
func ExampleSolve_unbounded() {
	h, err := operator.NewSparse(2, []int{0, 0, 1, 1}, []int{0, 1, 0, 1}, []float64{1, -1, -1, 1})
	if err != nil {
		log.Fatal(err)
	}
	res, _ := rn.Solve(context.Background(), rn.Problem{H: h, C: []float64{-1, 0}, Lower: []float64{0, 0}}, nil)
	fmt.Printf("%v along %.3f\n", res.Status, res.Ray)
	// Output: unbounded along [1.000 1.000]
}

// A bar is twisted further and further, and more of it yields.
func ExampleSolver() {
	p, err := problems.Torsion(50)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := rn.NewSolver(p.H, nil)
	if err != nil {
		log.Fatal(err)
	}
	for range 3 {
		res, err := solver.Solve(context.Background(), p.C, p.Lower, p.Upper)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(res.AtUpper, "nodes are plastic")
		for i := range p.C {
			p.C[i] *= 2
		}
	}
	// Output:
	// 752 nodes are plastic
	// 1616 nodes are plastic
	// 2024 nodes are plastic
}

func ExampleCompare() {
	p, err := problems.ObstacleB(50)
	if err != nil {
		log.Fatal(err)
	}
	rows, err := rn.Compare(context.Background(), p, nil, precond.Jacobi, precond.Multigrid)
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Println(row.Precond, row.Result.Status, row.Result.CGIterations < 20)
	}
	// Output:
	// jacobi optimal false
	// multigrid optimal true
}
