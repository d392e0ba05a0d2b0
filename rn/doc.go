// Package rn minimises a function between bounds, l ≤ x ≤ u, by Coleman and Li's
// reflective Newton method.
//
//	Solve         cᵀx + ½ xᵀHx, where H may be indefinite
//	LeastSquares  ½‖Ax − b‖²
//	Minimize      any smooth function
//
// All three need only products or gradients, take the same [Settings] and return
// the same [Result]. A [Solver] takes a sequence of problems with one H, [Compare]
// tries several preconditioners, and [Differentiate] gives the derivatives of a solution.
//
// # What optimal means
//
// The error is nil only if the point is optimal, and a small change in the
// objective never makes it so. The gradient g is computed afresh, and a point is
// optimal if all three of these hold.
//
//  1. The gradient is small. Where no bound holds it, it is below Tol times the
//     load c, or it is only rounding. The result's Residual is that ratio.
//  2. The Newton step is negligible. The step H⁻¹g that the gradient still asks
//     for is below 10·Tol of x, or is explained by rounding. Each part of a problem
//     is measured on its own scale.
//  3. There is no way down. Unless H is known to be semidefinite, no feasible
//     direction has negative curvature. The [Certificate] says what was shown.
//
// The result's Digits estimates how many digits of x can be trusted. The verdict
// does not depend on the objective's scale or constant, or on a bound that is far away.
//
// The method is described in docs/method.md.
package rn
