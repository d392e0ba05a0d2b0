package grid

// A colouring gives node (i, j, k) the colour (of[0][i] + of[1][j] + of[2][k])
// mod count, so that no row has two entries at nodes of one colour.
type colouring struct {
	of    [3][]int
	count int
}

func newColouring(l *layout, star bool) colouring {
	c := colouring{count: 1}
	for a, n := range l.n {
		c.of[a] = make([]int, n)
		period := min(2*l.pad[a]+1, n)
		regular := n
		if l.periodic[a] { // the nodes left over get colours of their own
			regular -= n % period
		}
		for i := range n {
			switch {
			case star:
				c.of[a][i] = i * ((c.count + 1) / 2)
			case i < regular:
				c.of[a][i] = c.count * (i % period)
			default:
				c.of[a][i] = c.count * (period + i - regular)
			}
		}
		if !star {
			c.count *= period + n - regular
		} else if n > 1 {
			c.count += 2
		}
	}
	return c
}

// inLine returns the colour along axis 0 that, in line (j, k), makes the given one.
func (c *colouring) inLine(colour, j, k int) int {
	return (colour + c.count - (c.of[1][j]+c.of[2][k])%c.count) % c.count
}

// A pattern is the entries that a stencil may have: a box, or at radius one a star.
type pattern struct {
	*matrix[float64] // without values
	star             bool
}

func newPattern(g Geometry, radius int, star bool) pattern {
	m, side := newMatrix(g.layout()), 2*radius+1
	for k := range side * side * side {
		o := Offset{k%side - radius, k/side%side - radius, k/side/side - radius}
		for pair := 0; pair < m.width*m.width && m.reaches(o) && (!star || o.steps() <= 1); pair++ {
			m.include(leg{o, pair / m.width, pair % m.width})
		}
	}
	return pattern{m, star}
}

// steps returns the length of the path along the axes.
func (o Offset) steps() int { return max(o[0], -o[0]) + max(o[1], -o[1]) + max(o[2], -o[2]) }

// A lineReader takes the columns of component c, at some nodes of line (j, k) of a
// table, from a product with their sum. Calls for different lines run at once.
type lineReader func(y []float64, nodes []int, c, j, k int)

// scan has read see every column that the table stands for, in the first plane of
// each run, until stop says so. It takes one product for each colour and component.
func (p *prober) scan(shape pattern, table *layout, r runs, read lineReader, stop func() bool) {
	if p.columns != nil {
		p.scanColumns(&shape.layout, table, r, read)
		return
	}
	l, t, colours := &shape.layout, p.space.Team, newColouring(&shape.layout, shape.star)
	all, listed := make([][]int, colours.count), make([][]int, colours.count)
	for i, colour := range colours.of[0] {
		all[colour%colours.count] = append(all[colour%colours.count], i)
	}
	for i := range table.n[0] {
		colour := colours.of[0][counterpart(i, table.n[0], l.n[0])] % colours.count
		listed[colour] = append(listed[colour], i)
	}
	for probe := 0; probe < colours.count*l.width && t.Err() == nil && !stop(); probe++ {
		colour, c := probe/l.width, probe%l.width
		set := func(v float64) {
			t.For(l.n[1]*l.n[2], l.n[0], func(_, lo, hi int) {
				for line := lo; line < hi; line++ {
					for _, i := range all[colours.inLine(colour, line%l.n[1], line/l.n[1])] {
						p.x[(line*l.n[0]+i)*l.width+c] = v
					}
				}
			})
		}
		set(1)
		p.apply(p.y, p.x)
		set(0)
		t.For(table.n[1]*l.n[2], table.n[0], func(_, lo, hi int) {
			for line := lo; line < hi; line++ {
				j, k := line%table.n[1], line/table.n[1]
				if nodes := listed[colours.inLine(colour, counterpart(j, table.n[1], l.n[1]), k)]; len(nodes) > 0 && !r.same(k-1, k) {
					read(p.y, nodes, c, j, k)
				}
			}
		})
	}
}

// scanColumns is scan for a matrix, whose columns need no product.
func (p *prober) scanColumns(l, table *layout, r runs, read lineReader) {
	node := make([]int, 1)
	for k := 0; k < l.n[2] && p.space.Team.Err() == nil; k++ {
		for u := 0; u < table.planeLen() && !r.same(k-1, k); u++ {
			c, i, j := u%l.width, u/l.width%table.n[0], u/l.width/table.n[0]
			rows, values := p.columns.Row(l.unknown(c, counterpart(i, table.n[0], l.n[0]), counterpart(j, table.n[1], l.n[1]), k))
			for e, row := range rows {
				p.x[row] = values[e]
			}
			node[0] = i
			read(p.x, node, c, j, k)
			for _, row := range rows {
				p.x[row] = 0
			}
		}
	}
}

// neighbour returns the node d steps from i along an axis, if there is one. Half
// way round, both directions lead to it, and only the one that does not wrap counts.
func (l *layout) neighbour(axis, i, d int) (int, bool) {
	to, ok := l.wrap(axis, i+d)
	return to, ok && (to == i+d || to != i-d)
}

// neighbourLine returns the place in a vector at which g leads into the line next
// to line (j, k), if there is one.
func (l *layout) neighbourLine(g leg, j, k int) (int, bool) {
	toJ, okJ := l.neighbour(1, j, g.Offset[1])
	toK, okK := l.neighbour(2, k, g.Offset[2])
	return l.unknown(g.to, 0, toJ, toK), okJ && okK
}
