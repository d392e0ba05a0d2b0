package problems

import (
	"fmt"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// Ranks are the processes that share a grid. A *mpi.World has these methods.
type Ranks interface {
	Share(g operator.Grid) (first, count int)
	NewStencil(g operator.Grid, couplings ...operator.Coupling) (operator.Operator, error)
	Agree(err error) error
}

// Shared returns this rank's part of the problem named obstacle-a, obstacle-b,
// obstacle-3d, torsion, bearing or hertz. All ranks must call it together.
func Shared(ranks Ranks, name string, m int) (rn.Problem, error) {
	switch name {
	case "obstacle-a":
		return obstacleA(ranks, m)
	case "obstacle-b":
		return twoObstacles(ranks, m, 2)
	case "obstacle-3d":
		return twoObstacles(ranks, m, 3)
	case "torsion":
		return torsion(ranks, m)
	case "bearing":
		return bearing(ranks, m)
	case "hertz":
		return hertz(ranks, m)
	}
	return rn.Problem{}, fmt.Errorf("problems: %q cannot be shared among ranks: want obstacle-a, obstacle-b, obstacle-3d, torsion, bearing or hertz", name)
}
