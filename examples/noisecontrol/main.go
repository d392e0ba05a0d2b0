// Noisecontrol designs multichannel FIR controllers for active noise control:
// sensors pick up the noise, and actuators cancel it. It solves problem (1) of
// J. A. Olkin, "Using semi-definite programming for controller design in active
// noise control" (SIAG/OPT Views-and-News 8, 1996),
//
//	minimise ‖D₀ + A₀ ⊗ W ⊗ S₀‖  subject to  ‖Dⱼ + Aⱼ ⊗ W ⊗ Sⱼ‖ ≤ αⱼ,
//
// where ⊗ is convolution and each norm is H₂ or H∞. Every weight of W also lies
// within ±maxWeight, as on a fixed-point processor. If none reaches that bound,
// it has no effect on the optimum.
//
// # Method
//
// The article solves a semidefinite programme. This program uses the method of
// multipliers (solve.go). Each norm is a limit on small Hermitian matrices
// (response.go), and becomes a smooth convex penalty (penalty.go). That leaves only
// the bounds on the weights, and rn.Minimize takes the problem (lagrangian.go).
// Its Newton steps come from CG, with Hessian products and a preconditioner
// (circulant.go) that work through FFTs. No matrix of the controller's size is formed.
//
// # What is proved
//
// The multipliers give a lower bound on the objective of every controller that
// meets the constraints, or a proof that none does (certificate.go). Both are for
// weights within ±maxWeight, and both weaken as that grows. Each H∞ norm that is
// reported is an upper bound over all frequencies, not only those of a grid.
// A design is returned once its objective is within the tolerance of the lower
// bound, and no norm exceeds its limit by more than the tolerance. That excess can
// put the objective below the bound, so the duality gap can be negative. Differences
// do not count if they are 120 dB below the open loop or, where that is zero, below
// the objective with every weight at maxWeight.
//
// # The cases
//
// The room (room.go) is synthetic, and mixes the two norms.
//
// The beam (beam.go) is the article's experiment. The article gives:
//
//   - an aluminium beam of 1.016 m × 38.1 mm × 12.7 mm, clamped at both ends in
//     an infinite baffle, with 21 nodes, and forces normal to it at nodes 7 and 14;
//   - 325 far-field points on 18 strips of a hemisphere of radius 100 m;
//   - eleven frequencies between 50 and 400 Hz.
//
// The rest is ours:
//
//   - the constants of aluminium and air, a loss factor of 1%, Euler–Bernoulli
//     elements, and Rayleigh's integral for the sound;
//   - equal steps between the frequencies, and between the points of a strip;
//   - that the two forces are independent noises, each sensed exactly, which hold
//     only those frequencies;
//   - six actuators, filters of 200 taps at 1 kHz, and an H∞ limit on their forces.
//
// The article reports 80 dB less pressure, but does not describe its controller.
// The attenuation depends above all on the actuators and their limit, so ours is
// not a reproduction of that figure.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	beam, err := newBeam()
	if err != nil {
		return err
	}
	room := newRoom(2, 12, 1)
	for _, c := range []struct {
		title   string
		problem problem
	}{
		{"A room: the least noise on average", room.problem(h2, 2)},
		{"The room: the least noise at the worst frequency", room.problem(hInf, 2)},
		{"The room, with too much asked for the bystanders", room.problem(h2, 0.3)},
		{"The clamped beam, with strong actuators", beam.problem(2)},
		{"The clamped beam, with weaker ones", beam.problem(0.9)},
	} {
		fmt.Fprintln(out, c.title)
		switch d, err := solve(ctx, c.problem, 1e-3); {
		case errors.Is(err, errInfeasible):
			fmt.Fprintf(out, "  %v with weights within ±%g\n", err, c.problem.maxWeight)
		case err != nil:
			return err
		default:
			report(out, c.problem, d)
		}
	}
	return nil
}

func report(out io.Writer, p problem, d design) {
	weights := d.controller.samples
	fmt.Fprintf(out, "  %d weights, the largest %.2g of ±%g, from %d rounds, %d Newton steps and %d CG iterations\n",
		len(weights), floats.Norm(weights, math.Inf(1)), p.maxWeight, d.rounds, d.newtonSteps, d.cgIterations)
	fmt.Fprintf(out, "  %-10s %s = %-10.5g attenuation %.1f dB, lower bound %.5g, duality gap %.1e\n",
		p.objective.name, p.objective.norm, d.norms[0], 20*math.Log10(d.openLoop/d.norms[0]), d.bound, d.gap())
	for j, c := range p.constraints {
		fmt.Fprintf(out, "  %-10s %s = %-10.5g limit %g\n", c.name, c.norm, d.norms[j+1], c.limit)
	}
}
