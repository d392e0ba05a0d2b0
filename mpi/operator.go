//go:build mpi

package mpi

import (
	"errors"
	"fmt"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/operator"
)

// Share returns the nodes of a grid that are this rank's: count of them, from
// number first. Ranks get nearly equal slabs across the last axis, so some get
// none if it has fewer nodes than there are ranks. A 1-D grid is not divided.
// The rank has all the components of its nodes.
func (w *World) Share(g operator.Grid) (first, count int) {
	if grid.Geometry(g).Check(nil, 0) != nil {
		return 0, 0 // NewStencil says what is wrong
	}
	return grid.Geometry(g).Share(w.net)
}

// NewStencil is operator.NewStencil for a grid that the ranks share. It brings
// multigrid and grid sequencing across ranks. All ranks pass the same arguments,
// except that values for each node are those of the rank's own Share.
func (w *World) NewStencil(g operator.Grid, couplings ...operator.Coupling) (operator.Operator, error) {
	geometry, inner := grid.Geometry(g), grid.Couplings(couplings)
	_, count := w.Share(g)
	if err := w.Agree(geometry.Check(inner, count)); err != nil {
		return nil, fmt.Errorf("mpi: %w", err)
	}
	if !geometry.SameOn(w.team, inner) {
		return nil, errors.New("mpi: the ranks differ in the grid, in the offsets, or in values that are not for each node")
	}
	return grid.New(w.team, geometry, inner), nil
}

// Operator returns the operator of which local is this rank's part. Its Dim is
// the number of this rank's variables, and may be zero. Its Apply is called on
// all ranks together, and fetches what it needs of the others' x, as with Shift.
//
// Each capability counts if all ranks have it. Columns are those of the rank's
// diagonal block, in its own numbering, and serve incomplete Cholesky.
func (w *World) Operator(local operator.Operator) (operator.Operator, error) {
	if w.team.Any(local == nil || local.Dim() < 0) {
		return nil, errors.New("mpi: a rank's operator is nil, or has a negative Dim")
	}
	known, ok := local.(operator.HasSemidefinite)
	p := &part{local, w.net, !w.team.Any(!ok || !known.Semidefinite())}
	diagonal, _ := local.(operator.HasDiagonal)
	columns, _ := local.(operator.HasColumns)
	switch noDiagonal, noColumns := w.team.Any(diagonal == nil), w.team.Any(columns == nil); {
	case !noColumns:
		return &partWithColumns{p, columns}, nil
	case !noDiagonal:
		return &partWithDiagonal{p, diagonal}, nil
	}
	return p, nil
}

type part struct {
	operator.Operator
	net          team.Network
	semidefinite bool
}

func (p *part) Network() team.Network { return p.net }
func (p *part) Semidefinite() bool    { return p.semidefinite }

type partWithDiagonal struct {
	*part
	local operator.HasDiagonal
}

func (p *partWithDiagonal) Diagonal(dst []float64) { p.local.Diagonal(dst) }

type partWithColumns struct {
	*part
	local operator.HasColumns
}

func (p *partWithColumns) Column(j int, rows []int, values []float64) ([]int, []float64) {
	return p.local.Column(j, rows, values)
}
