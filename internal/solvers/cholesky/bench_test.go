package cholesky

import (
	"testing"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

func BenchmarkPhases(b *testing.B) {
	for _, tc := range []struct {
		name string
		make func() *sparse.CSR
	}{
		{"5-point-511", func() *sparse.CSR { return grid(511, 511, 1, 1) }},
		{"7-point-40", func() *sparse.CSR { return grid(40, 40, 40, 1) }},
		{"27-point-25", func() *sparse.CSR { return grid(25, 25, 25, 3) }},
		{"path-100000", func() *sparse.CSR { return grid(100000, 1, 1, 1) }},
		{"dense-1000", func() *sparse.CSR { return dense(1000) }},
		{"dense-10", func() *sparse.CSR { return dense(10) }},
	} {
		b.Run(tc.name, func(b *testing.B) { benchmarkPhases(b, tc.make()) })
	}
}

func benchmarkPhases(b *testing.B, a *sparse.CSR) {
	crew := team.New(0)
	crew.Begin(b.Context())
	defer crew.End()
	f := newFactor(b, crew, a)
	shift, r, x := constant(a.Rows, 0.01), wave(a.Rows), make([]float64, a.Rows)
	if err := f.Refactor(shift); err != nil {
		b.Fatal(err)
	}
	phase := func(name string, flops float64, run func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := run(); err != nil {
					b.Fatal(err)
				}
			}
			if flops > 0 {
				b.ReportMetric(flops*float64(b.N)/float64(b.Elapsed()), "GFlop/s")
			}
		})
	}
	phase("analyse", 0, func() error { _, err := Analyse(crew, a, nil); return err })
	phase("allocate", 0, func() error { _, err := f.NewFactor(); return err })
	phase("refactor", f.Flops(), func() error { return f.Refactor(shift) })
	phase("solve", 4*f.Entries(), func() error { f.Solve(x, r); return nil })
}
