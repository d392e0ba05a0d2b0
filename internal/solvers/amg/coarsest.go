package amg

import "github.com/carom/carom/internal/compute/cycle"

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
		c.a[i*n+i] = 1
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

func (c *coarsest) Singular() bool { return c.direct.Singular() }
