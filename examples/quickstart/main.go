// Quickstart is the smallest whole program. It solves
//
//	minimise x² − xy + y² − 4x + 5y   subject to x ≥ 0, y ≥ 0.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

func main() {
	h := operator.Func(2, func(dst, x []float64) { // dst = Hx
		dst[0] = 2*x[0] - x[1]
		dst[1] = 2*x[1] - x[0]
	})
	p := rn.Problem{H: h, C: []float64{-4, 5}, Lower: []float64{0, 0}}
	res, err := rn.Solve(context.Background(), p, nil)
	if err != nil { // any outcome but an optimal point
		log.Fatal(err)
	}
	fmt.Printf("%v at %.1f\n", res.Status, res.X) // optimal at [2.0 0.0]
}
