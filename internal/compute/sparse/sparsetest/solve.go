package sparsetest

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse"
)

// A Preconditioner approximates the inverse of A + diag(shift).
type Preconditioner interface {
	Update(shift []float64) error
	Apply(dst, r []float64)
}

// Iterations returns the steps that CG with m takes on A + diag(shift) to cut
// the residual by 1e-8. The load is positive, so that it excites the slowest
// modes. Residuals are scaled by the diagonal, which owes nothing to m.
func Iterations(tb testing.TB, a *sparse.CSR, m Preconditioner, shift []float64) int {
	tb.Helper()
	const tol, limit = 1e-8, 5000
	if err := m.Update(shift); err != nil {
		tb.Fatal(err)
	}
	n := a.Rows
	root, b := make([]float64, n), Random(n, 7)
	for i, s := range shift {
		root[i] = math.Sqrt(a.At(i, i) + min(s, 1e300))
		if b[i] = (1 + b[i]) * math.Sqrt(a.At(i, i)); math.IsInf(s, 1) {
			b[i] = 0
		}
	}
	x, r, z, p, q := make([]float64, n), slices.Clone(b), make([]float64, n), make([]float64, n), make([]float64, n)
	norm := func(r []float64) float64 { return floats.Norm(floats.DivTo(z, r, root), 2) }
	goal, rho, steps := tol*norm(r), 1.0, 0
	for ; norm(r) > goal && steps < limit; steps++ {
		m.Apply(z, r)
		next := floats.Dot(r, z)
		floats.AddScaledTo(p, z, next/rho, p)
		rho = next
		mulShifted(q, a, shift, p)
		alpha := rho / floats.Dot(p, q)
		floats.AddScaled(x, alpha, p)
		floats.AddScaled(r, -alpha, q)
	}
	// The true residual drifts from r by the rounding error in Ax.
	goal += 1e-14 * floats.Norm(floats.MulTo(z, x, root), 2)
	mulShifted(q, a, shift, x)
	if got := norm(floats.SubTo(r, b, q)); !(got <= goal) {
		tb.Fatalf("residual = %g after %d steps, want at most %g", got, steps, goal)
	}
	return steps
}

// mulShifted sets dst = (A + diag(shift))x, and to zero at held variables.
func mulShifted(dst []float64, a *sparse.CSR, shift, x []float64) {
	a.MulRows(dst, x, 0)
	for i, s := range shift {
		if dst[i] += s * x[i]; math.IsInf(s, 1) {
			dst[i] = 0
		}
	}
}
