// Package operator describes the matrix of a problem by its products: the
// symmetric H of a quadratic, or the rectangular A of least squares.
//
// A function that computes Hx is enough for a right answer: see [Func]. Each of
// the optional interfaces [HasDiagonal], [HasColumns], [HasGrid] and
// [HasSemidefinite] makes a solve faster. For a PDE on a structured grid,
// [OnGrid] finds them all from the function, and that brings multigrid.
//
// If the entries are at hand, use [NewStencil], [NewSparse], [NewCSR] or
// [FromSymmetric]; [OnMesh] adds the nodes of a finite-element mesh. For a dense H
// that an FFT applies, use [NewSymmetricConvolution] or [NewFourierMultiplier].
// [Sum], [Scale] and [AddDiagonal] combine operators, and [Check] tests one.
//
// For least squares, A is a [Rectangular]. Make one from two functions with
// [RectangularFunc], and test those with [CheckAdjoint]; from entries with
// [NewSparseRectangular] or [FromMatrix], which allow Cholesky's preconditioner;
// or from structure with [NewConvolution] and [Kronecker].
package operator
