package bvls

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
)

// What the tests share: random problems, and an oracle in extended precision.

var alone = team.New(1)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func filled(n int, draw func() float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = draw()
	}
	return v
}

func constant(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func tabulate(m, n int, at func(i, j int) float64) *Dense {
	a := newDense(alone, m, n)
	for j := range n {
		for i := range m {
			a.column(j)[i] = at(i, j)
		}
	}
	return a
}

// graded returns a matrix of the given rank, with singular values from one to 10^−digits.
func graded(rng *rand.Rand, m, n, rank int, digits float64) *Dense {
	var u, v, a mat.Dense
	var svd mat.SVD
	svd.Factorize(mat.NewDense(m, n, filled(m*n, rng.NormFloat64)), mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	values := make([]float64, min(m, n))
	for i := range rank {
		values[i] = math.Pow(10, -digits*float64(i)/float64(max(rank-1, 1)))
	}
	a.Product(&u, mat.NewDiagDense(len(values), values), v.T())
	return tabulate(m, n, a.At)
}

// blur returns a Gaussian of the given width, in units of the whole interval.
func blur(m, n int, width float64) *Dense {
	return tabulate(m, n, func(i, j int) float64 {
		d := (float64(i)/float64(m) - float64(j)/float64(n)) / width
		return math.Exp(-min(d*d/2, 40)) // squares must not underflow
	})
}

func drawMatrix(t *rapid.T, rng *rand.Rand, m, n int) *Dense {
	var a *Dense
	switch rapid.SampledFrom([]string{"graded", "deficient", "blur", "integer"}).Draw(t, "kind") {
	case "graded":
		a = graded(rng, m, n, min(m, n), 13*rng.Float64())
	case "deficient":
		a = graded(rng, m, n, 1+rng.IntN(min(m, n)), 4*rng.Float64())
	case "blur":
		a = blur(m, n, 0.02+0.3*rng.Float64())
	default: // with ties, and repeated and empty columns
		a = tabulate(m, n, func(_, _ int) float64 { return float64(rng.IntN(3)-1) * float64(rng.IntN(2)) })
	}
	return a
}

// drawBox returns bounds of every kind, and a point in them with many active.
func drawBox(t *rapid.T, rng *rand.Rand, n int) (l, u, x []float64) {
	inf := math.Inf(1)
	kinds := [][2]float64{{0, inf}, {-inf, inf}, {-1, 1}, {-inf, -0.5}, {0.25, 0.25}, {0, 1}}
	all := rapid.IntRange(-3, 2).Draw(t, "bounds") // negative for a mixture
	for range n {
		kind := kinds[rng.IntN(len(kinds))]
		if all >= 0 {
			kind = kinds[all]
		}
		l, u, x = append(l, kind[0]), append(u, kind[1]), append(x, min(max(rng.NormFloat64(), kind[0]), kind[1]))
	}
	return l, u, x
}

// A fit is a sum of squares.
type fit struct {
	a       *Dense
	b, l, u []float64
	damping float64
	planted []float64 // feasible, and a minimiser if there is no noise or damping
}

func drawFit(t *rapid.T, maxRows, maxCols int) (fit, *rand.Rand) {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	m, n := 1+rng.IntN(maxRows), 1+rng.IntN(maxCols)
	f := fit{a: drawMatrix(t, rng, m, n), b: make([]float64, m)}
	f.l, f.u, f.planted = drawBox(t, rng, n)
	f.a.Apply(f.b, f.planted)
	subtract(f.b, rapid.SampledFrom([]float64{0, 1e-9, 1e-3, 1}).Draw(t, "noise"), filled(m, rng.NormFloat64))
	f.damping = rapid.SampledFrom([]float64{0, 0, 1e-9, 0.1}).Draw(t, "damping")
	if f.damping == 0 && rapid.Bool().Draw(t, "scaled") {
		for j := range n {
			unit := math.Pow(10, 200*rng.Float64()-100)
			scale(f.a.column(j), unit)
			f.l[j], f.u[j], f.planted[j] = f.l[j]/unit, f.u[j]/unit, f.planted[j]/unit
		}
	}
	return f, rng
}

func (f fit) problem() Problem {
	return Problem{A: f.a, Dense: true, Norms: f.a.Norms(), Damping: f.damping, Lower: f.l, Upper: f.u}
}

func wide(v float64) *big.Float { return big.NewFloat(v).SetPrec(400) }

// addProduct sets z ← z + xy.
func addProduct(z, x, y *big.Float) { z.Add(z, new(big.Float).Mul(x, y)) }

// misfit returns √(‖Ax − b‖² + λ²‖x‖²), and what rounding x can do to it.
func (f fit) misfit(x []float64) (misfit, rounding float64) {
	var squares, sizes float64
	for i, b := range f.b {
		sum, lost, size := -b, 0.0, math.Abs(b) // in twice the precision
		for j, v := range x {
			a := f.a.column(j)[i]
			term := float64(a * v)
			next := sum + term
			lost += math.FMA(a, v, -term) + ((sum - (next - (next - sum))) + (term - (next - sum)))
			sum, size = next, size+math.Abs(term)
		}
		squares, sizes = squares+(sum+lost)*(sum+lost), sizes+size*size
	}
	for _, v := range x {
		squares += (f.damping * v) * (f.damping * v)
	}
	return math.Sqrt(squares), eps * (math.Sqrt(sizes) + math.Sqrt(squares))
}

// check fails unless x is feasible, and fits as well as a feasible rival does,
// to within the rounding of the rival and of the box's point nearest to zero.
func (f fit) check(t failer, x, rival []float64) {
	t.Helper()
	for j, v := range x {
		if !(f.l[j] <= v && v <= f.u[j]) {
			t.Fatalf("x[%d] = %v is outside [%v, %v]", j, v, f.l[j], f.u[j])
		}
	}
	got, own := f.misfit(x)
	want, rounding := f.misfit(rival)
	// A minimiser that is not unique may be somewhat longer than the rival.
	if tol := 16 * (rounding + min(own, 1e3*rounding)); !(got <= want+tol) {
		t.Fatalf("the misfit is %v, but %v is possible: %.3g roundings less", got, want, (got-want)/rounding)
	}
}

// faceMinimisers solves the normal equations of every face in 400 bits, and
// returns the solutions that are feasible. One of them is a minimiser.
func (f fit) faceMinimisers() (points [][]float64) {
	n := f.a.cols
	gram := make([][]*big.Float, n) // of [A b]
	for i := range gram {
		for j := range n + 1 {
			other, sum := f.b, wide(0)
			if j < n {
				other = f.a.column(j)
			}
			for k, v := range f.a.column(i) {
				addProduct(sum, wide(v), wide(other[k]))
			}
			gram[i] = append(gram[i], sum)
		}
		addProduct(gram[i][i], wide(f.damping), wide(f.damping))
	}
	var visit func(x []float64, free []int)
	visit = func(x []float64, free []int) {
		j := len(x)
		if j == n {
			if x = solveFace(gram, slices.Clone(x), free); x != nil && f.feasible(x) {
				points = append(points, x)
			}
			return
		}
		for _, v := range slices.Compact([]float64{f.l[j], min(max(0, f.l[j]), f.u[j]), f.u[j]}) {
			if !math.IsInf(v, 0) {
				visit(append(x, v), free)
			}
		}
		visit(append(x, 0), append(free, j))
	}
	visit(nil, nil)
	return points
}

func (f fit) feasible(x []float64) bool {
	for j, v := range x {
		if v < f.l[j] || v > f.u[j] {
			return false
		}
	}
	return true
}

// solveFace fills in the free elements of x, by Gauss and Jordan's elimination.
// It returns nil if their columns are dependent.
func solveFace(gram [][]*big.Float, x []float64, free []int) []float64 {
	k := len(free)
	rows := make([][]*big.Float, k)
	for a, i := range free {
		for _, j := range append(free[:k:k], len(x)) {
			rows[a] = append(rows[a], new(big.Float).Copy(gram[i][j]))
		}
		for j, v := range x {
			addProduct(rows[a][k], gram[i][j], wide(-v))
		}
	}
	for a, pivot := range rows {
		if pivot[a].Cmp(new(big.Float).Mul(gram[free[a]][free[a]], wide(1e-60))) <= 0 {
			return nil
		}
		for b, row := range rows {
			ratio := new(big.Float).Quo(row[a], pivot[a])
			ratio.Neg(ratio)
			for c := a + 1; c <= k && b != a; c++ {
				addProduct(row[c], ratio, pivot[c])
			}
		}
	}
	for a, j := range free {
		x[j], _ = new(big.Float).Quo(rows[a][k], rows[a][a]).Float64()
	}
	return x
}

// checkStationary fails unless the projected gradient is at rounding level.
func (f fit) checkStationary(t failer, x []float64) {
	t.Helper()
	r, g := make([]float64, len(f.b)), make([]float64, len(x))
	f.a.Apply(r, x)
	subtract(r, 1, f.b)
	f.a.ApplyTranspose(g, r)
	subtract(g, -f.damping*f.damping, x)
	_, rounding := f.misfit(x)
	for j, v := range g {
		tol := 100 * rounding * math.Hypot(norm(f.a.column(j)), f.damping)
		if v > tol && x[j] > f.l[j] || v < -tol && x[j] < f.u[j] || math.IsNaN(v) {
			t.Fatalf("the gradient of x[%d] = %v is %v, beyond %v", j, x[j], v, tol)
		}
	}
}

func finish(t failer, s *Solver) []float64 {
	t.Helper()
	if status := s.Run(1e6); status != Optimal {
		t.Fatalf("the status is %d after %d steps", status, s.Steps())
	}
	return slices.Clone(s.X())
}

func (f fit) solve(t failer, start []float64) []float64 {
	t.Helper()
	s := New(alone, f.problem())
	s.Start(f.b, start)
	return finish(t, s)
}
