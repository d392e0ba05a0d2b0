// Hertz presses a rigid sphere into an elastic half-space, and compares the
// pressure with Hertz's closed form.
//
// The surface is cut into square cells, each with a uniform pressure. Love's
// solution gives the displacement that one cell causes at the centre of another.
// That depends only on their offset, so the dense matrix H is a convolution. The
// pressures p ≥ 0 minimise ½pᵀHp + cᵀp, where c is the gap before any deformation.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// A sphere of this radius is pressed to a depth into a body whose plane-strain
// modulus is E/(1 − ν²).
type sphere struct{ radius, depth, modulus float64 }

// A contact is summed up by its radius, its peak pressure and the whole force.
type contact struct{ radius, peak, force float64 }

func main() {
	steel := sphere{radius: 0.01, depth: 1e-5, modulus: 230e9}
	fmt.Println("cells       radius (mm)  peak (GPa)  force (N)  products")
	for _, m := range []int{32, 128, 512} {
		got, res, err := steel.press(context.Background(), m)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%3d × %-3d %13.5f %11.5f %10.3f %9d\n", m, m, got.radius*1e3, got.peak/1e9, got.force, res.Products)
	}
	want := steel.hertz()
	fmt.Printf("Hertz     %13.5f %11.5f %10.3f\n", want.radius*1e3, want.peak/1e9, want.force)
}

// hertz returns the closed form.
func (s sphere) hertz() contact {
	a := math.Sqrt(s.radius * s.depth)
	return contact{a, 2 * s.modulus * a / (math.Pi * s.radius), 4 * s.modulus * a * s.depth / 3}
}

// press solves on m × m cells, which cover the disc where the bodies would overlap.
func (s sphere) press(ctx context.Context, m int) (contact, *rn.Result, error) {
	side, taps := 2*math.Sqrt(2*s.radius*s.depth)/float64(m), 2*m-1
	kernel, gap := make([]float64, taps*taps), make([]float64, m*m)
	for i := range kernel {
		kernel[i] = side / s.modulus * love(float64(i%taps-(m-1)), float64(i/taps-(m-1)))
	}
	for i := range gap {
		x, y := side*(float64(i%m)-float64(m-1)/2), side*(float64(i/m)-float64(m-1)/2)
		gap[i] = (x*x+y*y)/(2*s.radius) - s.depth
	}

	h, err := operator.NewSymmetricConvolution(kernel, []int{taps, taps}, []int{m, m}, operator.BoundarySame)
	if err != nil {
		return contact{}, nil, err
	}
	res, err := rn.Solve(ctx, rn.Problem{H: h, C: gap, Lower: make([]float64, m*m)}, nil)
	if err != nil {
		return contact{}, nil, err
	}

	var c contact
	var area float64
	for _, pressure := range res.X {
		if pressure > 0 {
			area += side * side
			c.peak, c.force = max(c.peak, pressure), c.force+pressure*side*side
		}
	}
	c.radius = math.Sqrt(area / math.Pi)
	return c, res, nil
}

// love returns the integral of 1/(πr) over the unit square that is centred at (x, y).
func love(x, y float64) float64 {
	corner := func(x, y float64) float64 { return x*math.Asinh(y/math.Abs(x)) + y*math.Asinh(x/math.Abs(y)) }
	return (corner(x+0.5, y+0.5) + corner(x-0.5, y-0.5) - corner(x+0.5, y-0.5) - corner(x-0.5, y+0.5)) / math.Pi
}
