package grid

import "github.com/carom/carom/internal/compute/cycle"

// bottom is the coarsest level, which is solved directly. It is so small that
// one rank has all of it, and the others none.
type bottom struct {
	layout
	*vectors
	direct *cycle.Direct
	x      []float64
}

func newBottom(s *Stencil, scale float64, v *vectors) *bottom {
	n := s.Dim()
	h := make([]float64, n*n)
	for j := range n {
		rows, values := s.Column(j, nil, nil)
		for k, i := range rows {
			h[i*n+j] += scale * values[k]
		}
	}
	return &bottom{s.layout, v, cycle.NewDirect(n, h), make([]float64, n)}
}

func (b *bottom) load() {
	share(b.down, &b.b)
	for k := range len(b.x) / b.planeLen() {
		for s := range b.segments() {
			for i, v := range b.b.plane(k)[s.lo:s.hi] {
				b.x[k*b.planeLen()+s.at+i*b.width] = float64(v)
			}
		}
	}
}

func (b *bottom) Shift() {
	b.load()
	for i, shift := range b.x {
		b.x[i] = max(shift, 0) // as kernel.Saturate does
	}
	b.direct.Factor(b.x)
}

func (b *bottom) Down() {
	b.load()
	b.direct.Solve(b.x)
}

func (b *bottom) Up() {
	for k := range len(b.x) / b.planeLen() {
		z := b.z.plane(k)
		for s := range b.segments() {
			for i := range s.hi - s.lo {
				z[s.lo+i] = float32(b.x[k*b.planeLen()+s.at+i*b.width])
			}
		}
		fillGhosts(&b.layout, z)
	}
}

func (b *bottom) Singular() bool { return b.direct.Singular() }
