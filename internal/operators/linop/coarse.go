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
	// Inject sets dst to the values of x at the coarse nodes. They may be infinite.
	Inject(t *team.Team, dst, x []float64)
	// Interpolate sets dst = Px.
	Interpolate(t *team.Team, dst, x []float64)
}
