package rn_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// The exact solution, (2, −1), is not allowed.
func ExampleLeastSquares() {
	a, err := operator.FromMatrix(mat.NewDense(3, 2, []float64{1, 0, 0, 1, 1, 1}))
	if err != nil {
		log.Fatal(err)
	}
	p := rn.LeastSquaresProblem{A: a, B: []float64{2, -1, 1}, Lower: []float64{0, 0}}
	res, err := rn.LeastSquares(context.Background(), p, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.2f, residual norm %.4f, multiplier %.2f\n", res.X, res.ResidualNorm, res.Gradient[1])
	// Output: x = [1.50 0.00], residual norm 1.2247, multiplier 1.50
}

// Three pixels mix two spectra of three bands.
func ExampleLeastSquaresBatch() {
	spectra, err := operator.FromMatrix(mat.NewDense(3, 2, []float64{1, 0, 0, 1, 1, 1}))
	if err != nil {
		log.Fatal(err)
	}
	pixels := mat.NewDense(3, 3, []float64{2, 1, -1, -1, 1, 4, 1, 2, 3}) // one to a column
	p := rn.LeastSquaresProblem{A: spectra, Lower: []float64{0, 0}}
	res, err := rn.LeastSquaresBatch(context.Background(), p, pixels, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", mat.Formatted(res.X))
	// Output:
	// ⎡1.5  1.0  0.0⎤
	// ⎣0.0  1.0  3.5⎦
}

// The solution is (1, 0). Raising the second variable's bound lowers the first.
func ExampleDifferentiate() {
	h, err := operator.FromSymmetric(mat.NewSymDense(2, []float64{2, 1, 1, 2}))
	if err != nil {
		log.Fatal(err)
	}
	ctx, p := context.Background(), rn.Problem{H: h, C: []float64{-2, 0}, Lower: []float64{0, 0}}
	res, err := rn.Solve(ctx, p, nil)
	if err != nil {
		log.Fatal(err)
	}
	w := []float64{1, 0} // picks out x[0]
	d, err := rn.Differentiate(ctx, p, res.X, w, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("by C %.2f, by Lower %.2f, one-sided %v\n", d.C, d.Lower, d.OneSided)
	// Output: by C [-0.50 0.00], by Lower [0.00 -0.50], one-sided false
}
