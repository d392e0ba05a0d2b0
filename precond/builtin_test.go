package precond_test

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/precond"
)

// applied returns M⁻¹r for a shift.
func applied(t *testing.T, m precond.Preconditioner, shift, r []float64) []float64 {
	t.Helper()
	if err := m.Update(shift); err != nil {
		t.Error(err)
	}
	z := make([]float64, len(r))
	m.Apply(z, r)
	return z
}

func TestNilShiftIsZero(t *testing.T) {
	p := pde{}.obstacle(t, 70, 2) // longer than a tile
	for _, kind := range precond.Kinds() {
		m := must(kind.New(t.Context(), p.H))(t)
		want := applied(t, m, make([]float64, len(p.C)), p.C)
		applied(t, m, slices.Repeat([]float64{5}, len(p.C)), p.C)
		if !slices.Equal(applied(t, m, nil, p.C), want) {
			t.Errorf("%v: a nil shift is not a zero shift", kind)
		}
		if err := m.Update([]float64{1}); err == nil || !strings.Contains(err.Error(), "len(shift) = 1, but H has 4900") {
			t.Errorf("%v: error = %v for a short shift", kind, err)
		}
	}
}

func TestKindsRunSideBySide(t *testing.T) {
	p := pde{}.obstacle(t, 200, 2) // enough for two threads
	solve := team.New(2)           // as a solve hands it to a Custom
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	solve.Begin(ctx)
	defer solve.End()
	ctx = team.NewContext(ctx, solve)

	var wg sync.WaitGroup
	var jobs []func()
	for _, kind := range []precond.Kind{precond.Multigrid, precond.Multigrid, precond.Jacobi} {
		m := must(kind.New(ctx, p.H))(t)
		want := applied(t, m, nil, p.C)
		jobs = append(jobs, func() {
			for range 3 {
				if !slices.Equal(applied(t, m, nil, p.C), want) {
					t.Errorf("%v gives another result beside the others", kind)
				}
			}
		})
	}
	for _, job := range jobs {
		wg.Go(job)
	}
	wg.Wait()

	small := pde{}.obstacle(t, 10, 2)
	factor := must(precond.Cholesky.New(ctx, small.H))(t)
	if cancel(); factor.Update(nil) == nil {
		t.Error("a factorisation outlasts the solve's cancellation")
	}
}
