package fem

import (
	"math"
	"slices"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// A Problem is to minimise cᵀx + ½xᵀHx for Lower ≤ x ≤ Upper, with a semidefinite H.
type Problem struct {
	H        *sparse.CSR
	Mesh     linop.Mesh
	C, Lower []float64
	Upper    []float64 // nil if there is none
}

// Shape returns the number of nodes along each axis, or nil if they do not form a grid.
func (p Problem) Shape() []int {
	shape, nodes := make([]int, p.Mesh.Dim), 1
	for axis := range shape {
		places := map[float64]bool{}
		for x := range slices.Chunk(p.Mesh.Coords, p.Mesh.Dim) {
			places[x[axis]] = true
		}
		shape[axis], nodes = len(places), nodes*len(places)
	}
	if nodes*p.Mesh.Components != len(p.C) {
		return nil
	}
	return shape
}

// Judge returns the objective at x, and the largest projected Jacobi step, less the
// rounding of x, over the largest load. Both are in the units of the diagonal, and the load
// includes the pull of fixed variables. Outside the box the residual is +Inf.
func (p Problem) Judge(x []float64) (objective, residual float64) {
	upper := p.Upper
	if upper == nil {
		upper = slices.Repeat([]float64{math.Inf(1)}, len(x))
	}
	hx, fixed, pull := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for i, l := range p.Lower {
		if !(l <= x[i] && x[i] <= upper[i]) {
			return math.NaN(), math.Inf(1)
		} else if l == upper[i] {
			fixed[i] = l
		}
	}
	p.H.MulRows(hx, x, 0)
	p.H.MulRows(pull, fixed, 0)
	load, rounding := 0.0, 0x1p-48*max(slices.Max(x), -slices.Min(x))
	for i, c := range p.C {
		d := p.H.At(i, i)
		step := min(max((hx[i]+c)/d, x[i]-upper[i]), x[i]-p.Lower[i])
		objective += x[i] * (c + hx[i]/2)
		residual, load = max(residual, (math.Abs(step)-rounding)*math.Sqrt(d)), max(load, math.Abs(c+pull[i])/math.Sqrt(d))
	}
	return objective, residual / load
}

// newProblem returns the problem on a box with no load and no bound.
func (b Box) newProblem(h *sparse.CSR) Problem {
	return Problem{H: h, Mesh: b.Mesh(h.Rows / b.Nodes()), C: make([]float64, h.Rows), Lower: slices.Repeat([]float64{math.Inf(-1)}, h.Rows)}
}

// at returns the coordinates of a node.
func (p Problem) at(node int) []float64 { return p.Mesh.Coords[node*p.Mesh.Dim:][:p.Mesh.Dim] }

// Contact returns an elastic box that rests on a rigid paraboloid of radius one
// under the point (½, ½). If it floats, its weight presses it down, and H is
// singular. Otherwise its top is clamped and lowered by 0.05.
func (b Box) Contact(nu float64, floating bool) Problem {
	p, up := b.newProblem(b.Elasticity(nu)), len(b)-1
	for node := range b.Nodes() {
		x, normal := p.at(node), node*len(b)+up
		if floating {
			p.C[normal] = 0.02 / float64(b.Nodes())
		}
		if x[up] == b[up][0] {
			p.Lower[normal] = 0
			for _, v := range x[:up] {
				p.Lower[normal] -= (v - 0.5) * (v - 0.5) / 2
			}
		}
	}
	if !floating {
		lowered := make([]float64, len(b))
		lowered[up] = -0.05
		p.clamp(func(x []float64) bool { return x[up] == slices.Max(b[up]) }, lowered)
	}
	return p
}

// Membrane returns a membrane with the tension K, as for Diffusion, that is held
// round the unit square and pressed on a bumpy obstacle.
func (b Box) Membrane(k [][]float64) Problem {
	p := b.newProblem(b.Diffusion(k))
	for node := range b.Nodes() {
		p.C[node], p.Lower[node] = b.volume(node), bumps(p.at(node))
	}
	p.clamp(onEdge, []float64{0})
	return p
}

// Plate returns a clamped square plate of m × m cells that is pressed on
// the membrane's obstacle. H is the square of the five-point Laplacian, but
// for the rows beside an edge, where the node beyond it mirrors their own.
func Plate(m int) Problem {
	p := Cube(2, m).Membrane(nil)
	var h triplets
	for i := range p.H.Rows {
		x, y := i%(m-1), i/(m-1)
		p.C[i] *= 200
		for _, to := range [][3]int{{x, y, 4}, {x - 1, y, -1}, {x + 1, y, -1}, {x, y - 1, -1}, {x, y + 1, -1}} {
			if min(to[0], to[1]) >= 0 && max(to[0], to[1]) < m-1 {
				h.add(i, to[0]+to[1]*(m-1), float64(to[2]*m))
			}
		}
	}
	laplacian := h.sum(p.H.Rows)
	p.H, _ = sparse.Product(laplacian, laplacian).Build(team.New(1)) // it fails only if memory is short
	for i := range p.H.Rows {
		index, value := p.H.Row(i)
		k, _ := slices.BinarySearch(index, int32(i))
		for _, at := range []int{i % (m - 1), i / (m - 1)} {
			if at == 0 || at == m-2 {
				value[k] += float64(2 * m * m)
			}
		}
	}
	return p
}

func bumps(x []float64) float64 { return -0.02 + 0.015*math.Sin(9.2*x[0])*math.Sin(9.3*x[1]) }

func onEdge(x []float64) bool { return slices.Min(x) == 0 || slices.Max(x) == 1 }

// volume returns the integral of a node's basis function.
func (b Box) volume(node int) float64 {
	v := 1.0
	for _, x := range b {
		i := node % len(x)
		v, node = v*(x[min(i+1, len(x)-1)]-x[max(i-1, 0)])/2, node/len(x)
	}
	return v
}

// clamp eliminates the nodes at which held is true, and which have the given
// displacement. It works in place.
func (p *Problem) clamp(held func(x []float64) bool, displacement []float64) {
	h, size, dim := p.H, p.Mesh.Components, p.Mesh.Dim
	place, n := make([]int32, h.Rows), 0
	for i := range place {
		if place[i] = -1; !held(p.at(i / size)) {
			place[i] = int32(n)
			n++
		}
	}
	start, entries := make([]int, 1, n+1), 0
	for i, to := range place {
		if to < 0 {
			continue
		}
		p.C[to], p.Lower[to] = p.C[i], p.Lower[i]
		copy(p.at(int(to)/size), p.at(i/size))
		index, value := h.Row(i)
		for k, j := range index {
			if place[j] < 0 {
				p.C[to] += value[k] * displacement[int(j)%size]
				continue
			}
			h.Index[entries], h.Value[entries] = place[j], value[k]
			entries++
		}
		start = append(start, entries)
	}
	*h = sparse.CSR{Rows: n, Cols: n, Start: start, Index: h.Index[:entries], Value: h.Value[:entries]}
	p.C, p.Lower, p.Mesh.Coords = p.C[:n], p.Lower[:n], p.Mesh.Coords[:n/size*dim]
}

// Graded returns the positions of m cells from 0 to 1, whose lengths grow by the given ratio.
func Graded(m int, ratio float64) []float64 {
	x := make([]float64, m+1)
	for i := range x {
		x[i] = (math.Pow(ratio, float64(i)/float64(m)) - 1) / (ratio - 1)
	}
	return x
}
