// Package rn minimises a function between bounds, l ≤ x ≤ u. It is named for Coleman
// and Li's reflective Newton method, which it combines with active-set steps, coarser
// grids and others; see [Method].
//
//	Solve         cᵀx + ½ xᵀHx, where H may be indefinite
//	LeastSquares  ½‖Ax − b‖²
//	Minimize      any smooth function
//
// All three need only products or gradients, take the same [Settings] and return
// the same [Result]. A [Solver] takes a sequence of problems with one H, [Compare]
// tries several preconditioners, [LeastSquaresBatch] fits many right-hand sides, and
// [Differentiate] gives the derivatives of a solution.
//
// # What optimal means
//
// The error is nil only if the point is optimal, and a small change in the
// objective never makes it so. The gradient g is computed afresh, and a point is
// optimal if all three of these hold.
//
//  1. The projected gradient is small: below Tol times the size of the linear term c
//     (the load), or at the level of rounding. The result's Residual is that ratio.
//  2. The Newton step H⁻¹g on the free variables is negligible: below 10·Tol of x, or
//     explained by rounding. Each part of a problem is measured on its own scale.
//  3. No feasible direction has negative curvature. This is tested unless H is known
//     to be semidefinite, and the [Certificate] says what was shown.
//
// The result's Digits estimates how many digits of x can be trusted. The verdict
// does not depend on the objective's scale or constant, or on a bound that is far away.
//
// The method is described in docs/method.md.
package rn
