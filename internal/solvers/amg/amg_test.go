package amg

import (
	"flag"
	"math"
	"testing"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/operators/linop"
)

var (
	maker = on(linop.Mesh{})
	large = flag.Bool("large", false, "count iterations on up to a quarter of a million unknowns")
)

// precision is single precision's rounding, times the root of the condition that
// the cycle allows a singular matrix.
const precision = 1e-3

func TestContract(t *testing.T) { maker.Contract(t, precision) }

func jumps(x, y float64, _ int) float64 {
	if math.Sin(17*x)*math.Sin(13*y) > 0.2 {
		return 1e6
	}
	return 1
}

func anisotropy(_, _ float64, axis int) float64 { return 1 + 99*float64(axis) }

// neumann has just enough mass for every load to have a solution.
func neumann(m int) *sparse.CSR {
	return sparsetest.Map(sparsetest.Diffusion(m, true, sparsetest.Unit), func(i, j int, v float64) (int, int, float64) {
		if i == j {
			v *= 1 + 1e-9
		}
		return i, j, v
	})
}

type model struct {
	name     string
	dim      int
	shuffled bool
	matrix   func(m int) *sparse.CSR
}

var models = []model{
	{"5-point", 2, false, sparsetest.Laplacian},
	{"shuffled", 2, true, sparsetest.Laplacian},
	{"7-point", 3, false, func(m int) *sparse.CSR { return sparsetest.Cube(m, 1) }},
	{"27-point", 3, false, func(m int) *sparse.CSR { return sparsetest.Cube(m, 3) }},
	{"triangles", 2, true, sparsetest.Triangles},
	{"jumps", 2, false, func(m int) *sparse.CSR { return sparsetest.Diffusion(m, false, jumps) }},
	{"anisotropy", 2, false, func(m int) *sparse.CSR { return sparsetest.Diffusion(m, false, anisotropy) }},
	{"neumann", 2, false, neumann},
	{"units", 2, false, func(m int) *sparse.CSR { return sparsetest.InUnits(sparsetest.Laplacian(m), 20) }},
	{"triangles-units", 2, false, func(m int) *sparse.CSR { return sparsetest.InUnits(sparsetest.Triangles(m), 20) }},
}

// steps counts CG steps at size m for each kind of shift, over whole regions.
func (p model) steps(t *testing.T, m int) (steps [3]int) {
	a := p.matrix(m)
	var to []int
	if p.shuffled {
		a, to = sparsetest.Shuffled(a)
	}
	height := make([]float64, a.Rows)
	for i := range height {
		h := 1.0
		for axis, rest := 0, i; axis < p.dim; axis, rest = axis+1, rest/m {
			h *= math.Sin(9.3 * float64(rest%m+1) / float64(m+1))
		}
		if p.shuffled {
			i = to[i]
		}
		height[i] = h
	}
	mg := maker.Must(t, a)
	for kind, shift := range sparsetest.Shifts(a, func(i int) float64 { return height[i] }) {
		steps[kind] = sparsetest.Iterations(t, a, mg, shift)
	}
	// Down and Up each read A's worth of entries on the finest level alone.
	cost := float64(mg.Cost()) / float64(len(a.Value))
	if cost < 2 || cost > 6 {
		t.Errorf("m = %d: a cycle costs %.1f products, want 2 to 6", m, cost)
	}
	t.Logf("m = %d: CG steps %v, at %.1f products a cycle", m, steps, cost)
	return steps
}

// Sixteen times the unknowns take well under twice the steps.
func TestIterationsStayFlat(t *testing.T) {
	sizes := map[int][2]int{2: {31, 127}, 3: {10, 25}}
	if *large {
		sizes = map[int][2]int{2: {127, 511}, 3: {24, 60}}
	} else if testing.Short() {
		sizes = map[int][2]int{2: {31, 65}, 3: {10, 13}}
	}
	for _, p := range models {
		t.Run(p.name, func(t *testing.T) {
			coarse, fine := p.steps(t, sizes[p.dim][0]), p.steps(t, sizes[p.dim][1])
			for kind := range fine {
				if fine[kind] > 25 || float64(fine[kind]) > 1.7*float64(coarse[kind]) {
					t.Errorf("shift %d: %d steps grew to %d", kind, coarse[kind], fine[kind])
				}
			}
		})
	}
}

// A small matrix is factored, and a diagonal one is left to the smoother. Each
// step then gains the seven digits of single precision.
func TestExactCases(t *testing.T) {
	var diagonal sparsetest.Entries
	for i := range 500 {
		diagonal.Add(i, i, float64(1+i))
	}
	for _, a := range []*sparse.CSR{sparsetest.Triangles(8), diagonal.Matrix(500)} {
		mg := maker.Must(t, a)
		for kind, shift := range sparsetest.Shifts(a, sparsetest.Waves) {
			if steps := sparsetest.Iterations(t, a, mg, shift); steps > 2 {
				t.Errorf("n = %d, shift %d: %d steps, want at most 2", a.Rows, kind, steps)
			}
		}
	}
}

// A hub, or a graph with no geometry, must not fill the coarse levels.
func TestFillIsBounded(t *testing.T) {
	const n = 8000
	random := sparsetest.Random(n, 1)
	for name, other := range map[string]func(i int) int{
		"hub":    func(int) int { return 0 },
		"random": func(i int) int { return int(n * math.Abs(random[i])) },
	} {
		var e sparsetest.Entries
		for i := range n {
			e.Spring(i, i-1, 1)
			e.Spring(i, other(i), 1)
		}
		a := e.Matrix(n)
		mg := maker.Must(t, a)
		steps := sparsetest.Iterations(t, a, mg, make([]float64, n))
		if cost := mg.Cost() / len(a.Value); cost > 10 || steps > 40 {
			t.Errorf("%s: %d steps at %d products a cycle", name, steps, cost)
		}
	}
}
