// Package cholesky factors A + diag(shift), for one sparse symmetric A and
// many shifts, by a left-looking supernodal method.
//
// [Analyse] orders the variables and predicts the cost, [Analysis.NewFactor]
// takes the memory, and [Factor.Refactor] and [Factor.Solve] then run without
// allocating. Each Refactor computes only the panels that the change of shift
// reaches. Results are the same bits on any number of threads, and whatever shifts
// came before.
package cholesky

import (
	"slices"
	"unsafe"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/solvers/ordering"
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

	// last marks the rows of A that were ordered last, and is nil if none were.
	last                       []bool
	cornerFlops, cornerEntries float64
}

// A shape outlines a panel: consecutive columns of L that are stored as one
// dense block, on the union of their rows. The first rows are the columns.
type shape struct {
	first, columns, rows int32
	parent               int32 // the panel of the first row below the columns
	corner               bool  // it is among the last panels, which hold the rows that were ordered last
}

// flops returns the work of eliminating the columns, Σ (rows − j)².
func (s shape) flops() float64 {
	w, middle := float64(s.columns), float64(s.rows)-float64(s.columns-1)/2
	return w * (middle*middle + (w*w-1)/12)
}

// Analyse plans the factorisation of a, which must be symmetric with both
// triangles stored, and must not change while the result is in use. It stops
// with t.Err() if cancelled. Factors run on the same team.
//
// If only some variables are expected to have a shift, shifted may mark them. Any
// shift is factored correctly, but if they are few, a change among them is cheap.
func Analyse(t *team.Team, a *sparse.CSR, shifted []bool) (*Analysis, error) {
	if err := a.CheckSymmetricPattern(); err != nil {
		return nil, err
	}
	tree, moved, err := ordering.Best(t, a, shifted)
	if err != nil {
		return nil, err
	}
	an := &Analysis{team: t, a: a}
	an.order, an.shapes = panels(tree)
	if moved {
		an.markCorner(shifted)
	}
	for _, s := range an.shapes {
		if s.corner {
			an.cornerFlops += s.flops()
			an.cornerEntries += float64(s.rows) * float64(s.columns)
		}
		an.flops += s.flops()
		an.entries += float64(s.rows) * float64(s.columns)
		an.rows += float64(s.rows)
		an.tallest = max(an.tallest, int(s.rows))
	}
	return an, nil
}

// markCorner finds the panels of the corner.
func (an *Analysis) markCorner(shifted []bool) {
	an.last = shifted
	holds := make([]bool, len(an.shapes)) // a marked column, itself or in a descendant
	for s, sh := range an.shapes {
		holds[s] = holds[s] || slices.ContainsFunc(an.order[sh.first:][:sh.columns], func(i int32) bool { return shifted[i] })
		if holds[s] && sh.parent != none {
			holds[sh.parent] = true
		}
	}
	// If the rest is singular, as for a body that can slide, its last pivots show
	// that. They belong in the corner, which alone then needs a ridge.
	for s, sh := range an.shapes {
		an.shapes[s].corner = holds[s] || sh.parent != none && holds[sh.parent]
	}
}

// UpdateFlops returns the operations that a new shift is expected to take.
func (an *Analysis) UpdateFlops() float64 {
	if an.last == nil {
		return an.flops
	}
	return an.cornerFlops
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
		perColumn = 66        // the vectors of a Factor and of its set-up
		perPanel  = float64(unsafe.Sizeof(panel{})) + 64
		perUpdate = float64(unsafe.Sizeof(update{}))
	)
	n, count := float64(len(an.order)), float64(len(an.shapes))
	updates := min(an.rows-n, count*count/2)
	scratch := 4*n + 8*float64(an.bufferSize()) + float64(unsafe.Sizeof(workspace{}))
	return 8*(an.entries+an.cornerEntries) + perRow*an.rows + perColumn*n + perPanel*count + perUpdate*updates +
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
