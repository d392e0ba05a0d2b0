package rn_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

// A free membrane on weak springs rises as a whole, by its load over their stiffness. That
// direction is too flat for float32, so CG on the stencil must go on in float64.
func TestWeakSpringsNeedDoublePrecision(t *testing.T) {
	const m, spring, height = 48, 0x1p-42, 1000
	h := must(operator.OnGrid(operator.Func(m*m, func(dst, x vec) {
		for i, v := range x {
			dst[i] = spring * v
			for _, to := range [4][2]int{{i%m - 1, i / m}, {i%m + 1, i / m}, {i % m, i/m - 1}, {i % m, i/m + 1}} {
				if min(to[0], to[1]) >= 0 && max(to[0], to[1]) < m {
					dst[i] += v - x[to[1]*m+to[0]]
				}
			}
		}
	}), m, m))
	p := rn.Problem{H: h, C: slices.Repeat(vec{-spring * height}, m*m), Lower: make(vec, m*m)}
	want := slices.Repeat(vec{height}, m*m)
	for name, settings := range map[string]rn.Settings{"cold": {}, "reflective": {Method: rn.Reflective}, "warm": {Start: slices.Repeat(vec{1}, m*m)}} {
		res, err := rn.Solve(t.Context(), p, &settings)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		// Rounding alone moves it by ε times the condition number.
		if off := floats.Distance(res.X, want, math.Inf(1)) / height; !(off <= 0x1p-52*8/spring) {
			t.Errorf("%s: x is off by %.1e of its height", name, off)
		}
	}
}
