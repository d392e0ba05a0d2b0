package amg

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/block"
	"github.com/carom/carom/internal/cycle"
	"github.com/carom/carom/internal/mem"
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
	local          *block.Single // as in a transfer
	root, nextRoot []float64     // the scales of both levels

	damping, dampingT block.Diagonal // W = (D + shift)⁻¹D, and Wᵀ
	shifted           []bool         // whether each node has a shift

	shifting, down, up []pass
}

func newLevel(g *graph, s *smoother, t *transfer, coarse *graph) *level {
	n, size := g.a.Rows, g.a.R
	l := &level{
		smoother: s, next: newSystem(coarse.a),
		pT: t.pT, local: t.local, root: g.root, nextRoot: coarse.root,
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

// saturate takes in the shift S of some nodes, and leaves SW in its place.
func (l *level) saturate(_, lo, hi int) {
	size := l.p.R
	var d, s, inverse, w, product small
	for i := lo; i < hi; i++ {
		shift, before := l.shift.Block(i), l.shifted[i]
		if l.shifted[i] = slices.ContainsFunc(shift, func(v float32) bool { return v != 0 }); !l.shifted[i] && !before {
			continue
		}
		if size == 1 {
			pivot := l.pivot.Block(i)[0]
			inverse := 1 / (pivot + shift[0])
			l.inverse.Block(i)[0], l.damping.Block(i)[0], shift[0] = inverse, inverse*pivot, shift[0]*inverse*pivot
			continue
		}
		d.load(l.pivot.Block(i))
		s.load(shift)
		if !inverse.invertSum(&d, &s, size) { // rounding has left a large S indefinite
			for r := range size {
				s[r*size+r] = 2*s[r*size+r] + 1
			}
			inverse.invertSum(&d, &s, size)
		}
		multiply(&w, &inverse, &d, size, size, size)
		multiply(&product, &s, &w, size, size, size)
		inverse.store(l.inverse.Block(i))
		product.store(shift)
		w.store(l.dampingT.Block(i))
		for r := range size {
			for c := range size {
				l.damping.Block(i)[c*size+r] = float32(w[r*size+c])
			}
		}
	}
}

// restrictShift sets the shift of some nodes of the next level.
func (l *level) restrictShift(_, lo, hi int) {
	size, modes := l.p.R, l.p.C
	var sum, s, local, localT, product small
	for j := lo; j < hi; j++ {
		clear(sum[:modes*modes])
		for at := l.r.Start[j]; at < l.r.Start[j+1]; at++ {
			i := int(l.r.Index[at])
			if !l.shifted[i] {
				continue
			}
			e := l.local.Block(l.p.Start[i] + int(l.pT.Place[at]))
			if len(e) == 1 {
				sum[0] += float64(e[0] * e[0] * l.shift.Block(i)[0])
				continue
			}
			for c := range modes {
				for r, v := range e[c*size:][:size] {
					local[r*modes+c], localT[c*size+r] = float64(v), float64(v)
				}
			}
			s.load(l.shift.Block(i))
			multiply(&product, &s, &local, size, size, modes)
			addProduct(&sum, &localT, &product, modes, size, modes)
		}
		root, shift := l.nextRoot[j*modes:], l.next.shift.Block(j)
		for r := range modes {
			for c := range r + 1 {
				shift[r*modes+c] = float32(sum[r*modes+c] / (root[r] * root[c]))
				shift[c*modes+r] = shift[r*modes+c]
			}
		}
	}
}

// ridge raises the coarsest diagonal to where the direct solver trusts a pivot.
// Otherwise it would leave the motion of a barely supported body to CG.
const ridge = 2e-7

// coarsest is the level that is solved directly.
type coarsest struct {
	*system
	size       int       // of a node
	a, shifted []float64 // dense
	work       []float64
	direct     *cycle.Direct
}

func newCoarsest(g *graph, own *system) *coarsest {
	n, size := len(g.root), g.a.R
	c := &coarsest{system: own, size: size, a: make([]float64, n*n), shifted: make([]float64, n*n), work: make([]float64, n)}
	for i := range n {
		values, stride := g.a.Values(i / size)
		for k, v := range values[i%size*stride:][:stride] {
			j := int(g.a.Row(i / size)[k/size])*size + k%size
			c.a[i*n+j] = v / g.root[i] / g.root[j]
		}
		c.a[i*n+i] = 1 + ridge
	}
	c.direct = cycle.NewDirect(n, c.shifted)
	return c
}

func (c *coarsest) Shift() {
	n, size := len(c.work), c.size
	copy(c.shifted, c.a)
	for node := range n / size {
		for k, s := range c.shift.Block(node) {
			c.shifted[(node*size+k/size)*n+node*size+k%size] += float64(s)
		}
	}
	clear(c.work)
	c.direct.Factor(c.work)
}

func (c *coarsest) Down() {
	for i, b := range c.b {
		c.work[i] = float64(b)
	}
	c.direct.Solve(c.work)
}

func (c *coarsest) Up() {
	for i, x := range c.work {
		c.x[i] = float32(x)
	}
}
