package main

import (
	"math"
	"testing"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// The benchmarks run on GOMAXPROCS threads, so -cpu 1,2 compares one with two.

func mustBuild(b *testing.B, build model, m int) rn.Problem {
	b.Helper()
	p, err := build(m)
	if err != nil {
		b.Fatal(err)
	}
	return p
}

// streaming runs f, and reports the rate at which it moves so many values.
func streaming(b *testing.B, values int, f func()) {
	for b.Loop() {
		f()
	}
	b.ReportMetric(8e-9*float64(values)*float64(b.N)/b.Elapsed().Seconds(), "GB/s")
}

func BenchmarkKernel(b *testing.B) {
	for _, size := range []struct {
		name string
		n    int
	}{{"cache", kernel.Block}, {"memory", 1 << 24}} {
		n := size.n
		s := kernel.NewSpace(team.New(0), n)
		x, r, p, q, shift, w := touched(n), touched(n), touched(n), touched(n), touched(n), s.Tile(2)
		for _, k := range []struct {
			name   string
			passes int // vectors read, plus vectors written
			run    func()
		}{
			{"Dot", 2, func() { s.Dot(p, q) }},
			{"Combine", 3, func() { s.Combine(x, p, q, 2, 3) }},
			{"Jacobi", 3, func() { s.Jacobi(x, r, shift, w) }},
			{"Clip", 4, func() { s.Clip(x, r, p, q) }},
			{"Advance", 7, func() { s.Advance(x, r, p, q, shift, w, 1e-9, 0) }},
		} {
			b.Run(size.name+"/"+k.name, func(b *testing.B) { streaming(b, k.passes*n, k.run) })
		}
	}
}

// BenchmarkProduct counts the traffic of x and Hx, and none for coefficients.
func BenchmarkProduct(b *testing.B) {
	for _, c := range []struct {
		name  string
		build model
		m     int
	}{
		{"5-point", problems.ObstacleB, 4095},
		{"5-point-varying", problems.Bearing, 4095},
		{"7-point", problems.Obstacle3D, 255},
		{"27-point-varying", problems.Spline, 100},
		{"sparse", sparseModel(func(m int) (*sparse.CSR, []int) { return sparsetest.Laplacian(m), nil }), 1023},
	} {
		b.Run(c.name, func(b *testing.B) {
			h := mustBuild(b, c.build, c.m).H
			x, y := touched(h.Dim()), touched(h.Dim())
			streaming(b, 2*h.Dim(), func() { h.Apply(y, x) })
		})
	}
}

// BenchmarkVCycle applies multigrid to a million unknowns, a quarter of them held.
func BenchmarkVCycle(b *testing.B) {
	h := mustBuild(b, problems.ObstacleB, 1023).H
	n := h.Dim()
	shift, r, z := make([]float64, n), touched(n), touched(n)
	for i := range n / 4 {
		shift[i], r[i] = math.Inf(1), 0
	}
	m, err := precond.Multigrid.New(b.Context(), h)
	if err == nil {
		err = m.Update(shift)
	}
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		m.Apply(z, r)
	}
}

// BenchmarkSolve builds and solves obstacle-b with a million unknowns.
func BenchmarkSolve(b *testing.B) {
	for _, method := range []rn.Method{rn.Auto, rn.Reflective} {
		b.Run(method.String(), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := rn.Solve(b.Context(), mustBuild(b, problems.ObstacleB, 1023), &rn.Settings{Method: method}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkDense solves problems of ten variables on a reused solver.
func BenchmarkDense(b *testing.B) {
	for _, start := range []string{"warm", "cold"} {
		b.Run(start, func(b *testing.B) {
			s, err := newDenseSequence()
			b.ReportAllocs()
			for err == nil && b.Loop() {
				err = s.solve(b.Context(), start == "warm")
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
