package linop

import "github.com/carom/carom/internal/compute/team"

// A Coarsenable operator lies on a grid, and can pose its problem on a coarser one.
type Coarsenable interface {
	// Coarser returns PᵀHP, or an operator close to it, and the interpolation P.
	// Both are nil if a coarser grid would say little about this one, or if t was
	// cancelled. All of t's ranks call it together. The operator may keep the result.
	Coarser(t *team.Team) (Operator, Transfer)
	// Fresh returns the operator without the coarser grids that it has kept.
	Fresh() Operator
}

// A Transfer moves vectors between a grid and a coarser one. Each rank passes its
// own parts, and x may be a tile.
type Transfer interface {
	// Restrict sets dst = Pᵀx.
	Restrict(t *team.Team, dst, x []float64)
	// Inject sets dst to the coarse vector that stands for the bound x: its values at
	// the coarse nodes, or its coefficients under splines. They may be infinite.
	Inject(t *team.Team, dst, x []float64)
	// Interpolate sets dst = Px.
	Interpolate(t *team.Team, dst, x []float64)
}

// A SplineTransfer interpolates by splines if H is of fourth order, as a plate's is.
type SplineTransfer interface {
	Transfer
	// Splines reports whether it does.
	Splines() bool
}
