package operator

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/rect"
)

// CheckAdjoint tests that both products of a keep their contract and are linear,
// and that each is the transpose of the other. The error names an offending
// entry. Call it from a test of your operator.
//
// The tests use seeded random vectors, and hold to ten digits of the size of a
// whole product: an error in rows or columns far smaller than the rest may pass.
func CheckAdjoint(a Rectangular) error {
	if err := checkAdjoint(a); err != nil {
		return fmt.Errorf("operator: %w", err)
	}
	return nil
}

func checkAdjoint(a Rectangular) error {
	if err := checkDims("A", a); err != nil {
		return err
	}
	m, n := a.Dims()
	for _, p := range []linearMap{{"Apply", m, n, a.Apply}, {"ApplyTranspose", n, m, a.ApplyTranspose}} {
		if err := p.checkContract(); err != nil {
			return err
		}
		if err := p.checkLinear(); err != nil {
			return err
		}
	}
	return rect.Bind(RectangularFunc(m, n, a.Apply, a.ApplyTranspose), team.New(0)).CheckAdjoint(checkTol)
}

// A linearMap is one of the two products of a Rectangular.
type linearMap struct {
	method     string
	rows, cols int
	apply      func(dst, x []float64)
}

// of returns the product with x, computed in a vector that held old throughout.
func (p linearMap) of(x []float64, old float64) []float64 {
	dst := slices.Repeat([]float64{old}, p.rows)
	p.apply(dst, x)
	return dst
}

func (p linearMap) noise(seed int) []float64 {
	x := make([]float64, p.cols)
	kernel.NewSpace(team.New(0), p.cols).Noise(x, seed)
	return x
}

func (p linearMap) checkContract() error {
	nonzero := func(v float64) bool { return v != 0 }
	x := p.noise(1)
	dst := p.of(x, 0)
	for i, v := range p.noise(1) {
		if x[i] != v {
			return fmt.Errorf("A.%s changes element %d of its input", p.method, i)
		}
	}
	if err := rect.CheckFinite(p.method, dst); err != nil {
		return err
	}
	clear(x)
	dst = p.of(x, 0)
	if i := slices.IndexFunc(dst, nonzero); i >= 0 {
		return fmt.Errorf("A.%s is not linear: it gives dst[%d] = %v for a zero vector", p.method, i, dst[i])
	}
	if i := slices.IndexFunc(p.of(x, math.NaN()), nonzero); i >= 0 {
		return fmt.Errorf("A.%s does not overwrite dst[%d]", p.method, i)
	}
	return nil
}

func (p linearMap) checkLinear() error {
	x, y := p.noise(1), p.noise(2)
	want := p.of(x, 0)
	floats.Scale(3, want)
	floats.AddScaled(want, -7, p.of(y, 0))
	floats.Scale(3, x)
	floats.AddScaled(x, -7, y)
	allowed := checkTol * floats.Norm(want, math.Inf(1))
	for i, got := range p.of(x, 0) {
		if !(math.Abs(got-want[i]) <= allowed) {
			return fmt.Errorf("A.%s is not linear: it gives dst[%d] = %v for 3x − 7y, but its results for x and y combine to %v", p.method, i, got, want[i])
		}
	}
	return nil
}
