package cholesky

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse"
)

// symmetric returns the matrix whose entries in one triangle each lists.
func symmetric(n int, each func(put func(i, j int, v float64))) *sparse.CSR {
	var row, col []int
	var value []float64
	each(func(i, j int, v float64) {
		row, col, value = append(row, i), append(col, j), append(value, v)
		if i != j {
			row, col, value = append(row, j), append(col, i), append(value, v)
		}
	})
	return sparse.FromTriplets(n, n, row, col, value)
}

// fromDense stores the non-zeros of a.
func fromDense(a mat.Symmetric) *sparse.CSR {
	return symmetric(a.SymmetricDim(), func(put func(i, j int, v float64)) {
		for i := range a.SymmetricDim() {
			for j := range i + 1 {
				if v := a.At(i, j); v != 0 {
					put(i, j, v)
				}
			}
		}
	})
}

// grid returns the singular Laplacian of an nx × ny × nz grid whose nodes are
// coupled if they differ by one in at most reach coordinates.
func grid(nx, ny, nz, reach int) *sparse.CSR {
	return symmetric(nx*ny*nz, func(put func(i, j int, v float64)) {
		for i := range nx * ny * nz {
			for k := range 13 {
				dx, dy, dz := k%3-1, k/3%3-1, k/9-1
				x, y, z := i%nx+dx, i/nx%ny+dy, i/(nx*ny)+dz
				if dx*dx+dy*dy+dz*dz <= reach && min(x, y, z) >= 0 && x < nx && y < ny {
					j := x + nx*(y+ny*z)
					put(i, j, -1)
					put(i, i, 1)
					put(j, j, 1)
				}
			}
		}
	})
}

// dominant returns a positive definite matrix with the given entries below the diagonal.
func dominant(n int, stored func(i, j int) bool) *sparse.CSR {
	return symmetric(n, func(put func(i, j int, v float64)) {
		for i := range n {
			put(i, i, float64(n))
			for j := range i {
				if stored(i, j) {
					put(i, j, math.Sin(float64(i*n+j)))
				}
			}
		}
	})
}

func dense(n int) *sparse.CSR { return dominant(n, func(_, _ int) bool { return true }) }

// gram returns BBᵀ for a random n × rank matrix B with the given density.
func gram(rng *rand.Rand, n, rank int, density float64) *mat.SymDense {
	b := mat.NewDense(n, rank, nil)
	b.Apply(func(_, _ int, _ float64) float64 {
		if rng.Float64() < density {
			return rng.NormFloat64()
		}
		return 0
	}, b)
	var a mat.SymDense
	a.SymOuterK(1, b)
	return &a
}

func vectorOf(n int, entry func(i int) float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = entry(i)
	}
	return v
}

func constant(n int, c float64) []float64 { return vectorOf(n, func(int) float64 { return c }) }

func wave(n int) []float64 {
	return vectorOf(n, func(i int) float64 { return math.Cos(float64(i * i)) })
}

// product returns (A + diag(shift))x, with zero for held variables.
func product(a *sparse.CSR, shift, x []float64) []float64 {
	y := make([]float64, len(x))
	a.MulRows(y, x, 0)
	for i, s := range shift {
		if y[i] += s * x[i]; math.IsInf(s, 1) {
			y[i] = 0
		}
	}
	return y
}
