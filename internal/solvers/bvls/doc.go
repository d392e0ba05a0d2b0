// Package bvls minimises
//
//	½‖Ax − b‖² + ½ λ²‖x‖² + eᵀx,   l ≤ x ≤ u,
//
// by Lawson and Hanson's active-set method, with both bounds. It keeps a QR
// factorisation of the free columns and updates it as they change, so it never
// squares the condition number, and A may have any shape and rank.
//
// A [Solver] asks for a column of A when it frees the variable, and for one
// product with Aᵀ to choose it. [Compress] first reduces a tall A to its
// triangle. [Root] turns a semidefinite quadratic into this form, which is the
// use of the term in e. A [Batch] solves for many b.
//
// A [Direct] joins these to the operators of a solve, and predicts when they cost
// less than iterating would.
//
// All results are the same bits on any number of threads.
package bvls

// eps is the distance from one to the next float64.
const eps = 0x1p-52
