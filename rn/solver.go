package rn

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/objective"
	"github.com/carom/carom/rn/internal/optimality"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
	"github.com/carom/carom/rn/internal/step"
)

// workBytes is the memory for each variable: seven vectors, and multigrid's.
const workBytes = 7*8 + 10

// A solver is the parts of a solve, wired together. It outlives the solve, so that
// a Solver can use it again.
type solver struct {
	step.Parts
	settings Settings
	level    int // of the grid, which is zero for the given problem
	methods  [step.Kinds]step.Method
	recovery step.Recovery
	// refinement is also among the methods, unless it is nil.
	refinement *step.RefinementMethod
	driver     driver
}

// newSpace checks the settings, and returns them with the space of this rank's n
// variables. The network is nil if there is only one rank.
func newSpace(net team.Network, n int, given *Settings) (*kernel.Space, Settings, error) {
	settings, err := given.withDefaults(n)
	if err == nil {
		err = mem.Check("the solve", workBytes*float64(n))
	}
	first := team.New(1).On(net)
	if err = cmp.Or(first.Agree(err), settings.sameOn(first)); err != nil {
		return nil, settings, err
	}
	space := kernel.NewSpace(team.New(settings.Threads).On(net), n)
	if space.Total() < 1 {
		return nil, settings, fmt.Errorf("H.Dim() = %d: there are no variables", n)
	}
	return space, settings, nil
}

// newSolver returns the parts for an objective. The point still needs its box.
func newSolver(space *kernel.Space, r *run.Run, f objective.Objective, settings Settings) *solver {
	s, model, point := &solver{settings: settings}, f.Model(), iterate.New(space, f)
	system, line := newton.New(space, r, model, point, settings.Precond), search.New(space, r, f, point)
	test := optimality.New(space, r, model, point, system, line, settings.Tol)
	s.Parts = step.Parts{Space: space, Run: r, Model: model, Point: point, System: system, Search: line, Test: test}
	s.methods[step.Reflective] = step.NewReflective(&s.Parts)
	s.methods[step.PrimalDual] = step.NewPrimalDual(&s.Parts)
	s.methods[step.WorkingSet] = step.NewWorkingSet(&s.Parts)
	s.recovery.Parts = &s.Parts
	s.methods[step.Dense] = &step.DenseMethod{Parts: &s.Parts}
	return s
}

// automatic reports whether the settings leave every choice of method to the solver.
func (s *Settings) automatic() bool { return s.Method == Auto && s.Precond == precond.Auto }

// A span is the time for which a solve has its clock and threads.
type span struct {
	space  *kernel.Space
	run    *run.Run
	cancel context.CancelFunc
}

func openSpan(ctx context.Context, space *kernel.Space, r *run.Run, timeout time.Duration, began time.Time) span {
	s := span{space: space, run: r}
	if timeout > 0 {
		ctx, s.cancel = context.WithDeadline(ctx, began.Add(timeout))
	}
	space.Team.Begin(ctx)
	r.Begin(ctx, began)
	return s
}

func (s span) close() {
	s.space.Team.End()
	if s.run.Release(); s.cancel != nil {
		s.cancel()
	}
}

// begin readies the parts for a solve, once they have the problem, and ends its set-up.
func (s *solver) begin() (*driver, error) {
	s.Test.Begin()
	s.recovery.Begin()
	err := s.System.Begin()
	s.Run.Time.Setup = time.Since(s.Run.Began())

	d, method := &s.driver, s.settings.Method
	*d = driver{solver: s}
	d.allowed[step.Reflective] = method != ActiveSet
	d.allowed[step.PrimalDual] = method == Auto && s.Model.Exact()
	d.allowed[step.Refinement] = s.refinement != nil
	// Whatever the settings, a fit must end with the least residual.
	d.allowed[step.Dense] = s.Model.Direct != nil && s.level == 0 && (s.settings.automatic() || s.refinement != nil)
	return d, err
}

// solveFrom solves an exact model from start, or from cold if that is nil.
func (d *driver) solveFrom(start []float64) {
	auto := d.settings.Method == Auto
	if d.userStart = d.Space.Team.Any(start != nil); !d.userStart && auto {
		d.sequenced = d.sequence()
	}
	if !d.sequenced {
		d.Point.Start(start)
	}
	d.informed = auto && (d.userStart || d.sequenced)
	if ray := d.Point.FixIgnored(); ray != nil {
		d.Test.Rays.Accept(ray)
	}
	d.iterate()
}
