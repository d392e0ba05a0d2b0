// Contact presses a rigid sphere into a steel block of finite elements, and
// compares the pressure with Hertz's formula.
//
// The unknowns are the displacements of the nodes. Frictionless contact is a bound
// on the normal displacement of the surface, and the gradient there is the force.
// By symmetry a quarter of the block is enough.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// Lengths are in millimetres, and forces in newtons.
const (
	young, poisson = 210e3, 0.3
	side           = 4.0  // of the quarter block
	radius         = 10.0 // of the sphere
	depth          = 0.01 // to which it is pressed
)

// A patch sums up the contact.
type patch struct{ force, peak, radius float64 }

func main() {
	fmt.Println("unknowns  steps  CG  force (N)  peak (MPa)  Hertz's  radius (mm)  Hertz's")
	for _, cells := range []int{8, 16, 24} {
		b := newBlock(cells)
		res, err := solve(context.Background(), b)
		if err != nil {
			log.Fatal(err)
		}
		got := measure(b, res)
		want := hertz(got.force)
		fmt.Printf("%8d %6d %3d %10.1f %11.0f %8.0f %12.4f %8.4f\n",
			len(res.X), res.Iterations, res.CGIterations, got.force, got.peak, want.peak, got.radius, want.radius)
	}
}

// solve minimises the strain energy. The z axis points into the block.
func solve(ctx context.Context, b block) (*rn.Result, error) {
	n := len(b.coords)
	h, err := b.stiffness()
	if err != nil {
		return nil, err
	}
	if h, err = operator.OnMesh(h, operator.Mesh{Coords: b.coords, Dim: 3}); err != nil {
		return nil, err
	}
	if h, err = operator.AssumeSemidefinite(h); err != nil {
		return nil, err
	}

	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)
	for i := 0; i < n; i += 3 {
		x, y, z := b.coords[i], b.coords[i+1], b.coords[i+2]
		if z == 0 { // the surface keeps out of the sphere
			lower[i+2] = depth - (x*x+y*y)/(2*radius)
		}
		for axis, held := range []bool{x == 0, y == 0, z == side} {
			if held { // a plane of symmetry, or the base
				lower[i+axis], upper[i+axis] = 0, 0
			}
		}
	}
	return rn.Solve(ctx, rn.Problem{H: h, Lower: lower, Upper: upper}, nil)
}

// measure sums the forces on the surface, whose nodes come first. Hertz's pressure
// has the mean square radius 2a²/5, which gives a more finely than the cells do.
func measure(b block, res *rn.Result) (p patch) {
	var moment float64
	for node := range len(b.ticks) * len(b.ticks) {
		x, y, force := b.coords[3*node], b.coords[3*node+1], 4*res.Gradient[3*node+2]
		p.force, moment = p.force+force, moment+force*(x*x+y*y)
	}
	p.radius = math.Sqrt(2.5 * moment / p.force)
	p.peak = res.Gradient[2] / (b.ticks[1] * b.ticks[1] / 4) // over the first node's share of the surface
	return p
}

// hertz returns the contact of the sphere with a half-space under this force.
func hertz(force float64) patch {
	modulus := young / (1 - poisson*poisson)
	a := math.Cbrt(3 * force * radius / (4 * modulus))
	return patch{force, 3 * force / (2 * math.Pi * a * a), a}
}
