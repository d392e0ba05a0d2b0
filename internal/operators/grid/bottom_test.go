package grid

import (
	"math"
	"testing"

	"github.com/carom/carom/internal/compute/team"
)

// Splines can pass down a negative shift. Taken as it is, this one would cancel the
// diagonal, and the coarsest grid would give no correction at all.
func TestBottomTakesANegativeShiftAsZero(t *testing.T) {
	const n = 7
	on := team.New(1)
	s := New(on, Geometry{Shape: []int{2*n + 1}}, []Coupling{{Values: []float64{2}}, {Offset: Offset{1}, Values: []float64{-1}}})
	coarse := s.coarsen(on)
	b := newBottom(coarse.h, 1, newVectors(coarse))
	fill := func(v float32) {
		for i := range n {
			b.b.plane(0)[b.index(i, 0)] = v
		}
	}
	fill(-1)
	b.Shift()
	fill(1)
	b.Down()
	// The coarse matrix is tridiag(−1, 2, −1)/2, so xᵢ = i(n + 1 − i).
	for i := 1; i <= n; i++ {
		if want := float64(i * (n + 1 - i)); !(math.Abs(b.x[i-1]-want) <= 1e-12*want) {
			t.Errorf("x[%d] = %g, want %g", i-1, b.x[i-1], want)
		}
	}
}
