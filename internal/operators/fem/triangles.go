package fem

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

// Quadratic returns the membrane on m × m squares, each cut into two quadratic
// triangles. The vertices bear no load, so in contact their multipliers all but vanish.
//
// On such a mesh the stiffness is 4/3 of the five-point Laplacian on all the nodes,
// less 1/3 of that on the vertices.
func Quadratic(m int) Problem {
	box, side := Cube(2, 2*m), 2*m+1
	var h triplets
	for i := range side * side {
		x, y := i%side, i/side
		for _, along := range [][2]int{{x, 1}, {y, side}} {
			if along[0] < 2*m {
				h.link(i, i+along[1], 4.0/3)
			}
			if along[0] < 2*m && x%2+y%2 == 0 {
				h.link(i, i+2*along[1], -1.0/3)
			}
		}
	}
	p := box.newProblem(h.sum(side * side))
	for i := range p.C {
		if p.Lower[i] = bumps(p.at(i)); i%side%2+i/side%2 > 0 {
			p.C[i] = 1 / float64(3*m*m)
		}
	}
	p.clamp(onEdge, []float64{0})
	return p
}

// Weights returns the problem of a bounded biharmonic weight (Jacobson and others,
// 2011) on a square of 2m² irregular triangles: H = LM⁻¹L, for the cotangent Laplacian
// and the lumped mass. The weight lies from 0 to 1. It is 1 at one handle, and 0 at seven.
func Weights(m int) Problem {
	p, side := Problem{Mesh: Cube(2, m).Mesh(1)}, m+1
	n, rng := side*side, rand.New(rand.NewPCG(1, 1))
	for i := range p.Mesh.Coords {
		p.Mesh.Coords[i] += 0.4 * (rng.Float64() - 0.5) / float64(m)
	}
	var links, inverse triplets
	mass := make([]float64, n)
	for cell := range m * m {
		i := cell + cell/m
		corners := [4]int{i, i + 1, i + 1 + side, i + side}
		first := rng.IntN(2) // which diagonal cuts the cell
		p.addTriangle(&links, mass, [3]int(corners[first:]))
		p.addTriangle(&links, mass, [3]int{corners[first+2], corners[(first+3)%4], corners[first]})
	}
	for i, v := range mass {
		inverse.add(i, i, 1/v)
	}
	laplacian := links.sum(n)
	p.H, _ = sparse.Product(laplacian, inverse.sum(n), laplacian).Build(team.New(1)) // it fails only if memory is short
	p.C, p.Lower, p.Upper = make([]float64, n), make([]float64, n), slices.Repeat([]float64{1}, n)
	const handles = 8
	for k := range handles { // along a sunflower's spiral
		radius, angle := 0.45*math.Sqrt((float64(k)+0.5)/handles), 2.4*float64(k)
		i := int(float64(m)*(0.5+radius*math.Cos(angle))) + side*int(float64(m)*(0.5+radius*math.Sin(angle)))
		if p.Upper[i] = 0; k == 0 {
			p.Upper[i] = 1
		}
		p.Lower[i] = p.Upper[i]
	}
	return p
}

// addTriangle adds the Laplacian and the lumped mass of a triangle whose corners run anticlockwise.
func (p *Problem) addTriangle(links *triplets, mass []float64, corners [3]int) {
	for k, at := range corners {
		i, j := corners[(k+1)%3], corners[(k+2)%3]
		o, a, b := p.at(at), p.at(i), p.at(j)
		dot, cross := (a[0]-o[0])*(b[0]-o[0])+(a[1]-o[1])*(b[1]-o[1]), (a[0]-o[0])*(b[1]-o[1])-(a[1]-o[1])*(b[0]-o[0])
		links.link(i, j, dot/cross/2)
		mass[at] += cross / 6
	}
}

// triplets are entries of a matrix that add up.
type triplets struct {
	rows, cols []int
	values     []float64
}

func (t *triplets) add(i, j int, v float64) {
	t.rows, t.cols, t.values = append(t.rows, i), append(t.cols, j), append(t.values, v)
}

// link adds the matrix of the energy weight·(xᵢ − xⱼ)²/2.
func (t *triplets) link(i, j int, weight float64) {
	t.add(i, i, weight)
	t.add(j, j, weight)
	t.add(i, j, -weight)
	t.add(j, i, -weight)
}

func (t *triplets) sum(n int) *sparse.CSR { return sparse.FromTriplets(n, n, t.rows, t.cols, t.values) }
