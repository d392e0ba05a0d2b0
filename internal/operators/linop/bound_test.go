package linop_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

// A path is the bare operator W·tridiag(−1, diagonal, −1)·W, with W = diag(w).
type path struct {
	w        []float64
	diagonal float64
}

func evenPath(n int, diagonal float64) *path { return &path{slices.Repeat([]float64{1}, n), diagonal} }

func (p *path) Dim() int { return len(p.w) }

func (p *path) at(i, j int) float64 {
	if i == j {
		return p.diagonal * p.w[i] * p.w[i]
	}
	return -p.w[i] * p.w[j]
}

func (p *path) Apply(dst, x []float64) {
	for i := range dst {
		dst[i] = 0
		for j := max(i-1, 0); j < min(i+2, len(x)); j++ {
			dst[i] += p.at(i, j) * x[j]
		}
	}
}

// pathColumns gives a path's columns, with the rows descending.
type pathColumns struct{ *path }

func (p pathColumns) Column(j int, rows []int, values []float64) ([]int, []float64) {
	for i := min(j+1, len(p.w)-1); i >= max(j-1, 0); i-- {
		rows, values = append(rows, i), append(values, p.at(i, j))
	}
	return rows, values
}

type pathDiagonal struct{ *path }

func (p pathDiagonal) Diagonal(dst []float64) {
	for i := range dst {
		dst[i] = p.at(i, i)
	}
}

func bound(t *testing.T, h linop.Operator) *linop.Bound {
	t.Helper()
	b, err := linop.Of(h, team.New(0))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func randomVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-12*(1+math.Abs(want)) }

func TestFusedProductsMatchPlainLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 9, kernel.Block, 2*kernel.Block + 3} {
		p := evenPath(n, 3)
		stencil, err := operator.OnGrid(p, n)
		if err != nil {
			t.Fatal(err)
		}
		x, c, hx, got := randomVector(rng, n), randomVector(rng, n), make([]float64, n), make([]float64, n)
		p.Apply(hx, x)
		shift, shifted := make([]float64, n), make([]float64, n)
		for i := range shift {
			if shift[i] = math.Inf(1); i%3 != 1 {
				shift[i], shifted[i] = c[i]*c[i], hx[i]+c[i]*c[i]*x[i]
			}
		}
		for _, h := range []linop.Operator{pathDiagonal{p}, stencil} {
			b := bound(t, h)
			before := b.Products
			xhx, _ := b.Curvature(x)
			if b.Apply(got, x); !floats.EqualApprox(got, hx, 1e-14) || !near(xhx, floats.Dot(x, hx)) {
				t.Errorf("%T of order %d: Apply or Curvature differs", h, n)
			}
			if q := b.Gradient(got, x, c); !near(q, floats.Dot(c, x)+floats.Dot(x, hx)/2) || !floats.EqualApprox(got, floats.AddTo(make([]float64, n), hx, c), 1e-14) {
				t.Errorf("%T of order %d: Gradient differs", h, n)
			}
			curvature, length := b.Shifted(got, x, shift)
			if !near(curvature, floats.Dot(x, shifted)) || !near(length, 3*floats.Dot(x, x)) || !floats.EqualApprox(got, shifted, 1e-14) {
				t.Errorf("%T of order %d: Shifted differs", h, n)
			}
			if b.Products-before != 4 || bound(t, b) != b {
				t.Errorf("%T of order %d: %d products counted, or bound twice", h, n, b.Products-before)
			}
		}
	}
}

func TestRelaxLowersTheObjectiveWithinTheBox(t *testing.T) {
	const m = 23
	rng := rand.New(rand.NewPCG(2, 2))
	p := evenPath(m*m, 2)
	if bound(t, p).CanRelax() {
		t.Error("a bare operator has no smoother")
	}
	h, err := operator.NewStencil(operator.Grid{Shape: []int{m, m}}, operator.Coupling{Values: []float64{4}},
		operator.Coupling{Offset: [3]int{1}, Values: []float64{-1}}, operator.Coupling{Offset: [3]int{0, 1}, Values: []float64{-1}})
	if err != nil {
		t.Fatal(err)
	}
	b := bound(t, h)
	if !b.CanRelax() {
		t.Fatal("a Laplacian has a smoother")
	}
	x, y, g, want, c := b.Space.Tile(0.5), b.Space.Tile(0), b.Space.Tile(0), b.Space.Tile(0), randomVector(rng, m*m)
	before := b.Gradient(g, x, c)
	after, change := b.Relax(y, g, x, linop.Step{}, nil, c, b.Space.Tile(0), b.Space.Tile(1))
	if !near(after, b.Gradient(want, y, c)) || !near(change, after-before) || !(change < 0) || !floats.EqualApprox(g, want, 1e-14) {
		t.Errorf("the objective goes from %v to %v, by %v, or the gradient differs", before, after, change)
	}
	if slices.Min(y) != 0 || slices.Max(y) != 1 {
		t.Errorf("y spans [%v, %v]", slices.Min(y), slices.Max(y))
	}
}

func TestOfErrors(t *testing.T) {
	broken := func(n int) *path {
		p := evenPath(n, 2)
		p.w[0] = math.NaN()
		return p
	}
	for _, tc := range []struct {
		h    linop.Operator
		want string
	}{
		{nil, "H is nil"},
		{evenPath(0, 2), "H.Dim() = 0"},
		{broken(5), "H.Apply returned dst[0] = NaN"},
		{broken(500), "H.Apply returned dst[0] = NaN"},
		{pathDiagonal{broken(500)}, "H.Diagonal returned dst[0] = NaN"},
		{pathColumns{broken(5)}, "H.Column(0) returned the value NaN in row 1"},
	} {
		if _, err := linop.Of(tc.h, team.New(1)); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want %q", err, tc.want)
		}
	}
}

func TestOverflowIsNotBlamedOnTheOperator(t *testing.T) {
	b := bound(t, evenPath(5, 4))
	if b.Apply(make([]float64, 5), b.Space.Tile(math.MaxFloat64)); b.Err != nil {
		t.Error(b.Err)
	}
}
