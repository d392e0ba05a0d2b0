package amg

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/internal/operators/linop"
)

// on returns the maker for a mesh.
func on(mesh linop.Mesh) sparsetest.Maker[*Multigrid] {
	return func(t *team.Team, a *sparse.CSR) (*Multigrid, error) { return New(t, a, mesh) }
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a while")
	}
}

// Whatever the matrix, false claims about its mesh must do no harm.
func TestContractWithBlocks(t *testing.T) {
	skipIfShort(t)
	sparsetest.Maker[*Multigrid](func(t *team.Team, a *sparse.CSR) (*Multigrid, error) {
		mesh := linop.Mesh{Components: 1, NearNull: [][]float64{sparsetest.Random(a.Rows, 3), sparsetest.Random(a.Rows, 4)}}
		if size := slices.IndexFunc([]int{2, 3}, func(size int) bool { return a.Rows%size == 0 }) + 2; size > 1 {
			mesh = linop.Mesh{Components: size, Dim: size, Coords: sparsetest.Random(a.Rows, 5)}
		}
		return New(t, a, mesh)
	}).Definite(t, precision)
}

// touching returns the shift that holds the bounded variables above a height.
func touching(p fem.Problem, height float64) []float64 {
	shift := make([]float64, len(p.Lower))
	for i, l := range p.Lower {
		if l > height {
			shift[i] = math.Inf(1)
		}
	}
	return shift
}

func steps(t *testing.T, p fem.Problem, mesh linop.Mesh) int {
	t.Helper()
	return sparsetest.Iterations(t, p.H, on(mesh).Must(t, p.H), touching(p, -0.01))
}

// supported adds to a floating body a little mass, so that every load has a solution.
func supported(p fem.Problem) fem.Problem {
	p.H = p.H.PlusIdentity(1e-6 * p.H.At(0, 0))
	return p
}

// shuffled returns p with its nodes in random order.
func shuffled(p fem.Problem) fem.Problem {
	size, q := p.Mesh.Components, p
	to := rand.New(rand.NewPCG(1, 1)).Perm(len(p.C) / size)
	move := func(i int) int { return to[i/size]*size + i%size }
	q.H = sparsetest.Map(p.H, func(i, j int, v float64) (int, int, float64) { return move(i), move(j), v })
	q.Lower, q.Mesh.Coords = slices.Clone(p.Lower), slices.Clone(p.Mesh.Coords)
	for i := range p.Lower {
		q.Lower[move(i)], q.Mesh.Coords[move(i)] = p.Lower[i], p.Mesh.Coords[i]
	}
	return q
}

func TestSystemsAndStretchedCellsStayFlat(t *testing.T) {
	layer := func(m int) fem.Box { return fem.Box{fem.Cube(1, m)[0], fem.Graded(m, 100)} }
	for name, tc := range map[string]struct {
		m, most int
		problem func(m int) fem.Problem
	}{
		"plane":          {24, 20, func(m int) fem.Problem { return fem.Cube(2, m).Contact(0.3, false) }},
		"shuffled plane": {24, 22, func(m int) fem.Problem { return shuffled(fem.Cube(2, m).Contact(0.3, false)) }},
		"rubber":         {24, 80, func(m int) fem.Problem { return fem.Cube(2, m).Contact(0.49, false) }},
		"solid":          {6, 20, func(m int) fem.Problem { return fem.Cube(3, m).Contact(0.3, false) }},
		"floating plane": {24, 25, func(m int) fem.Problem { return supported(fem.Cube(2, m).Contact(0.3, true)) }},
		"floating solid": {6, 25, func(m int) fem.Problem { return supported(fem.Cube(3, m).Contact(0.3, true)) }},
		"graded plane":   {24, 35, func(m int) fem.Problem { return layer(m).Contact(0.3, false) }},
		"graded solid": {6, 32, func(m int) fem.Problem {
			return slices.Repeat(fem.Box{fem.Graded(m, 45)}, 3).Contact(0.3, false)
		}},
		"graded membrane": {32, 20, func(m int) fem.Problem {
			return fem.Box{fem.Graded(m, 1e3), fem.Graded(m, 1e3)}.Membrane(nil)
		}},
	} {
		if coarse := tc.problem(tc.m); testing.Short() {
			if got := steps(t, coarse, coarse.Mesh); got > tc.most {
				t.Errorf("%s: %d steps, want at most %d", name, got, tc.most)
			}
		} else {
			fine := tc.problem(3 * tc.m)
			before, after := steps(t, coarse, coarse.Mesh), steps(t, fine, fine.Mesh)
			if t.Logf("%s: %d and %d steps", name, before, after); after > tc.most || float64(after) > 1.6*float64(before) {
				t.Errorf("%s: %d steps grew to %d, want at most %d", name, before, after, tc.most)
			}
		}
	}
}

func TestEachSourceOfModesHelps(t *testing.T) {
	skipIfShort(t)
	tall := fem.Cube(1, 90)[0]
	floats.Scale(9, tall)
	p := fem.Box{fem.Cube(1, 10)[0], tall}.Contact(0.3, false) // a slender column
	floats.AddConst(1e4, p.Mesh.Coords)                        // far from the origin
	given := linop.Mesh{NearNull: [][]float64{nil, nil, nil}}
	for x := range slices.Chunk(p.Mesh.Coords, 2) {
		for k, motion := range [][]float64{{1, 0}, {0, 1}, {-x[1], x[0]}} {
			given.NearNull[k] = append(given.NearNull[k], motion...)
		}
	}
	scalar, seedAggregate := steps(t, p, linop.Mesh{Components: 1}), steps(t, p, linop.Mesh{})
	coords, user := steps(t, p, p.Mesh), steps(t, p, given)
	if seedAggregate >= scalar || 2*coords >= seedAggregate || user > coords+2 {
		t.Errorf("steps: %d as scalars, %d with components found, %d with coordinates, %d with given vectors", scalar, seedAggregate, coords, user)
	}
}

func TestFollowKeepsTheTransfers(t *testing.T) {
	cells := 66 // enough to be renumbered
	if testing.Short() {
		cells = 16
	}
	p := shuffled(fem.Cube(2, cells).Contact(0.3, false))
	m, shift := on(p.Mesh).Must(t, p.H), touching(p, -0.01)
	pattern := m.levels[0].pT
	for _, nu := range []float64{0.2, 0.35} {
		next := shuffled(fem.Cube(2, cells).Contact(nu, false)).H
		floats.Scale(1e6*nu, next.Value)
		if err := m.Follow(next); err != nil || m.levels[0].pT != pattern {
			t.Fatalf("the transfers were not kept: %v", err)
		}
		if got, fresh := sparsetest.Iterations(t, next, m, shift), sparsetest.Iterations(t, next, on(p.Mesh).Must(t, next), shift); got > fresh+3 {
			t.Errorf("nu = %v: %d steps, against %d with new transfers", nu, got, fresh)
		}
	}
	if err := m.Follow(sparsetest.InUnits(p.H, 2)); !errors.Is(err, ErrChanged) {
		t.Errorf("error = %v for a matrix in other units", err)
	}
}
