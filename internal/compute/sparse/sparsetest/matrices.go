// Package sparsetest holds the matrices and checks that the tests of the sparse
// preconditioners share.
package sparsetest

import (
	"math"
	"math/rand/v2"

	"github.com/carom/carom/internal/compute/sparse"
)

// Entries collects a symmetric matrix.
type Entries struct {
	row, col []int
	value    []float64
}

// Add adds v at (i, j) and at (j, i), or once on the diagonal.
func (e *Entries) Add(i, j int, v float64) {
	e.row, e.col, e.value = append(e.row, i), append(e.col, j), append(e.value, v)
	if i != j {
		e.row, e.col, e.value = append(e.row, j), append(e.col, i), append(e.value, v)
	}
}

// Spring adds ½k(xᵢ − xⱼ)² to the energy. A negative index stands for zero.
func (e *Entries) Spring(i, j int, k float64) {
	if i >= 0 {
		e.Add(i, i, k)
	}
	if j >= 0 {
		e.Add(j, j, k)
	}
	if i >= 0 && j >= 0 {
		e.Add(i, j, -k)
	}
}

// Matrix returns the entries as an n × n matrix.
func (e *Entries) Matrix(n int) *sparse.CSR {
	return sparse.FromTriplets(n, n, e.row, e.col, e.value)
}

// node numbers the points of an m^d grid, and is -1 outside it.
func node(m int, point ...int) int {
	i, stride := 0, 1
	for _, x := range point {
		if x < 0 || x >= m {
			return -1
		}
		i, stride = i+x*stride, stride*m
	}
	return i
}

// Diffusion returns the 5-point matrix of an m × m grid on the unit square, with
// conductivities k along each axis. The boundary is zero, or else insulated.
func Diffusion(m int, insulated bool, k func(x, y float64, axis int) float64) *sparse.CSR {
	var e Entries
	h := 1 / float64(m+1)
	for y := -1; y < m; y++ {
		for x := -1; x < m; x++ {
			for axis, j := range []int{node(m, x+1, y), node(m, x, y+1)} {
				if i := node(m, x, y); !insulated || min(i, j) >= 0 {
					e.Spring(i, j, k(h*(float64(x)+1.5-float64(axis)/2), h*(float64(y)+1+float64(axis)/2), axis))
				}
			}
		}
	}
	return e.Matrix(m * m)
}

// Unit is the conductivity 1.
func Unit(_, _ float64, _ int) float64 { return 1 }

// Laplacian returns the stencil (4, −1) on an m × m grid.
func Laplacian(m int) *sparse.CSR { return Diffusion(m, false, Unit) }

// Cube returns the Laplacian of an m³ grid whose neighbours differ along at most
// reach axes: 7 points for 1, and 27 for 3.
func Cube(m, reach int) *sparse.CSR {
	var e Entries
	for i := range m * m * m {
		var degree float64
		for k := range 27 {
			dx, dy, dz := k%3-1, k/3%3-1, k/9-1
			if k == 13 || dx*dx+dy*dy+dz*dz > reach {
				continue
			}
			degree++
			if j := node(m, i%m+dx, i/m%m+dy, i/m/m+dz); j > i {
				e.Add(i, j, -1)
			}
		}
		e.Add(i, i, degree)
	}
	return e.Matrix(m * m * m)
}

// Triangles returns the stiffness matrix of linear elements on an irregular
// mesh: an m × m grid with its nodes moved and its cells cut at random.
func Triangles(m int) *sparse.CSR {
	type vertex struct {
		id   int
		x, y float64
	}
	rng := rand.New(rand.NewPCG(1, 2))
	w := m + 2
	v := make([]vertex, w*w)
	for i := range v {
		v[i] = vertex{node(m, i%w-1, i/w-1), float64(i%w) + 0.48*rng.Float64(), float64(i/w) + 0.48*rng.Float64()}
	}
	var e Entries
	triangle := func(a, b, c vertex) {
		for range 3 { // an edge weighs half the cotangent of the opposite angle
			ux, uy, vx, vy := a.x-c.x, a.y-c.y, b.x-c.x, b.y-c.y
			e.Spring(a.id, b.id, (ux*vx+uy*vy)/math.Abs(ux*vy-uy*vx)/2)
			a, b, c = b, c, a
		}
	}
	for cell := range (w - 1) * (w - 1) {
		i := cell/(w-1)*w + cell%(w-1)
		a, b, c, d := v[i], v[i+1], v[i+w+1], v[i+w]
		if rng.IntN(2) == 0 {
			a, b, c, d = b, c, d, a
		}
		triangle(a, b, c)
		triangle(a, c, d)
	}
	return e.Matrix(m * m)
}

// Map returns the symmetric matrix whose entries are the images under f of
// those in a's lower triangle.
func Map(a *sparse.CSR, f func(i, j int, v float64) (int, int, float64)) *sparse.CSR {
	var e Entries
	for i := range a.Rows {
		index, value := a.Span(i, 0, i+1)
		for k, j := range index {
			e.Add(f(i, int(j), value[k]))
		}
	}
	return e.Matrix(a.Rows)
}

// Shuffled returns a with its variables in random order, and their new numbers.
func Shuffled(a *sparse.CSR) (*sparse.CSR, []int) {
	to := rand.New(rand.NewPCG(3, 4)).Perm(a.Rows)
	return Map(a, func(i, j int, v float64) (int, int, float64) { return to[i], to[j], v }), to
}

// InUnits returns DAD, for a random diagonal D within the given decades of 1.
func InUnits(a *sparse.CSR, decades float64) *sparse.CSR {
	d := Random(a.Rows, 5)
	for i, v := range d {
		d[i] = math.Pow(10, decades*v)
	}
	return Map(a, func(i, j int, v float64) (int, int, float64) { return i, j, d[i] * v * d[j] })
}

// Random returns n seeded values between −1 and 1.
func Random(n int, seed uint64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 6))
	v := make([]float64, n)
	for i := range v {
		v[i] = 2*rng.Float64() - 1
	}
	return v
}
