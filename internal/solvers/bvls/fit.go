package bvls

import (
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
)

// A Fit is one solve of a Problem. It compresses a tall A as soon as the
// steps on the whole of it are sure to cost as much, so it never spends more than
// about twice what the better choice would have.
type Fit struct {
	team    *team.Team
	problem Problem
	shape   shape
	rows    Rows
	b       []float64
	solver  *Solver
	spent   float64 // nanoseconds, as predicted
}

// newFit begins the solve of p for b from x, as Solver.Start does. If rows is nil,
// compression first copies A by its columns. It returns nil if t is cancelled.
func newFit(t *team.Team, p Problem, size shape, rows Rows, b, x []float64) *Fit {
	f := &Fit{team: t, problem: p, shape: size, rows: rows, b: b}
	free := 0
	for j := range size.cols {
		v := 0.0
		if x != nil {
			v = x[j]
		}
		if l, u := p.bounds(j); l < v && v < u {
			free++
		}
	}
	// Few solves take fewer steps than this.
	least := min(size.cols, 64)
	f.spent = size.factor(free) + float64(least)*size.step(max(free, least/2))
	if f.start(x) != nil {
		return nil
	}
	return f
}

// shouldCompress reports whether it is time to compress A, and there is room to.
func (f *Fit) shouldCompress() bool {
	if f.problem.Linear != nil || !(f.spent >= f.shape.compression()) {
		return false
	}
	m, n := float64(f.shape.rows), float64(f.shape.cols)
	entries := 5*n*n + m*n/leafAspect
	if f.rows == nil {
		entries += m * n
	}
	return mem.Check("the triangle", 8*entries) == nil
}

func (f *Fit) start(x []float64) error {
	if f.shouldCompress() {
		if err := f.compress(); err != nil {
			return err
		}
	}
	f.problem.Dense = f.shape.dense()
	f.solver = New(f.team, f.problem)
	f.solver.Start(f.b, x)
	return f.team.Err()
}

func (f *Fit) compress() error {
	if f.rows == nil {
		a, err := densify(f.team, f.problem.A)
		if err != nil {
			return err
		}
		f.rows = a.copyRows
	}
	r, c, err := Compress(f.team, f.shape.rows, f.shape.cols, f.rows, f.b, f.problem.Damping)
	if err != nil {
		return err
	}
	f.problem = Problem{A: r, Norms: r.Norms(), Lower: f.problem.Lower, Upper: f.problem.Upper}
	f.b, f.shape, f.rows = c, denseShape(r.Dims()), nil
	return nil
}

// Run takes at most the given number of steps, as Solver.Run does.
func (f *Fit) Run(steps int) Status {
	before := f.solver.Steps()
	status := f.solver.Run(steps)
	f.spent += float64(f.solver.Steps()-before) * f.shape.step(f.solver.Free())
	if (status == Running || status == Full) && f.shouldCompress() {
		_ = f.start(f.solver.X()) // the caller sees a cancellation for itself
		return Running
	}
	return status
}

// X returns the current point, which is feasible. It is the fit's own vector.
func (f *Fit) X() []float64 { return f.solver.X() }
