// Package problems builds model problems of any size, whose H is never assembled:
// those of Coleman and Li's paper and of MINPACK-2, and two of elastic contact.
//
// Unless a function says otherwise, the grid has m inner nodes a side on the
// unit square or cube, with h = 1/(m+1) and zero on the boundary; H is the
// stencil (4, −1), or (6, −1) in three dimensions; and cᵢ = −fh² for a load f.
//
// A problem that could not be solved in the memory at hand is refused before
// anything is allocated.
package problems
