package amg

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// A smoother splits a level's scaled matrix as L + D + U for block Gauss-Seidel.
// As D is positive definite, so is the cycle, whatever A is.
type smoother struct {
	*system
	*schedule
	team         *team.Team
	lower, upper *block.Single
	pivot        block.Diagonal // D
	inverse      block.Diagonal // (D + shift)⁻¹
}

// newSmoother returns the smoother for no shift.
func newSmoother(g *graph, own *system) *smoother {
	a := g.a
	s := &smoother{system: own, schedule: newSchedule(&a.Pattern), team: g.team, pivot: block.NewDiagonal(a.Rows, a.R), inverse: block.NewDiagonal(a.Rows, a.R)}
	s.split(g)
	g.team.For(a.Rows, a.R*a.R*a.R, func(_, lo, hi int) {
		var d small
		for i := lo; i < hi; i++ {
			g.pivot(&d, i)
			s.setPivot(i, &d)
		}
	})
	if !s.isStable() {
		s.raisePivots()
	}
	return s
}

// setPivot stores d, or its diagonal if it is not definite, and the inverse of that.
func (s *smoother) setPivot(i int, d *small) {
	size := s.lower.R
	if d.store(s.pivot.Block(i)); !d.invert(size) {
		d.setIdentity(size)
		d.store(s.pivot.Block(i))
	}
	d.store(s.inverse.Block(i))
}

// split sets lower and upper.
func (s *smoother) split(g *graph) {
	a := g.a
	var halves [2]*block.Single
	// eachRun passes on the runs of a row's blocks that belong to one half.
	eachRun := func(do func(half, i, from, to int)) {
		g.team.For(len(s.colour), s.chunk*a.Cost(), func(_, first, end int) {
			for chunk := first; chunk < end; chunk++ {
				for i, hi := s.bounds(chunk); i < hi; i++ {
					for columns, from := a.Row(i), 0; from < len(columns); {
						side, length := s.run(columns[from:], i, chunk)
						if side != 0 {
							do((side+1)/2, i, from, from+length)
						}
						from += length
					}
				}
			}
		})
	}
	// Row i's count goes two places on, so that start[i+1] can then run along it.
	start := [2][]int{mem.Make[int](a.Rows + 2), mem.Make[int](a.Rows + 2)}
	eachRun(func(half, i, from, to int) { start[half][i+2] += to - from })
	for half, start := range start {
		for i := range a.Rows {
			start[i+2] += start[i+1]
		}
		p := block.Pattern{Rows: a.Rows, Cols: a.Cols, Start: start[:a.Rows+1], Index: mem.Make[int32](start[a.Rows+1])}
		halves[half] = block.NewSingle(p, a.R, a.C)
	}
	scale := reciprocals(g.root)
	eachRun(func(half, i, from, to int) {
		at := start[half][i+1]
		start[half][i+1] += copy(halves[half].Index[at:], a.Row(i)[from:to])
		halves[half].SetScaled(at, a, i, from, to, scale, scale)
	})
	s.lower, s.upper = halves[0], halves[1]
}

func reciprocals(v []float64) []float64 {
	inverse := mem.Make[float64](len(v))
	for i, x := range v {
		inverse[i] = 1 / x
	}
	return inverse
}

// isStable tries a sweep on noise. If A is semidefinite, then x = (L + D)⁻¹b has
// xᵀDx ≤ 2xᵀb. If it is far from that, x grows exponentially along the sweep.
func (s *smoother) isStable() bool {
	fillNoise(s.b)
	run(s.team, s.solve(&block.Sweep{A: s.lower, D: s.inverse, Dst: s.x, B: s.b, X: s.x}))
	var energy, work float64
	size := s.lower.R
	for i := range s.rows {
		x, d := s.x[i*size:][:size], s.pivot.Block(i)
		for c, v := range x {
			work += float64(v) * float64(s.b[i*size+c])
			for r, u := range x {
				energy += float64(u) * float64(d[c*size+r]) * float64(v)
			}
		}
	}
	const slack = 2
	return energy <= slack*2*work && energy < math.MaxFloat64
}

// fillNoise sets v to a seeded mixture of smooth and rough vectors.
func fillNoise(v []float32) {
	noise := rand.NewPCG(1, 1)
	for i := range v {
		v[i] = float32(noise.Uint64()>>63) - 0.25
	}
}

// jacobiWeight returns the weight that smooths the prolongation of a level: 4/3
// over the spectral radius of D⁻¹A.
//
// With one unknown a node, the radius is 2 for the narrowest stencils and near 1.5
// for Galerkin products, and the prolongation allows for rows that differ. In an
// elastic body it grows with Poisson's ratio, so the power method measures it.
func (s *smoother) jacobiWeight(depth int) float64 {
	const steps = 8
	radius := 2.0
	if depth > 0 {
		radius = 1.5
	}
	if s.lower.R == 1 {
		return 4.0 / 3 / radius
	}
	x, y := s.x, s.b
	offDiagonal := []pass{ // y = −D⁻¹(L + U)x
		product(&block.Sweep{A: s.lower, Dst: y, X: x}),
		product(&block.Sweep{A: s.upper, D: s.inverse, Dst: y, B: y, X: x}),
	}
	fillNoise(x)
	var before, after float64
	for range steps {
		run(s.team, offDiagonal)
		before, after = 0, 0
		for i, v := range x {
			x[i] = (v - y[i]) / 2
			before, after = before+float64(v)*float64(v), after+float64(x[i])*float64(x[i])
		}
	}
	if measured := 2 * math.Sqrt(after/before); measured > radius {
		radius = measured
	}
	return 4.0 / 3 / radius
}

// raisePivots makes L + 2D + U positive definite by Gershgorin's theorem, which bounds a sweep.
func (s *smoother) raisePivots() {
	const margin = 0.6 // anything above a half would do in theory
	size := s.lower.R
	for i := range s.rows {
		var radius [block.MaxSize]float64
		for _, half := range []*block.Single{s.lower, s.upper} {
			for k := half.Start[i]; k < half.Start[i+1]; k++ {
				for e, v := range half.Block(k) {
					radius[e%size] += math.Abs(float64(v))
				}
			}
		}
		var d small
		for r := range size {
			d[r*size+r] = max(1, margin*radius[r])
		}
		s.setPivot(i, &d)
	}
}

// A pass is a parallel loop, bound once so that running it allocates nothing.
type pass struct {
	items, cost int
	job         team.Job
}

func run(t *team.Team, passes []pass) {
	for _, p := range passes {
		t.For(p.items, p.cost, p.job)
	}
}

// product returns the pass of a sweep whose rows do not depend on one another.
func product(sweep *block.Sweep) pass {
	return pass{sweep.A.Rows, rowCost(sweep.A), func(_, lo, hi int) { sweep.Run(lo, hi) }}
}

// solve returns the passes of a triangular solve.
func (s *smoother) solve(sweep *block.Sweep) (passes []pass) {
	for _, chunks := range s.chunks {
		passes = append(passes, pass{len(chunks), s.chunk * rowCost(sweep.A), func(_, first, end int) {
			for _, k := range chunks[first:end] {
				sweep.Run(s.bounds(k))
			}
		}})
	}
	if sweep.Backward {
		slices.Reverse(passes)
	}
	return passes
}

// rowCost returns the work of a row, as for team.For. A column is one operation.
func rowCost(a *block.Single) int { return (1 + a.RowCost()) * a.C }
