package rn

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/internal/kernel"
	"github.com/carom/carom/internal/lanczos"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/internal/mem"
	"github.com/carom/carom/internal/team"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/pcg"
	"github.com/carom/carom/rn/internal/iterate"
	"github.com/carom/carom/rn/internal/newton"
	"github.com/carom/carom/rn/internal/run"
	"github.com/carom/carom/rn/internal/search"
)

// state is a solve in progress, on one grid level. The names follow the paper,
// and w is the unit of each variable, with w² about the diagonal of H: every
// size below is that of w·x or g/w, and so the same in any units.
type state struct {
	space    *kernel.Space
	settings Settings
	run      *run.Run
	model    model
	user     operator.Operator // H as the user gave it
	unprobed []float64         // the tile that stands for a nil probed
	level    int
	data

	system  *newton.System
	line    *search.Searcher
	cg      *pcg.Solver
	process lanczos.Process
	watch   watch

	attempt
}

// attempt is the part of the state that each solve starts afresh.
type attempt struct {
	size      float64 // of a typical variable
	trust     float64 // the trust region's radius, as a multiple of its first
	lambda    float64 // the last regularisation
	sequenced bool    // the start came from a coarser grid
	hair      float64 // see minHair
	started   bool    // from a given point
	heldBack  bool    // by the trust region, in this step
	touched   bool    // variables a hair from their bounds were put on them
	nonconvex bool    // negative curvature was met
	centred   bool    // primal-dual steps have had their turn
	phase     Method
	measures

	verified Certificate
	ray      []float64
	rayTest  float64 // the size at which to look for a ray again

	reported int // one more than the iteration last reported
}

// workBytes is the memory for each variable: seven vectors, and multigrid's.
const workBytes = 7*8 + 10

// newState returns the state for n variables, with the quadratic model.
func newState(n int, given *Settings) (*state, error) { return newSharedState(nil, n, given) }

// newSharedState is newState for this rank's n variables, if net is not nil.
func newSharedState(net team.Network, n int, given *Settings) (*state, error) {
	settings, err := given.withDefaults(n)
	if err == nil {
		err = mem.Check("the solve", workBytes*float64(n))
	}
	first := team.New(1).On(net)
	if err = cmp.Or(first.Agree(err), settings.sameOn(first)); err != nil {
		return nil, fmt.Errorf("rn: %w", err)
	}
	space := kernel.NewSpace(team.New(settings.Threads).On(net), n)
	if space.Total() < 1 {
		return nil, fmt.Errorf("rn: H.Dim() = %d: there are no variables", n)
	}
	return stateIn(space, settings), nil
}

func stateIn(space *kernel.Space, settings Settings) *state {
	s := &state{space: space, settings: settings, run: run.New(space.Team)}
	s.model = quadratic{s}
	s.system = newton.New(space, s.run, &s.local)
	s.line = search.New(space, s.run, &s.local, &s.point)
	s.line.D, s.line.Negligible, s.line.SeekRay = &s.system.RHS, s.negligible, s.seekRay
	s.line.Change = func(slope float64) float64 { return s.model.change(slope) }
	s.line.Plain = func() bool { _, plain := s.model.(quadratic); return plain }
	s.system.Method, s.system.User = settings.Precond, &s.user
	s.system.Inner = func(x, r, shift []float64, m pcg.Preconditioner, settings pcg.Settings) pcg.Result {
		return s.model.solve(x, r, shift, m, settings)
	}
	s.point.Objective = func() { s.model.evaluate() }
	s.point.X, s.point.G, s.system.Shift, s.system.RHS, s.system.Step = space.Borrow(), space.Borrow(), space.Borrow(), space.Borrow(), space.Borrow()
	return s
}

// open starts a solve's clock and threads. What it returns goes to close.
func (s *state) open(ctx context.Context, began time.Time) (cancel context.CancelFunc) {
	if s.settings.Timeout > 0 {
		ctx, cancel = context.WithDeadline(ctx, began.Add(s.settings.Timeout))
	}
	s.space.Team.Begin(ctx)
	s.begin(ctx, began)
	return cancel
}

func (s *state) close(cancel context.CancelFunc) {
	s.space.Team.End()
	if s.run.Release(); cancel != nil {
		cancel()
	}
}

func (s *state) begin(ctx context.Context, began time.Time) {
	s.point.Q, s.point.Stale, s.point.Saved = 0, false, iterate.Saved{}
	s.system.Budget, s.system.Exhausted, s.system.GaveWay = newton.FirstBudget, false, false
	s.attempt = attempt{phase: ActiveSet, trust: 1}
	if s.run.Begin(ctx, began); s.local.H != nil {
		s.local.H.Products, s.local.H.Err = 0, nil
	}
}

// attach makes h the state's H, and builds its preconditioner. It may replace
// an earlier H, whose count of products and choice of preconditioner carry over.
func (s *state) attach(h *linop.Bound) error {
	if s.local.H != nil {
		h.Products += s.local.H.Products
		s.local.H.Release()
	}
	s.local.H, s.local.W = h, h.Units
	s.run.Watch(&h.Err)
	s.cg, _ = pcg.NewSolver(h) // cannot fail for a bound operator
	if s.unprobed = s.space.Retile(s.unprobed, -1); h.Estimated {
		s.space.Retile(s.unprobed, 0)
	}
	if m, ok := s.system.M.(linop.Impatient); ok {
		m.Follow(h)
		return nil
	}
	s.system.M = nil
	return s.system.Build()
}

// solveFrom solves the problem from start, or from cold if that is nil.
func (s *state) solveFrom(start []float64) {
	informed := s.place(start)
	if s.local.H.EmptyUnit > 0 {
		defer s.settle()()
	}
	s.iterate(informed)
}

// iterate is the outer method, from x. If informed is set, x is thought to have
// about the right variables on their bounds.
func (s *state) iterate(informed bool) {
	method, rounds := s.settings.Method, 3
	switch {
	case method == ActiveSet:
		rounds = 0
	case method == Auto && informed:
		s.workingSet(patience)
	}
	for round := 0; round < rounds && !s.run.Interrupted(); round++ {
		crawling := round > 0 && s.canCentre()
		if !crawling {
			s.centre(round > 0 || informed && method == Auto)
			crawling = s.reflective(round)
		}
		if crawling {
			s.followCentre()
		}
		s.workingSet(patience << (round + 1))
		if (!s.run.Ended() || s.run.Status() == run.Stalled) && s.point.Saved.Better(s.point.Q) { // the round has not paid
			s.restore()
			s.run.Resume()
			break
		}
	}
	s.workingSet(math.MaxInt)
}

// save keeps x, if it is the best point so far, before a move that may be uphill.
func (s *state) save() {
	if s.point.Evaluate(); s.point.Saved.Better(s.point.Q) {
		return
	}
	if s.point.Saved.X == nil {
		s.point.Saved.X = s.space.Borrow()
	}
	s.space.Scale(s.point.Saved.X, s.point.X, 1)
	s.point.Saved.Q, s.point.Saved.Residual = s.point.Q, s.residual()
}

// restore goes back to the saved point.
func (s *state) restore() {
	s.space.Return(s.point.X)
	s.point.X, s.point.Saved, s.point.Stale, s.lenient = s.point.Saved.X, iterate.Saved{}, true, false
}

// proceed reports progress, and whether the limits allow another step.
func (s *state) proceed() bool {
	s.report()
	if s.run.Iterations >= s.settings.MaxIter && !s.run.Ended() {
		s.run.Stop(run.IterationLimit, fmt.Errorf("the residual is %.1e after %d iterations", s.residual(), s.run.Iterations))
	}
	return !s.run.Interrupted()
}

// report calls the callback, once for each iteration.
func (s *state) report() {
	if s.reported > s.run.Iterations || s.run.Ended() {
		return
	}
	s.reported = s.run.Iterations + 1
	p := Progress{
		Level: s.level, N: s.space.Total(), Phase: s.phase, Iterations: s.run.Iterations, CGIterations: s.run.CGIterations,
		Objective: s.point.Q + s.constant, Residual: s.residual(), Elapsed: time.Since(s.run.Began()), X: s.point.X,
	}
	if s.point.Saved.Better(s.point.Q) {
		p.X, p.Objective, p.Residual = s.point.Saved.X, s.point.Saved.Q+s.constant, s.point.Saved.Residual
	}
	var err error
	if s.settings.Callback != nil {
		err = s.settings.Callback(p)
	}
	if err = s.space.Team.Agree(err); err != nil {
		s.run.Stop(run.Canceled, err)
	}
}

// result describes the best point, in the state's own vectors.
func (s *state) result() (*Result, error) {
	s.point.Evaluate()
	if s.run.Status() != run.Optimal {
		if s.run.Status() != run.Unbounded && s.point.Saved.Better(s.point.Q) {
			s.restore()
		}
		if s.run.Status() == run.Canceled || s.run.Status() == run.TimeLimit {
			s.phase = Reflective // whose measure writes no vector, and so is prompt
		}
		s.measure()
	}
	s.space.Return(s.point.Saved.X, s.probed)
	atLower, atUpper := s.space.CountActive(s.point.X, s.point.Lower, s.point.Upper)
	s.run.Time.Total = time.Since(s.run.Began())
	res := &Result{
		Status: Status(s.run.Status()), Verified: s.verified, X: s.point.X, Objective: s.point.Q + s.constant, Gradient: s.point.G,
		Residual: s.residual(), AtLower: int(atLower), AtUpper: int(atUpper), Ray: s.ray,
		Iterations: s.run.Iterations, CGIterations: s.run.CGIterations, Products: s.local.H.Products,
		Precond: s.system.Name(), Notes: s.run.Notes(), Time: Timing(s.run.Time),
	}
	if s.run.Status() == run.Optimal {
		return res, nil
	}
	return res, fmt.Errorf("rn: %v: %w", res.Status, s.run.Cause())
}
