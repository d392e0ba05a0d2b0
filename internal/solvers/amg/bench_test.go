package amg

import (
	"testing"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
)

// BenchmarkLaplacian times each phase on 511² unknowns; -cpu sets the threads.
func BenchmarkLaplacian(b *testing.B) {
	a := sparsetest.Laplacian(511)
	shift, r, z := make([]float64, a.Rows), sparsetest.Random(a.Rows, 1), make([]float64, a.Rows)
	for name, phase := range map[string]func(*team.Team, *Multigrid){
		"New":    func(t *team.Team, _ *Multigrid) { _, _ = maker(t, a) },
		"Update": func(_ *team.Team, m *Multigrid) { _ = m.Update(shift) },
		"Apply":  func(_ *team.Team, m *Multigrid) { m.Apply(z, r) },
	} {
		b.Run(name, func(b *testing.B) {
			t := team.New(0)
			t.Begin(b.Context())
			defer t.End()
			m, err := maker(t, a)
			if err != nil {
				b.Fatal(err)
			}
			if err := m.Update(shift); err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				phase(t, m)
			}
		})
	}
}
