package grid

// A Geometry is a grid as its user numbers it, with axis 0 varying fastest.
type Geometry struct {
	Shape      []int // one to three positive sizes
	Periodic   [3]bool
	Components int // unknowns a node; zero means one
}

// Nodes returns the number of nodes.
func (g Geometry) Nodes() int { return g.side(0) * g.side(1) * g.side(2) }

// Node returns the coordinates of the node that has unknown i.
func (g Geometry) Node(i int) []int {
	at := make([]int, len(g.Shape))
	i /= g.width()
	for a, n := range g.Shape {
		at[a], i = i%n, i/n
	}
	return at
}

func (g Geometry) width() int { return max(g.Components, 1) }

func (g Geometry) side(a int) int {
	if a < len(g.Shape) {
		return g.Shape[a]
	}
	return 1
}

// axes returns the layout's axis for each of the user's. Axes of one node take
// the places that the others leave, and a second real axis counts the planes.
func (g Geometry) axes() (axes [3]int) {
	var long, flat []int
	for a := range 3 {
		if g.side(a) > 1 {
			long = append(long, a)
		} else {
			flat = append(flat, a)
		}
	}
	places := []int{0, 1, 2}
	if len(long) == 2 {
		places = []int{0, 2, 1}
	}
	for k, a := range append(long, flat...) {
		axes[a] = places[k]
	}
	return axes
}

func (g Geometry) layout() layout {
	l := layout{width: g.width()}
	for a, axis := range g.axes() {
		l.n[axis], l.periodic[axis] = g.side(a), g.Periodic[a] && g.side(a) > 1
	}
	return l
}

// A Coupling adds to the entry, and its mirror image, between component From of
// each node p and component To of p+Offset. Values has one element, or one for each
// node of the first few axes, repeated along the rest. Skip leaves out so many p
// at the start and at the end of each axis.
type Coupling coupling

type coupling = struct {
	Offset   [3]int
	Values   []float64
	From, To int
	Skip     [3][2]int
}

// Couplings converts those of package operator, which lies above this one.
func Couplings[C ~coupling](couplings []C) []Coupling {
	inner := make([]Coupling, len(couplings))
	for k, c := range couplings {
		inner[k] = Coupling(c)
	}
	return inner
}

func (c Coupling) leg() leg { return leg{c.Offset, c.From, c.To} }

// inward returns the user's coupling along the layout's axes.
func (g Geometry) inward(c Coupling) Coupling {
	in := c
	for a, axis := range g.axes() {
		in.Offset[axis], in.Skip[axis] = c.Offset[a], c.Skip[a]
	}
	return in
}

// reaches reports whether any node has a neighbour at o.
func (l *layout) reaches(o Offset) bool {
	for a, d := range o {
		if !l.periodic[a] && max(d, -d) >= l.n[a] {
			return false
		}
	}
	return true
}
