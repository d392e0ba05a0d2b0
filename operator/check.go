package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/solvers/lanczos"
)

const (
	// checkTol is the relative error that Check allows.
	checkTol = 1e-10
	// checkedDiagonal is how many diagonal entries are read from products.
	checkedDiagonal = 1000
	// checkedSteps caps the search for a negative eigenvalue.
	checkedSteps = 2000
)

// Check tests that h keeps the contract of Apply, is linear and symmetric, and
// that each optional interface agrees with its products. The error names an
// offending entry. Call it from a test of your operator.
//
// The tests use seeded random vectors and hold to ten digits. A diagonal without
// columns takes a product for each entry, so at most a thousand are sampled.
func Check(h Operator) error {
	if linop.NetworkOf(h) != nil {
		return errDistributed
	}
	b, err := checkProducts(h)
	if err == nil {
		err = cmp.Or(checkColumns(h, b), checkDiagonal(h))
	}
	if err == nil && semidefinite(h) {
		err = checkSemidefinite(b)
	}
	if err != nil {
		return fmt.Errorf("operator: %w", err)
	}
	if g, ok := h.(HasGrid); ok {
		_, err = OnGridContext(context.Background(), h, Grid{Shape: g.Shape()})
	}
	return err
}

// checkProducts runs the tests that need only Apply, and returns h's products bound.
func checkProducts(h Operator) (*linop.Bound, error) {
	if h == nil {
		return nil, errors.New("H is nil")
	}
	if err := checkRoom(h); err != nil {
		return nil, err
	}
	if err := checkContract(h); err != nil {
		return nil, err
	}
	b, err := linop.Of(Func(h.Dim(), h.Apply), team.New(0))
	if err != nil {
		return nil, err
	}
	x, y := noise(b, 1), noise(b, 2)
	hx, hy, hz := product(h, x), product(h, y), make([]float64, len(x))
	b.Space.Combine(x, x, y, 3, -7)
	h.Apply(hz, x)
	for i, got := range hz {
		if want := 3*hx[i] - 7*hy[i]; differs(b, i, got/10, want/10) {
			return nil, fmt.Errorf("H is not linear: element %d of H(3x − 7y) is %v, and of 3Hx − 7Hy is %v", i, got, want)
		}
	}
	return b, b.CheckSymmetry(checkTol)
}

// checkRoom refuses an h whose products there is no memory to examine.
func checkRoom(h Operator) error {
	const vectors = 6 // the fewest that Check, OnGrid or Recover takes
	return mem.Check(fmt.Sprintf("probing an H of %d variables", h.Dim()), vectors*8*float64(h.Dim()))
}

func checkContract(h Operator) error {
	n := h.Dim()
	if n < 1 {
		return fmt.Errorf("H.Dim() = %d: there are no variables", n)
	}
	x, dst := make([]float64, n), slices.Repeat([]float64{math.NaN()}, n)
	h.Apply(dst, x)
	if i := slices.IndexFunc(dst, func(v float64) bool { return v != 0 }); i >= 0 {
		switch at := product(h, x)[i]; {
		case !finite.Is(at):
			return fmt.Errorf("H.Apply returned dst[%d] = %v for x = 0", i, at)
		case at != 0:
			return fmt.Errorf("H is not linear: element %d of H·0 is %v (boundary values and loads belong in c)", i, at)
		}
		return fmt.Errorf("H.Apply does not overwrite dst[%d]", i)
	}
	for i := range x {
		x[i] = float64(1 + i)
	}
	h.Apply(dst, x)
	for i, v := range x {
		if v != float64(1+i) {
			return fmt.Errorf("H.Apply changes x[%d]", i)
		}
	}
	return nil
}

// noise returns a random vector of size one in each variable's own units.
func noise(b *linop.Bound, seed int) []float64 {
	x := make([]float64, b.Dim())
	b.Space.Noise(x, seed)
	b.Space.Divide(x, x, b.Units)
	return x
}

// differs compares two values of element i of a product with noise.
func differs(b *linop.Bound, i int, got, want float64) bool {
	return !(math.Abs(got-want) <= checkTol*(math.Abs(want)+kernel.At(b.Units, i)))
}

func product(h Operator, x []float64) []float64 {
	dst := make([]float64, len(x))
	h.Apply(dst, x)
	return dst
}

func column(h Operator, j int) []float64 {
	e := make([]float64, h.Dim())
	e[j] = 1
	return product(h, e)
}

func semidefinite(h Operator) bool {
	s, ok := h.(HasSemidefinite)
	return ok && s.Semidefinite()
}

// checkColumns compares each column's product with a random vector, and then
// the entries of the first column that fails.
func checkColumns(h Operator, b *linop.Bound) error {
	c, ok := h.(HasColumns)
	if !ok {
		return nil
	}
	x := noise(b, 3)
	var rows []int
	var values []float64
	lastColumn := slices.Repeat([]int{-1}, len(x)) // in which each row was seen
	for j, want := range product(h, x) {
		rows, values = c.Column(j, rows[:0], values[:0])
		if err := linop.CheckColumn(j, len(x), rows, values); err != nil {
			return err
		}
		var got float64
		for k, i := range rows {
			if lastColumn[i] == j {
				return fmt.Errorf("H.Column(%d) returned row %d twice", j, i)
			}
			got, lastColumn[i] = got+values[k]*x[i], j
		}
		if !differs(b, j, got, want) {
			continue
		}
		claimed, actual, worst := make([]float64, len(x)), column(h, j), 0
		for k, i := range rows {
			claimed[i] = values[k]
		}
		for i := range x {
			if math.Abs((claimed[i]-actual[i])*x[i]) > math.Abs((claimed[worst]-actual[worst])*x[worst]) {
				worst = i
			}
		}
		return fmt.Errorf("H.Column gives H[%d, %d] = %v, but the product gives %v", worst, j, claimed[worst], actual[worst])
	}
	return nil
}

func checkDiagonal(h Operator) error {
	d, ok := h.(HasDiagonal)
	if !ok {
		return nil
	}
	n := h.Dim()
	claimed := make([]float64, n)
	d.Diagonal(claimed)
	samples, entry := min(n, checkedDiagonal), func(i int) float64 { return column(h, i)[i] }
	if c, ok := h.(HasColumns); ok {
		samples, entry = n, func(i int) float64 {
			rows, values := c.Column(i, nil, nil)
			if k := slices.Index(rows, i); k >= 0 && k < len(values) {
				return values[k]
			}
			return 0
		}
	}
	for k := range samples {
		i := int(float64(k) / float64(max(samples-1, 1)) * float64(n-1))
		if samples == n {
			i = k
		}
		if want := entry(i); !(math.Abs(claimed[i]-want) <= checkTol*math.Abs(want)) {
			return fmt.Errorf("H.Diagonal gives H[%d, %d] = %v, but the product gives %v", i, i, claimed[i], want)
		}
	}
	return nil
}

func checkSemidefinite(b *linop.Bound) error {
	var p lanczos.Process
	p.Begin(b, b.Space.Tile(0), nil)
	defer p.End()
	if p.Curvature(checkTol, checkedSteps) != lanczos.Negative {
		return b.Err
	}
	x := make([]float64, b.Dim())
	p.Vector(x)
	curvature, _ := b.Curvature(x)
	return fmt.Errorf("H is not semidefinite as it claims: xᵀHx = %.3g for a unit vector x, whose largest element is x[%d]",
		curvature/b.Space.Dot(x, x), blas64.Iamax(blas64.Vector{N: len(x), Data: x, Inc: 1}))
}
