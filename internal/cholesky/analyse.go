// Package cholesky factors A + diag(shift), for one sparse symmetric A and
// many shifts, by a left-looking supernodal method.
//
// [Analyse] orders the variables and predicts the cost, [Analysis.NewFactor]
// takes the memory, and [Factor.Refactor] and [Factor.Solve] then run without
// allocating. Results are the same bits on any number of threads.
package cholesky

import (
	"unsafe"

	"github.com/carom/carom/internal/gemm"
	"github.com/carom/carom/internal/ordering"
	"github.com/carom/carom/internal/sparse"
	"github.com/carom/carom/internal/team"
)

const (
	// none is the parent of a root.
	none = -1

	// maxWidth is the most columns in a panel. Within gemm.Depth, an update
	// rounds alike whether it is made in place or through a buffer.
	maxWidth = gemm.Depth
)

// An Analysis is an order of elimination and the outline of its factor L. It
// takes memory in proportion to the dimension, however large L is.
type Analysis struct {
	team   *team.Team
	a      *sparse.CSR
	order  []int32 // the row of A behind each column of L
	shapes []shape // in postorder

	flops, entries, rows float64 // sums over the panels
	tallest              int
}

// A shape outlines a panel: consecutive columns of L that are stored as one
// dense block, on the union of their rows. The first rows are the columns.
type shape struct {
	first, columns, rows int32
	parent               int32 // the panel of the first row below the columns
}

// flops returns the work of eliminating the columns, Σ (rows − j)².
func (s shape) flops() float64 {
	w, middle := float64(s.columns), float64(s.rows)-float64(s.columns-1)/2
	return w * (middle*middle + (w*w-1)/12)
}

// Analyse plans the factorisation of a, which must be symmetric with both
// triangles stored, and must not change while the result is in use. It stops
// with t.Err() if cancelled. Factors run on the same team.
func Analyse(t *team.Team, a *sparse.CSR) (*Analysis, error) {
	if err := a.CheckSymmetricPattern(); err != nil {
		return nil, err
	}
	tree, err := ordering.Best(t, a)
	if err != nil {
		return nil, err
	}
	an := &Analysis{team: t, a: a}
	an.order, an.shapes = panels(tree)
	for _, s := range an.shapes {
		an.flops += s.flops()
		an.entries += float64(s.rows) * float64(s.columns)
		an.rows += float64(s.rows)
		an.tallest = max(an.tallest, int(s.rows))
	}
	return an, nil
}

// Flops returns the operations in one factorisation with no variable held.
func (an *Analysis) Flops() float64 { return an.flops }

// Entries returns the number of values stored for L, with the zeros that pad
// its dense blocks.
func (an *Analysis) Entries() float64 { return an.entries }

// Bytes returns a bound on the memory that a Factor takes.
func (an *Analysis) Bytes() float64 {
	const (
		perRow    = 4 + 4 + 8 // pattern, live rows and carry
		perColumn = 64        // the vectors of a Factor and of its set-up
		perPanel  = float64(unsafe.Sizeof(panel{})) + 64
		perUpdate = float64(unsafe.Sizeof(update{}))
	)
	n, count := float64(len(an.order)), float64(len(an.shapes))
	updates := min(an.rows-n, count*count/2)
	scratch := 4*n + 8*float64(an.bufferSize()) + float64(unsafe.Sizeof(workspace{}))
	return 8*an.entries + perRow*an.rows + perColumn*n + perPanel*count + perUpdate*updates +
		float64(an.team.Size())*scratch + float64(unsafe.Sizeof(Factor{}))
}

// bufferSize returns the length of a buffer that holds any one update to a
// chunk of rows, or a column of any panel.
func (an *Analysis) bufferSize() int {
	if len(an.shapes) == 1 {
		return an.tallest
	}
	return max(an.tallest, min(an.tallest, maxChunk)*min(an.tallest, maxWidth))
}
