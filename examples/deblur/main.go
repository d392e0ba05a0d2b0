// Deblur restores a blurred, noisy picture of the night sky by non-negative
// least squares, with a million unknowns and a matrix that is never stored.
//
// The sky is mostly black, so the bound x ≥ 0 removes the ringing that a linear
// filter leaves round each star. It writes truth.png, before.png and after.png.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

const (
	taps  = 65   // across the blur: so many that products go through FFTs
	noise = 1e-3 // its standard deviation, where white is one
)

func main() {
	size := flag.Int("size", 1024, "`pixels` along each side")
	folder := flag.String("out", ".", "`folder` for the pictures")
	flag.Parse()
	if *size < 1 {
		log.Fatalf("-size %d must be at least 1", *size)
	}
	before, after, res, err := run(context.Background(), *size, *folder)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d pixels, %d of them black: %d Newton steps, %d products, %.1f s\n",
		len(res.X), res.AtLower, res.Iterations, res.Products, res.Time.Total.Seconds())
	fmt.Printf("relative error: %.3f before, %.3f after\n", before, after)
}

// run blurs an n × n picture and restores it. It returns the errors of the two.
func run(ctx context.Context, n int, folder string) (before, after float64, res *rn.Result, err error) {
	blur, err := operator.NewConvolution(shake(), []int{taps, taps}, []int{n, n}, operator.BoundarySame)
	if err != nil {
		return 0, 0, nil, err
	}
	rng := rand.New(rand.NewPCG(1, 2))
	truth, seen := sky(rng, n), make([]float64, n*n)
	blur.Apply(seen, truth)
	for i := range seen {
		seen[i] += noise * rng.NormFloat64()
	}

	// The noise limits the accuracy, so a tight tolerance would buy nothing. Most
	// pixels end on their bound, where active-set steps start them.
	problem := rn.LeastSquaresProblem{A: blur, B: seen, Damping: 0.02, Lower: make([]float64, n*n)}
	res, err = rn.LeastSquares(ctx, problem, &rn.Settings{Tol: 0.1, Method: rn.ActiveSet})
	if err != nil {
		return 0, 0, nil, err
	}

	for name, pixels := range map[string][]float64{"truth": truth, "before": seen, "after": res.X} {
		err = errors.Join(err, writePNG(filepath.Join(folder, name+".png"), pixels, n))
	}
	size := floats.Norm(truth, 2)
	return floats.Distance(seen, truth, 2) / size, floats.Distance(res.X, truth, 2) / size, res, err
}
