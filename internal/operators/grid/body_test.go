package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	stored "github.com/carom/carom/internal/operators/matrix"
	"github.com/carom/carom/internal/testkit"
)

// A body is a stencil by its definition, large enough to be folded.
type body struct {
	Geometry
	couplings []Coupling
}

func (b body) Dim() int { return b.Nodes() * b.width() }

// each lists the entries of one triangle, some of them in several parts.
func (b body) each(do func(i, j int, v float64)) {
	for _, c := range b.couplings {
		for p := range b.Nodes() {
			q, inside, rest, stride := 0, true, p, 1
			for a, n := range b.Shape {
				at := rest % n
				to := at + c.Offset[a]
				inside = inside && c.Skip[a][0] <= at && at < n-c.Skip[a][1] && (b.Periodic[a] || 0 <= to && to < n)
				q, rest, stride = q+(to+2*n)%n*stride, rest/n, stride*n
			}
			if inside {
				do(p*b.width()+c.From, q*b.width()+c.To, c.Values[p%len(c.Values)])
			}
		}
	}
}

func (b body) assemble() *stored.Sparse {
	var rows, cols []int
	var values []float64
	b.each(func(i, j int, v float64) {
		if rows, cols, values = append(rows, i), append(cols, j), append(values, v); i != j {
			rows, cols, values = append(rows, j), append(cols, i), append(values, v)
		}
	})
	return stored.NewSparse(sparse.FromTriplets(b.Dim(), b.Dim(), rows, cols, values), false)
}

// addSquare adds Σₚ weight(p)·(Σₖ taps[k]·u[p + k·e])² for component c along an axis.
// At a free end the sum leaves out the p that reach off the grid.
func (b *body) addSquare(axis, c int, taps []float64, free [2]bool, weight func(p int) float64) {
	n, stride := b.Shape[axis], Geometry{Shape: b.Shape[:axis]}.Nodes()
	for k := range taps {
		for l := k; l < len(taps); l++ {
			add := Coupling{From: c, To: c, Values: []float64{taps[k] * taps[l]}}
			add.Offset[axis] = l - k
			for end, skip := range [2]int{k, len(taps) - 1 - k} {
				if free[end] && !b.Periodic[axis] {
					add.Skip[axis][end] = min(skip, n)
				}
			}
			if weight != nil {
				add.Values = make([]float64, b.Nodes())
				for p := range add.Values {
					at := p / stride % n
					add.Values[p] = taps[k] * taps[l] * weight(p+(max(at-k, 0)-at)*stride)
				}
			}
			b.couplings = append(b.couplings, add)
		}
	}
}

// drawBody returns a membrane or a plate with any boundaries, on even, graded or
// random cells, with up to three components that are coupled.
func drawBody(t *rapid.T) body {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	dims := 1 + (1+rng.IntN(5))/2%3
	cells := []string{"even", "even", "graded", "random"}[rng.IntN(4)]
	taps := [][]float64{{1, -1}, {1, -1}, {1, -2, 1}}[rng.IntN(3)]
	b := body{Geometry: Geometry{Components: 1 + rng.IntN(3)}}
	for a := range dims {
		b.Shape = append(b.Shape, 1+rng.IntN([][]int{{300}, {90, 60}, {50, 8, 8}}[dims-1][a]))
	}
	if dims == 3 && cells == "even" && rng.IntN(4) == 0 {
		b.Shape, b.Components = []int{28 + rng.IntN(9), 33 + rng.IntN(5), 3}, min(b.Components, 2)
	}
	for a, n := range b.Shape {
		b.Periodic[a] = n > 4 && rng.IntN(4) == 0
	}
	for a := range dims {
		weight := map[string]func(int) float64{
			"random": func(p int) float64 { return 2 + math.Sin(float64(p*p)) },
			"graded": func(p int) float64 { return math.Pow(1e3, -float64(b.Node(p * b.width())[a])/float64(b.Shape[a])) },
		}[cells]
		free := [2]bool{rng.IntN(2) == 0, rng.IntN(2) == 0}
		for c := range b.Components {
			b.addSquare(a, c, taps, free, weight)
		}
	}
	for c := range b.Components {
		b.couplings = append(b.couplings, Coupling{From: c, To: c, Values: []float64{1e-4}})
		across := Coupling{From: c, To: (c + 1) % b.Components, Values: []float64{2e-5}}
		for a, n := range b.Shape {
			across.Offset[a], across.Skip[a][1] = rng.IntN(3)-1, rng.IntN(min(n, 3))
		}
		b.couplings = append(b.couplings, across)
	}
	return b
}

func noiseOf(n, seed int) []float64 {
	v := make([]float64, n)
	kernel.NewSpace(team.New(1), n).Noise(v, seed)
	return v
}

func applied(n int, apply func(dst, x []float64), x []float64) []float64 {
	dst := slices.Repeat([]float64{math.NaN()}, n)
	apply(dst, x)
	return dst
}

// near allows some hundreds of roundings of the largest element.
func near(got, want []float64) bool {
	return floats.Distance(got, want, math.Inf(1)) <= 1e-13*floats.Norm(want, math.Inf(1))+1e-14 && !floats.HasNaN(got)
}

// The grids of these tests are too small for folding to pay, but it must work.
func TestMain(m *testing.M) {
	foldFrom = 0
	m.Run()
}

func TestBodyMatchesItsDefinition(t *testing.T) {
	one := team.New(1)
	testkit.Check(t, func(t *rapid.T) {
		b := drawBody(t)
		n, h, s := b.Dim(), b.assemble(), New(one, b.Geometry, b.couplings)
		x := noiseOf(n, 0)
		want := applied(n, h.Apply, x)
		byColumns := make([]float64, n)
		var rows []int
		var values []float64
		for j := range n {
			rows, values = s.Column(j, rows[:0], values[:0])
			for k, i := range rows {
				byColumns[i] += values[k] * x[j]
			}
		}
		results := map[string][]float64{"Apply": applied(n, s.Apply, x), "Column": byColumns}
		d := noiseOf(n, 1)
		sum := Combine(one, []float64{1, 1, -1}, []*Stencil{s, NewDiagonal(one, b.Geometry, d), NewDiagonal(one, b.Geometry, []float64{2})})
		results["Combine"] = applied(n, sum.Apply, x)
		for i := range x {
			results["Combine"][i] -= (d[i] - 2) * x[i]
		}
		for name, got := range results {
			if !near(got, want) {
				t.Fatalf("%s differs from the definition on %v", name, b.Geometry)
			}
		}
		s.Diagonal(byColumns)
		if h.Diagonal(d); !near(byColumns, d) {
			t.Fatalf("Diagonal differs from the definition on %v", b.Geometry)
		}
	})
}

// checkGalerkin tests c, the next grid of the product h of order n, on random vectors.
func checkGalerkin(t *rapid.T, n int, h func(dst, x []float64), c *coarseGrid) {
	one, m := team.New(1), c.h.Dim()
	x, y := noiseOf(m, 0), noiseOf(n, 1)
	restrict := func(dst, x []float64) { chain{c}.Restrict(one, dst, x) }
	px := applied(n, func(dst, x []float64) { chain{c}.Interpolate(one, dst, x) }, x)
	if a, b := floats.Dot(px, y), floats.Dot(x, applied(m, restrict, y)); !(math.Abs(a-b) < 1e-13*float64(n)) {
		t.Fatalf("on %v, Restrict is not the transpose of Interpolate", c.steps.fine.n)
	}
	if !near(applied(m, c.h.Apply, x), applied(m, restrict, applied(n, h, px))) {
		t.Fatalf("the operator on %v is not PᵀHP", c.h.n)
	}
}

func TestBodyCoarsensByGalerkin(t *testing.T) {
	one := team.New(1)
	testkit.Check(t, func(t *rapid.T) {
		b := drawBody(t)
		s := New(one, b.Geometry, b.couplings)
		for c := s.coarsen(one); c != nil; s, c = c.h, c.h.coarsen(one) {
			checkGalerkin(t, s.Dim(), s.Apply, c)
		}
	})
}

// opaque hides all but the products of an operator.
type opaque struct {
	n     int
	apply func(dst, x []float64)
}

func (o opaque) Dim() int               { return o.n }
func (o opaque) Apply(dst, x []float64) { o.apply(dst, x) }

func TestProbeRecoversBodies(t *testing.T) {
	one := team.New(1)
	testkit.Check(t, func(t *rapid.T) {
		b := drawBody(t)
		if b.Dim() > 2000 {
			return
		}
		n, h, g := b.Dim(), b.assemble(), Geometry{Shape: b.Shape, Components: b.Components}
		var found Operator
		var err error
		switch rapid.IntRange(0, 2).Draw(t, "source") {
		case 0:
			found, err = Probe(one, h, g, math.Inf(1))
		case 1:
			found, err = Probe(one, opaque{n, h.Apply}, g, math.Inf(1))
		default:
			found, err = Probe(one, opaque{n, h.Apply}, g, 0)
		}
		if x := noiseOf(n, 5); err != nil || !near(applied(n, found.Apply, x), applied(n, h.Apply, x)) {
			t.Fatalf("wrong products on %v, with the error %v", b.Geometry, err)
		}
		if f, ok := found.(*Function); ok {
			if !near(f.diagonal, applied(n, func(dst, _ []float64) { h.Diagonal(dst) }, nil)) {
				t.Fatalf("wrong diagonal on %v", b.Geometry)
			}
			if f.coarse != nil {
				checkGalerkin(t, n, h.Apply, f.coarse)
			}
		}
	})
}

func TestSharedBodyMatchesWholeOne(t *testing.T) {
	defer func(old int) { gatherBelow = old }(gatherBelow)
	testkit.Check(t, func(t *rapid.T) {
		gatherBelow = rapid.SampledFrom([]int{64, 300}).Draw(t, "gather")
		b := drawBody(t)
		checkShared(t, rapid.IntRange(2, 5).Draw(t, "ranks"), b.Geometry, b.couplings)
	})
}
