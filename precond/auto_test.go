package precond

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
)

func bind(t *testing.T, crew *team.Team, p fem.Problem) *linop.Bound {
	t.Helper()
	h, err := linop.Of(matrix.NewSparse(p.H, true).OnMesh(p.Mesh), crew)
	if err != nil {
		t.Fatal(err)
	}
	h.Lower, h.Upper = p.Lower, h.Space.Tile(math.Inf(1))
	return h
}

func updated(t *testing.T, k Kind, h *linop.Bound) front {
	t.Helper()
	m, err := k.open(h)
	if err == nil {
		err = m.Update(nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// expander has rows that sum to zero, but a small radius and so a small condition number.
func expander(n int) *sparse.CSR {
	var e sparsetest.Entries
	for k, v := range sparsetest.Random(3*n, 1) {
		if j := int(math.Abs(v) * float64(n)); j != k%n {
			e.Spring(k%n, j, 1)
		}
	}
	return e.Matrix(n)
}

func TestAutoChoosesBeforeTheFirstSystem(t *testing.T) {
	if testing.Short() {
		t.Skip("needs large meshes")
	}
	for name, tc := range map[string]struct {
		problem    fem.Problem
		want       Kind
		multilevel bool
	}{
		"solid":                     {fem.Cube(3, 16).Contact(0.3, false), AMG, true},
		"solid without coordinates": {fem.Problem{H: fem.Cube(3, 16).Elasticity(0.3)}, AMG, false},
		"stretched membrane":        {fem.Box{fem.Graded(100, 1e3), fem.Graded(100, 1e3)}.Membrane(nil), AMG, true},
		"plate":                     {fem.Plate(60), Cholesky, true},
		"screened membrane":         {fem.Problem{H: sparsetest.Laplacian(100).PlusIdentity(0.3)}, Jacobi, false},
		"expander":                  {fem.Problem{H: expander(10000)}, Jacobi, false},
	} {
		m := updated(t, Auto, bind(t, team.New(1), tc.problem))
		if got := m.(fmt.Stringer).String(); got != tc.want.String() || m.Multilevel() != tc.multilevel {
			t.Errorf("%s: auto chose %s, multilevel %t; want %v, %t", name, got, m.Multilevel(), tc.want, tc.multilevel)
		}
	}
}

// In the plane a factor is cheap once it is made. In space it is not worth making.
func TestAutoLeavesSlowAMGOnlyForACheapFactor(t *testing.T) {
	if testing.Short() {
		t.Skip("needs large meshes")
	}
	for want, box := range map[Kind]fem.Box{Cholesky: fem.Cube(2, 70), AMG: fem.Cube(3, 24)} {
		a := updated(t, Auto, bind(t, team.New(1), box.Contact(0.49, false))).(*auto)
		before := a.String()
		a.applied = multigridMinIterations + 2
		if err := a.Update(nil); err != nil || before != "amg" || a.String() != want.String() {
			t.Errorf("%d dimensions: from %s to %s, want %v; error %v", len(box), before, a, want, err)
		}
	}
}

// method returns what is behind a front.
func method(m front) Preconditioner {
	if a, ok := m.(*auto); ok {
		return a.current
	}
	return m.(*builtin).current
}

func TestFollowKeepsTheAnalysisOfAPattern(t *testing.T) {
	crew := team.New(1)
	first, same, other := fem.Cube(2, 20).Contact(0.3, false), fem.Cube(2, 20).Contact(0.2, false), fem.Cube(2, 20).Contact(0.3, false)
	floats.Scale(100, same.H.Value)
	other.H, _ = sparse.Product(other.H, other.H).Build(crew)
	for _, kind := range []Kind{Auto, Jacobi, Chebyshev, IC, Cholesky, AMG} {
		m := updated(t, kind, bind(t, crew, first))
		for _, next := range []fem.Problem{same, other} {
			before, h := method(m), bind(t, crew, next)
			m.Follow(h)
			if kept := method(m) == before; kept != (next.H == same.H && slices.Contains([]Kind{Auto, Cholesky, AMG}, kind)) {
				t.Errorf("%v: kept = %t", kind, kept)
			}
			if kind == Auto || next.H == other.H && kind != Cholesky {
				continue // too slow to solve, or not comparable
			}
			shift := make([]float64, h.Dim())
			got, fresh := sparsetest.Iterations(t, next.H, m, shift), sparsetest.Iterations(t, next.H, updated(t, kind, h), shift)
			if got > fresh+fresh/5 {
				t.Errorf("%v: %d iterations, against %d for a new one", kind, got, fresh)
			}
		}
	}
}
