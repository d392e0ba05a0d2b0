// Package cycle holds what geometric and algebraic multigrid share: the
// V-cycle, the way a shift reaches the coarse levels, and the coarsest solve.
//
// H is coarsened once, H₊ = PᵀHP. A level with diagonal d and shift σ passes
// down only the saturated shift,
//
//	σ₊ = |P|ᵀ(σd/(σ + d)),
//
// which is finite where σ = +Inf, and damps its transfers by d/(σ + d), so
// that no coarse correction moves a variable that the shift holds.
package cycle

// A Level is one grid of a hierarchy. It owns its right-hand side, solution
// and shift, and knows where the next level keeps its own.
type Level interface {
	// Shift takes in this level's shift and sets the next level's.
	Shift()
	// Down smooths from zero and restricts the residual to the next level.
	Down()
	// Up adds the next level's correction and smooths with Down's adjoint.
	Up()
}

// A Hierarchy lists levels from fine to coarse. On the last, Down and Up
// together solve the system, directly if it is small.
type Hierarchy []Level

// Shift carries the finest level's shift to all levels.
func (h Hierarchy) Shift() {
	for _, level := range h {
		level.Shift()
	}
}

// Cycle runs one V-cycle, which is a symmetric positive definite operator.
func (h Hierarchy) Cycle() {
	for _, level := range h {
		level.Down()
	}
	for k := len(h) - 1; k >= 0; k-- {
		h[k].Up()
	}
}

// Singular reports whether the last level, with its present shift, has modes too soft to
// tell from null vectors. The cycle does not solve for those.
func (h Hierarchy) Singular() bool {
	last, ok := h[len(h)-1].(interface{ Singular() bool })
	return ok && last.Singular()
}
