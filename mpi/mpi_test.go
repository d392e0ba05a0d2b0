//go:build mpi

package mpi_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/testkit/mpitest"
	"github.com/carom/carom/mpi"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

var (
	scenario = flag.String("scenario", "", "run as one rank of this scenario")
	folder   = flag.String("folder", "", "a folder that the ranks share")
)

// A scenario runs on every rank, and fails the job by returning an error.
var scenarios = map[string]func(*mpi.World) error{
	"grids": grids, "own operator": ownOperator, "failures": failures, "files": files,
}

func TestMain(m *testing.M) {
	if flag.Parse(); *scenario == "" {
		os.Exit(m.Run())
	}
	runtime.GOMAXPROCS(2)
	w, err := mpi.Init()
	if err == nil {
		err = scenarios[*scenario](w)
	}
	if err != nil { // leaving without Close ends the other ranks too
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	w.Close()
}

func TestScenarios(t *testing.T) {
	for name := range scenarios {
		for ranks := 1; ranks <= 4; ranks++ {
			t.Run(fmt.Sprint(name, " on ", ranks), func(t *testing.T) {
				if out, err := mpitest.Launch(t, ranks, os.Args[0], "-scenario", name, "-folder", t.TempDir()); err != nil {
					t.Fatalf("%v\n%s", err, out)
				}
			})
		}
	}
}

// grids compares shared solves with the same solves in one process.
func grids(w *mpi.World) error {
	for _, tc := range []struct {
		name     string
		whole    func(int) (rn.Problem, error)
		m        int
		settings rn.Settings
	}{
		{"obstacle-b", problems.ObstacleB, 201, rn.Settings{}},
		{"obstacle-a", problems.ObstacleA, 150, rn.Settings{Method: rn.Reflective}},
		{"obstacle-3d", problems.Obstacle3D, 37, rn.Settings{}},
		{"bearing", problems.Bearing, 98, rn.Settings{}},
		{"hertz", problems.Hertz, 13, rn.Settings{}},    // three unknowns a node
		{"torsion", problems.Torsion, 2, rn.Settings{}}, // some ranks have no rows
		{"torsion", problems.Torsion, 30, rn.Settings{Precond: precond.Jacobi}},
		{"torsion", problems.Torsion, 30, rn.Settings{Precond: precond.Chebyshev}},
		{"torsion", problems.Torsion, 30, rn.Settings{Precond: precond.IC, Method: rn.ActiveSet}},
	} {
		whole, err1 := tc.whole(tc.m)
		want, err2 := rn.Solve(context.Background(), whole, &tc.settings)
		part, err3 := problems.Shared(w, tc.name, tc.m)
		got, err4 := rn.Solve(context.Background(), part, &tc.settings)
		if err := errors.Join(err1, err2, err3, err4); err != nil {
			return err
		}
		first, count := w.Share(operator.Grid{Shape: whole.H.(operator.HasGrid).Shape()})
		if tc.name == "hertz" {
			first, count = 3*first, 3*count
		}
		if !floats.EqualApprox(got.X, want.X[first:][:count], 1e-7) || math.Abs(got.Objective/want.Objective-1) > 1e-12 ||
			got.AtLower != want.AtLower || got.Notes != nil || got.Precond == "multigrid" && got.CGIterations > want.CGIterations+2 {
			got.X, got.Gradient, want.X, want.Gradient = nil, nil, nil, nil
			return fmt.Errorf("%s %d: got %+v, want %+v", tc.name, tc.m, got, want)
		}
	}
	return nil
}

// chain returns a problem with H = tridiag(−1, 3, −1) and ten variables a rank,
// whose solution is 1 everywhere but at the two ends, where a bound holds it at 2.
func chain(w *mpi.World, after func(dst []float64)) (rn.Problem, []float64, error) {
	const n = 10
	rank, u := w.Rank(), make([]float64, n+2)
	h, err := w.Operator(operator.Func(n, func(dst, x []float64) {
		copy(u[1:], x)
		w.Shift(x[n-1:], rank+1, u[:1], rank-1)
		w.Shift(x[:1], rank-1, u[n+1:], rank+1)
		for i := range dst {
			dst[i] = 3*u[i+1] - u[i] - u[i+2]
		}
		after(dst)
	}))
	p := rn.Problem{H: h, C: slices.Repeat([]float64{-1}, n), Lower: make([]float64, n)}
	want := slices.Repeat([]float64{1}, n)
	if rank == 0 {
		p.Lower[0], p.C[1], want[0] = 2, 0, 2
	}
	if rank == w.Size()-1 {
		p.Lower[n-1], p.C[n-2], want[n-1] = 2, 0, 2
	}
	return p, want, err
}

func ownOperator(w *mpi.World) error {
	p, want, err := chain(w, func([]float64) {})
	if err != nil {
		return err
	}
	res, err := rn.Solve(context.Background(), p, nil)
	if err == nil && (!floats.EqualApprox(res.X, want, 1e-7) || res.AtLower != 2) {
		return fmt.Errorf("x = %v with %d on a bound, want %v", res.X, res.AtLower, want)
	}
	return err
}

// failures has the last rank alone go wrong, and checks how each rank ends.
func failures(w *mpi.World) error {
	for _, tc := range []struct {
		status rn.Status // zero for no result
		text   string
		spoil  func(p *rn.Problem, s *rn.Settings)
		midway func(dst []float64, cancel func())
	}{
		{text: "Lower[3] = NaN", spoil: func(p *rn.Problem, _ *rn.Settings) { p.Lower[3] = math.NaN() }},
		{text: "len(C) = 9", spoil: func(p *rn.Problem, _ *rn.Settings) { p.C = p.C[1:] }},
		{text: "Tol = -1", spoil: func(_ *rn.Problem, s *rn.Settings) { s.Tol = -1 }},
		{status: rn.TimeLimit, spoil: func(_ *rn.Problem, s *rn.Settings) { s.Timeout = time.Nanosecond }},
		{status: rn.Canceled, text: "enough", spoil: func(_ *rn.Problem, s *rn.Settings) {
			s.Callback = func(rn.Progress) error { return errors.New("enough") }
		}},
		{status: rn.Canceled, midway: func(_ []float64, cancel func()) { cancel() }},
		{status: rn.NumericalError, text: "dst[4] = NaN", midway: func(dst []float64, _ func()) { dst[4] = math.NaN() }},
	} {
		ctx, cancel := context.WithCancel(context.Background())
		guilty, products, settings := w.Rank() == w.Size()-1, 0, new(rn.Settings)
		p, _, err := chain(w, func(dst []float64) {
			if products++; guilty && products > 25 && tc.midway != nil {
				tc.midway(dst, cancel)
			}
		})
		if guilty && tc.spoil != nil {
			tc.spoil(&p, settings)
		}
		var status rn.Status
		res, solveErr := rn.Solve(ctx, p, settings)
		if cancel(); res != nil {
			status = res.Status
		}
		if err != nil || status != tc.status || solveErr == nil || !strings.Contains(solveErr.Error(), tc.text) {
			return fmt.Errorf("rank %d: %v with %w; want %v with %q", w.Rank(), status, errors.Join(err, solveErr), tc.status, tc.text)
		}
	}

	_, err := w.NewStencil(operator.Grid{Shape: []int{5, 9}}, operator.Coupling{Values: []float64{float64(1 + w.Rank())}})
	if differ := w.Size() > 1; differ != (err != nil) {
		return fmt.Errorf("stencils that differ between ranks give the error %w", err)
	}
	return nil
}

func files(w *mpi.World) error {
	const long = 300000 // more than one relayed piece
	lengths := []int{5, 0, long, 7}[:w.Size()]
	var whole, part []float64
	for rank, n := range lengths {
		for range n {
			if whole = append(whole, math.Sqrt(float64(len(whole)))); rank == w.Rank() {
				part = append(part, whole[len(whole)-1])
			}
		}
	}
	path, back := filepath.Join(*folder, "x.npy"), make([]float64, len(part))
	if err := errors.Join(w.WriteVector(path, part), w.ReadVector(path, back)); err != nil {
		return err
	}
	if got, err := format.ReadVector(context.Background(), path); !slices.Equal(got, whole) || !slices.Equal(back, part) {
		return errors.Join(errors.New("the values differ"), err)
	}
	if w.WriteVector(filepath.Join(*folder, "no", "x.npy"), part) == nil || w.ReadVector(path, append(back, 0)) == nil {
		return errors.New("a missing folder or a wrong length passes")
	}
	return nil
}

func ExampleWorld_NewStencil() {
	world, err := mpi.Init()
	if err != nil {
		panic(err)
	}
	defer world.Close()

	grid := operator.Grid{Shape: []int{1000, 1000}}
	h, err := world.NewStencil(grid,
		operator.Coupling{Values: []float64{4}},
		operator.Coupling{Offset: [3]int{1, 0}, Values: []float64{-1}},
		operator.Coupling{Offset: [3]int{0, 1}, Values: []float64{-1}})
	if err != nil {
		panic(err)
	}
	_, n := world.Share(grid) // this rank's part of each vector
	c, lower := slices.Repeat([]float64{1e-6}, n), slices.Repeat([]float64{-0.05}, n)

	res, err := rn.Solve(context.Background(), rn.Problem{H: h, C: c, Lower: lower}, nil)
	if err == nil && world.Rank() == 0 {
		fmt.Println(res.Objective)
	}
}
