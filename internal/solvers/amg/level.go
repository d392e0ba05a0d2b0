package amg

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
)

// A system holds one level's scaled (A + shift)x = b.
type system struct {
	x, b  []float32
	shift block.Diagonal
}

func newSystem(a *block.Matrix) *system {
	return &system{mem.Make[float32](a.Rows * a.R), mem.Make[float32](a.Rows * a.R), block.NewDiagonal(a.Rows, a.R)}
}

// A level smooths its system and exchanges corrections with the next, through
// the damped prolongation WP. The next system is empty if coarsening stalled.
type level struct {
	*smoother
	next *system

	p, r           *block.Single // −P and −Pᵀ, scaled
	pT             *block.Transpose
	lumping        lumping
	root, nextRoot []float64 // the scales of both levels

	damping, dampingT block.Diagonal // W = (D + shift)⁻¹D, and Wᵀ
	shifted           []bool         // whether each node has a shift

	shifting, down, up []pass
}

func newLevel(g *graph, s *smoother, t *transfer, coarse *graph) *level {
	n, size := g.a.Rows, g.a.R
	l := &level{
		smoother: s, next: newSystem(coarse.a),
		pT: t.pT, lumping: t.lumping, root: g.root, nextRoot: coarse.root,
		damping: block.NewDiagonal(n, size), shifted: slices.Repeat([]bool{true}, n),
	}
	if l.dampingT = l.damping; size > 1 {
		l.dampingT = block.NewDiagonal(n, size)
	}
	l.storeTransfer(t.p)
	l.shifting = []pass{{n, size * size * size, l.saturate}, {l.r.Rows, rowCost(l.r), l.restrictShift}}

	// After the first sweep the residual is −Ux, and b is free to hold it. The
	// last sweep's b − L(x + d), for the correction d, is (D + shift)x − Ld.
	x, b := l.x, l.b
	l.down = append(l.solve(&block.Sweep{A: l.lower, D: l.inverse, Dst: x, B: b, X: x}),
		product(&block.Sweep{A: l.upper, D: l.dampingT, Dst: b, X: x}),
		product(&block.Sweep{A: l.r, Dst: l.next.b, X: b}))
	l.up = append([]pass{
		product(&block.Sweep{A: l.p, D: l.damping, Dst: b, X: l.next.x}),
		product(&block.Sweep{A: l.lower, D: l.inverse, Dst: x, Add: x, X: b}),
	}, l.solve(&block.Sweep{A: l.upper, D: l.inverse, Dst: x, Add: x, X: x, Backward: true})...)
	return l
}

// storeTransfer sets p and r.
func (l *level) storeTransfer(p *block.Matrix) {
	l.p = block.NewSingle(p.Pattern, p.R, p.C)
	scale := reciprocals(l.nextRoot)
	floats.Scale(-1, scale)
	l.team.For(p.Rows, p.Cost(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			l.p.SetScaled(p.Start[i], p, i, 0, len(p.Row(i)), l.root, scale)
		}
	})
	l.r = l.p.Transposed(l.pT)
}

func (l *level) Shift() { run(l.team, l.shifting) }
func (l *level) Down()  { run(l.team, l.down) }
func (l *level) Up()    { run(l.team, l.up) }

// cost counts the entries that Down and Up read, the pivots among them.
func (l *level) cost() int {
	return 2 * (len(l.x)*l.p.R + l.lower.Entries() + l.upper.Entries() + l.p.Entries())
}
