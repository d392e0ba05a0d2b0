package rn_test

import (
	"math"
	"testing"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// Splines have negative weights at the ends of an axis. Where a plate is held just there,
// they must not make its multigrid indefinite.
func TestPlateHeldNearItsEdgeKeepsMultigrid(t *testing.T) {
	const m = 127
	at := func(i, j int, v float64) operator.Coupling {
		return operator.Coupling{Offset: [3]int{i, j}, Values: vec{v}}
	}
	h := must(operator.NewStencil(operator.Grid{Shape: []int{m, m}},
		at(0, 0, 20), at(1, 0, -8), at(0, 1, -8), at(1, 1, 2), at(-1, 1, 2), at(2, 0, 1), at(0, 2, 1)))
	p := rn.Problem{H: h, Lower: make(vec, m*m), Upper: make(vec, m*m)}
	for i := range p.Lower {
		s := math.Sin(9.2*float64(1+i%m)/(m+1)) * math.Sin(9.3*float64(1+i/m)/(m+1))
		p.Lower[i], p.Upper[i] = s*s*s, s*s+0.02
	}
	res := must(rn.Solve(t.Context(), p, nil))
	if res.Precond != precond.Multigrid.String() || res.CGIterations > 300 { // Jacobi's takes thousands
		t.Errorf("%d iterations with %s: %v", res.CGIterations, res.Precond, res.Notes)
	}
}
