package amg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
)

// relaxations is the number of Jacobi steps that improve a guess at a mode.
const relaxations = 12

// modes are the near-null vectors B, with AB ≈ 0, that every level reproduces.
type modes struct {
	count int
	// lead is how many of them, at the front, judge the strength of a link: the
	// translations, where those are known.
	lead   int
	vector []float64 // count values for each unknown
	plain  bool      // whether each leading mode is one in its component, and zero in the others
}

// modesAt returns the rows of B at node i.
func (g *graph) modesAt(i int) []float64 { return g.vector[i*g.a.R*g.count:][:g.a.R*g.count] }

// findModes gives the finest level the user's vectors, or else the rigid motions
// that the mesh shows. The nodes of the level are those of the mesh in this order.
func (g *graph) findModes(mesh linop.Mesh, order []int32) {
	switch size := g.a.R; {
	case len(mesh.NearNull) > 0:
		g.modes = givenModes(mesh.NearNull)
	case size == 1:
		g.modes = modes{count: 1, lead: 1, vector: g.smoothVector()}
		return
	default:
		g.modes = rigidModes(g.a.Rows, size, mesh)
	}
	g.vector = gather(g.vector, order, g.a.R*g.count)
}

// givenModes scales the vectors alike, so that each has a say in the strengths.
func givenModes(vectors [][]float64) modes {
	k := len(vectors)
	m := modes{count: k, lead: k, vector: mem.Make[float64](k * len(vectors[0]))}
	for t, v := range vectors {
		largest := max(slices.Max(v), -slices.Min(v))
		for i, x := range v {
			m.vector[i*k+t] = x / largest
		}
	}
	return m
}

// rigidModes returns the translation of each component, and for an elastic body
// with coordinates, the rotation in each plane.
func rigidModes(nodes, size int, mesh linop.Mesh) modes {
	m := modes{count: size, lead: size, plain: true}
	rotates := mesh.Dim == size
	if rotates {
		m.count += size * (size - 1) / 2
	}
	m.vector = mem.Make[float64](nodes * size * m.count)
	var extent float64
	for k, x := range mesh.Coords {
		extent = max(extent, math.Abs(x/2-mesh.Coords[k%mesh.Dim]/2))
	}
	// position is measured from the first node, in units that cannot overflow.
	position := func(i, axis int) float64 { return (mesh.Coords[i*size+axis]/2 - mesh.Coords[axis]/2) / extent }
	for i := range nodes {
		at, rotation := m.vector[i*size*m.count:], size
		for r := range size {
			at[r*m.count+r] = 1
			for c := 0; c < r && rotates && extent > 0; c, rotation = c+1, rotation+1 {
				at[r*m.count+rotation], at[c*m.count+rotation] = position(i, c), -position(i, r)
			}
		}
	}
	return m
}

// smoothVector returns a positive near-null vector of a scalar matrix. Constants
// are right for a discretised PDE, whatever its coefficients. If each variable
// has its own units they are not, and the diagonal tells the units roughly.
func (g *graph) smoothVector() []float64 {
	// Most rows of a PDE sum to zero, and then there is no more to ask.
	const settled = 0.01
	n := g.a.Rows
	ones, work := mem.Make[float64](n), mem.Make[float64](n)
	for i := range ones {
		ones[i] = 1
	}
	constant := g.defect(work, ones)
	if constant <= settled {
		return ones
	}
	guess := mem.Make[float64](n)
	for i, r := range g.root {
		guess[i] = 1 / r
	}
	for range relaxations {
		g.residual(work, guess)
		for i, v := range guess { // none changes by more than a factor of two, so all stay positive
			guess[i] = min(max(v-2.0/3*work[i], v/2), 2*v)
		}
	}
	if g.defect(work, guess) < constant {
		return guess
	}
	return ones
}

// defect returns the mean of |Av|ᵢ/(dᵢvᵢ), each term capped at 1.
func (g *graph) defect(work, v []float64) float64 {
	g.residual(work, v)
	var sum float64
	for i, r := range work {
		sum += min(math.Abs(r)/v[i], 1)
	}
	return sum / float64(len(v))
}

// residual sets dst = D⁻¹Av, for a scalar matrix.
func (g *graph) residual(dst, v []float64) {
	g.team.For(len(v), g.a.Cost(), func(_, lo, hi int) {
		g.a.MulRows(dst[lo:hi], v, lo)
		for i := lo; i < hi; i++ {
			dst[i] /= g.root[i] * g.root[i]
		}
	})
}

// A basis is the tentative prolongation. On aggregate J, the columns of B·Gⱼ are
// orthonormal in the metric of A's diagonal, or zero where a mode depends on the
// others there. The coarse modes are such that B·Gⱼ times them is B again.
type basis struct {
	g      []float64 // a square matrix for each aggregate
	coarse modes
}

// orthonormalise returns the basis on the aggregates.
func (g *graph) orthonormalise(group []int32, count int) basis {
	k := g.count
	members := listMembers(group, count)
	b := basis{mem.Make[float64](count * k * k), modes{count: k, lead: g.lead, vector: mem.Make[float64](count * k * k)}}
	g.team.For(count, len(g.vector)/max(count, 1)*k, func(_, lo, hi int) {
		var q []float64
		for id := lo; id < hi; id++ {
			q = q[:0]
			for t := range k {
				for _, i := range members.Row(id) {
					for u := int(i) * g.a.R; u < int(i+1)*g.a.R; u++ {
						q = append(q, g.root[u]*g.vector[u*k+t])
					}
				}
			}
			gramSchmidt(b.g[id*k*k:], b.coarse.vector[id*k*k:], q, k)
		}
	})
	return b
}

// listMembers returns the nodes of each aggregate.
func listMembers(group []int32, count int) *block.Transpose {
	p := block.Pattern{Rows: len(group), Cols: count, Start: mem.Make[int](len(group) + 1), Index: mem.Make[int32](len(group))[:0]}
	for i, id := range group {
		if id != none {
			p.Index = append(p.Index, id)
		}
		p.Start[i+1] = len(p.Index)
	}
	return p.Transpose()
}

// gramSchmidt factors the k columns in q, one after another, as QR, and sets g
// so that it takes the columns to Q. Both g and r start as zero.
func gramSchmidt(g, r, q []float64, k int) {
	// dependent is the share of a column below which what is left of it is noise.
	const dependent = 1e-9
	height := len(q) / k
	for t := range k {
		column := q[t*height:][:height]
		before := floats.Norm(column, 2)
		g[t*k+t] = 1
		for s := range t {
			other := q[s*height:][:height]
			r[s*k+t] = floats.Dot(other, column)
			floats.AddScaled(column, -r[s*k+t], other)
			for row := range s + 1 {
				g[row*k+t] -= r[s*k+t] * g[row*k+s]
			}
		}
		var inverse float64
		if norm := floats.Norm(column, 2); norm > dependent*before {
			r[t*k+t], inverse = norm, 1/norm
		}
		floats.Scale(inverse, column)
		for row := range t + 1 {
			g[row*k+t] *= inverse
		}
	}
}
