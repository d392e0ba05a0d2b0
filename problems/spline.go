package problems

import (
	"math"
	"math/rand/v2"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// particlesPerCell is the paper's figure.
const particlesPerCell = 10

// A particle is a row of the fit: the eight basis functions that are not zero
// at a point, their values there, and the value to fit. Corner c of the cell is
// at the offset (c&1, c>>1&1, c>>2).
type particle struct {
	nodes  [8]int
	basis  [8]float64
	target float64
}

// eachParticle visits the same particles on each call. With one node a side,
// all eight corners are that node, and the spline is a constant.
func (g cube) eachParticle(visit func(*particle)) {
	rng, cells := rand.New(rand.NewPCG(1992, 1314)), max(g.m-1, 1)
	var p particle
	for cell := range cells * cells * cells {
		at := [3]int{cell % cells, cell / cells % cells, cell / cells / cells}
		for range particlesPerCell {
			t := [3]float64{rng.Float64(), rng.Float64(), rng.Float64()}
			p.target = 0.3
			for a, k := range [3]float64{9.2, 9.3, 9.4} {
				p.target *= math.Sin(k * (float64(at[a]) + t[a]) / float64(cells))
			}
			for c := range p.nodes {
				p.nodes[c], p.basis[c] = 0, 1
				for a := 2; a >= 0; a-- {
					side := c >> a & 1
					p.nodes[c] = p.nodes[c]*g.m + min(at[a]+side, g.m-1)
					p.basis[c] *= [2]float64{1 - t[a], t[a]}[side]
				}
			}
			visit(&p)
		}
	}
}

// Spline fits m³ trilinear basis functions, with coefficients x ≥ 0, to
// 0.3 sin 9.2p₁ · sin 9.3p₂ · sin 9.4p₃ at ten seeded random particles in each
// cell of the unit cube (the paper's Table 8). The objective is ½‖Ax − b‖², and
// H = AᵀA is a 27-point stencil that is summed cell by cell.
func Spline(m int) (rn.Problem, error) {
	const offsets = 14 // the diagonal, and half of the 26 neighbours
	g, err := newCube(nil, m, 3, solveBytes+2*8*offsets)
	if err != nil {
		return rn.Problem{}, err
	}
	couplings := make([]operator.Coupling, offsets)
	for k := range couplings {
		code := offsets - 1 + k // the offset's digits, plus one, in base 3
		couplings[k] = operator.Coupling{Offset: [3]int{code%3 - 1, code/3%3 - 1, code/9 - 1}, Values: g.vector()}
	}
	var ternary [8]int // the corners' offsets in base 3; all alike if they are one node
	for c := 0; c < 8 && m > 1; c++ {
		ternary[c] = c&1 + 3*(c>>1&1) + 9*(c>>2)
	}

	p := rn.Problem{C: g.vector(), Lower: g.vector()}
	g.eachParticle(func(row *particle) {
		p.Constant += row.target * row.target / 2
		for a, i := range row.nodes {
			p.C[i] -= row.basis[a] * row.target
			for b, weight := range row.basis {
				if k := ternary[b] - ternary[a]; k >= 0 {
					couplings[k].Values[i] += row.basis[a] * weight
				}
			}
		}
	})
	if p.H, err = operator.NewStencil(g.grid, couplings...); err == nil {
		p.H, err = operator.AssumeSemidefinite(p.H)
	}
	return p, err
}

// SplineFit is [Spline] as a least-squares problem. Its sparse A has a row of
// eight entries for each particle.
func SplineFit(m int) (rn.LeastSquaresProblem, error) {
	const entries = 8 * particlesPerCell // for each cell; each is a triplet, and is stored three times
	g, err := newCube(nil, m, 3, solveBytes+entries*(24+3*12))
	if err != nil {
		return rn.LeastSquaresProblem{}, err
	}
	p, most := rn.LeastSquaresProblem{Lower: g.vector()}, entries*g.nodes
	rows, cols, values := make([]int, 0, most), make([]int, 0, most), make([]float64, 0, most)
	g.eachParticle(func(row *particle) {
		for range row.nodes {
			rows = append(rows, len(p.B))
		}
		cols, values, p.B = append(cols, row.nodes[:]...), append(values, row.basis[:]...), append(p.B, row.target)
	})
	p.A, err = operator.NewSparseRectangular(len(p.B), g.nodes, rows, cols, values)
	return p, err
}
