package rn_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/testkit"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// checkPoint fails unless the result is a feasible point with its own objective
// and gradient, and returns its largest projected gradient.
func checkPoint(t *testing.T, p rn.Problem, res *rn.Result) (largest float64) {
	t.Helper()
	g := make(vec, len(p.C))
	p.H.Apply(g, res.X)
	q := p.Constant + floats.Dot(res.X, p.C) + floats.Dot(res.X, g)/2
	cancelled := 0x1p-50 * math.Abs(p.Constant) // the rounding of that sum
	if floats.Add(g, p.C); !floats.EqualApprox(g, res.Gradient, 1e-12) || math.Abs(q-res.Objective) > 1e-11*(1+math.Abs(q))+cancelled {
		t.Errorf("%v: the objective %v (it is %v) or the gradient is not that of X", res.Status, res.Objective, q)
	}
	for i, x := range res.X {
		l, u := -inf, inf
		if p.Lower != nil {
			l = p.Lower[i]
		}
		if p.Upper != nil {
			u = p.Upper[i]
		}
		if !(l <= x && x <= u) {
			t.Fatalf("%v: x[%d] = %v is outside [%v, %v]", res.Status, i, x, l, u)
		}
		if (x > l || g[i] < 0) && (x < u || g[i] > 0) {
			largest = max(largest, math.Abs(g[i]))
		}
	}
	return largest
}

func TestGridsMeetTheTolerance(t *testing.T) {
	for _, p := range []rn.Problem{
		must(problems.ObstacleA(130)), must(problems.ObstacleB(127)), must(problems.Torsion(99)),
		must(problems.Obstacle3D(26)), must(problems.Bearing(101)), must(problems.Spline(12)),
	} {
		c, lower := slices.Clone(p.C), slices.Clone(p.Lower)
		for _, method := range methods {
			res, err := rn.Solve(t.Context(), p, &rn.Settings{Method: method})
			if err != nil || res.Verified != rn.GlobalMinimum || checkPoint(t, p, res) > 1e-8*floats.Norm(p.C, inf)+1e-14 {
				t.Errorf("n = %d, %v: %v, %v", len(p.C), method, res.Verified, err)
			}
			if method != rn.ActiveSet && res.Iterations > 20 {
				t.Errorf("n = %d, %v: %d iterations", len(p.C), method, res.Iterations)
			}
		}
		if !slices.Equal(c, p.C) || !slices.Equal(lower, p.Lower) {
			t.Error("the caller's slices were changed")
		}
	}
}

func TestSameBitsOnAnyThreadCount(t *testing.T) {
	indefinite, _, _ := problems.Random(42, problems.RandomParams{Cond: 3, Deg: 3, Active: 0.5, Negative: 0.1})
	before := runtime.NumGoroutine()
	for _, p := range []rn.Problem{must(problems.ObstacleB(300)), must(problems.Obstacle3D(45)), indefinite} {
		for k, method := range methods[:2] {
			if testing.Short() && k > 0 && len(p.C) > len(indefinite.C) {
				continue
			}
			want := must(rn.Solve(t.Context(), p, &rn.Settings{Method: method, Threads: 1}))
			if got := must(rn.Solve(t.Context(), p, &rn.Settings{Method: method, Threads: 3})); !slices.Equal(got.X, want.X) {
				t.Errorf("n = %d, %v: 1 and 3 threads differ", len(p.C), method)
			}
		}
	}
	for wait := 0; runtime.NumGoroutine() > before; wait++ { // a joined goroutine counts until it has unwound
		if time.Sleep(time.Millisecond); wait == 5000 {
			t.Fatal("goroutines are left behind")
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	h := laplacian(2, false, 0)
	lopsided := operator.Func(500, func(dst, x vec) {
		copy(dst, x)
		dst[321] += x[7] / 2
	})
	for want, tc := range map[string]struct {
		p rn.Problem
		s rn.Settings
	}{
		"H is nil":                               {},
		"no variables":                           {p: rn.Problem{H: operator.Func(0, h.Apply)}},
		"len(C) = 3, but there are 4":            {p: rn.Problem{H: h, C: vec{1, 2, 3}}},
		"len(Upper) = 0":                         {p: rn.Problem{H: h, Upper: vec{}}},
		"C[2] = NaN":                             {p: rn.Problem{H: h, C: vec{1, 2, math.NaN(), 4}}},
		"C[0] = -Inf":                            {p: rn.Problem{H: h, C: vec{-inf, 2, 3, 4}}},
		"Lower[1] = +Inf":                        {p: rn.Problem{H: h, Lower: vec{0, inf, 0, 0}}},
		"Upper[3] = NaN":                         {p: rn.Problem{H: h, Upper: vec{0, 0, 0, math.NaN()}}},
		"Lower[1] = 2 is above Upper[1] = 1":     {p: rn.Problem{H: h, Lower: vec{0, 2, 0, 0}, Upper: vec{1, 1, 1, 1}}},
		"Constant, NaN":                          {p: rn.Problem{H: h, Constant: math.NaN()}},
		"H[321, 7] = 0.5":                        {p: rn.Problem{H: lopsided}},
		"Tol = NaN":                              {rn.Problem{H: h}, rn.Settings{Tol: math.NaN()}},
		"MaxIter = -1":                           {rn.Problem{H: h}, rn.Settings{MaxIter: -1}},
		"Threads = -2":                           {rn.Problem{H: h}, rn.Settings{Threads: -2}},
		"Timeout = -1s":                          {rn.Problem{H: h}, rn.Settings{Timeout: -time.Second}},
		"Method = 7":                             {rn.Problem{H: h}, rn.Settings{Method: 7}},
		"len(Start) = 1":                         {rn.Problem{H: h}, rn.Settings{Start: vec{0}}},
		"Start[3] = +Inf":                        {rn.Problem{H: h}, rn.Settings{Start: vec{0, 0, 0, inf}}},
		"it needs a grid":                        {rn.Problem{H: operator.Func(4, h.Apply)}, rn.Settings{Precond: precond.Multigrid}},
		"the solve needs about 66 PB of memory,": {p: rn.Problem{H: operator.Func(1e15, h.Apply)}},
	} {
		if res, err := rn.Solve(t.Context(), tc.p, &tc.s); res != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q and no result", err, want)
		}
	}
}

func TestEveryEndingLeavesTheBestPoint(t *testing.T) {
	p, enough := must(problems.ObstacleB(100)), errors.New("enough")
	for _, method := range methods {
		for after := 1; after < 8; after += 2 {
			ctx, cancel := context.WithCancel(t.Context())
			afterCalls := func(do func() error) func(rn.Progress) error {
				calls := 0
				return func(rn.Progress) error {
					if calls++; calls == after {
						return do()
					}
					return nil
				}
			}
			for _, tc := range []struct {
				settings rn.Settings
				status   rn.Status
				cause    error
			}{
				{rn.Settings{MaxIter: 1}, rn.IterationLimit, nil},
				{rn.Settings{Timeout: time.Nanosecond}, rn.TimeLimit, context.DeadlineExceeded},
				{rn.Settings{Callback: afterCalls(func() error { return enough })}, rn.Canceled, enough},
				{rn.Settings{Callback: afterCalls(func() error { cancel(); return nil })}, rn.Canceled, context.Canceled},
			} {
				tc.settings.Method, tc.settings.Precond = method, precond.Jacobi
				res, err := rn.Solve(ctx, p, &tc.settings)
				if checkPoint(t, p, res); res.Status != tc.status || err == nil || tc.cause != nil && !errors.Is(err, tc.cause) || res.Verified != rn.Unverified {
					t.Errorf("%v after %d: %v with %v, want %v", method, after, res.Status, err, tc.status)
				}
			}
			cancel()
		}
	}
}

func TestNaNMidwayIsBlamedOnTheOperator(t *testing.T) {
	for _, m := range []int{6, 20} {
		for good := 0; ; good += 1 + good/4 {
			p, calls := must(problems.ObstacleB(m)), 0
			h := p.H
			p.H = operator.Func(m*m, func(dst, x vec) {
				if h.Apply(dst, x); calls >= good {
					dst[17] = math.NaN()
				}
				calls++
			})
			res, err := rn.Solve(t.Context(), p, nil)
			if calls <= good {
				break
			}
			if err == nil || !strings.Contains(err.Error(), "dst[17] = NaN") || res != nil && (res.Status != rn.NumericalError || floats.HasNaN(res.X)) {
				t.Errorf("m = %d, NaN after %d products: %v", m, good, err)
			}
		}
	}
}

func TestUnreachableToleranceEndsPromptly(t *testing.T) {
	p := must(problems.Torsion(20))
	exact := p.H
	p.H = operator.Func(400, func(dst, x vec) { // as if in single precision
		exact.Apply(dst, x)
		for i, v := range x {
			dst[i] += 4 * (float64(float32(v)) - v)
		}
	})
	for _, method := range methods {
		res, _ := rn.Solve(t.Context(), p, &rn.Settings{Method: method, Tol: 1e-14})
		if res.Status != rn.Stalled || res.Iterations > 100 || res.Residual > 1e-4 {
			t.Errorf("%v: %v after %d iterations, with the residual %v", method, res.Status, res.Iterations, res.Residual)
		}
	}
	// With exact products, rounding level counts as optimal.
	if res, err := rn.Solve(t.Context(), must(problems.Torsion(20)), &rn.Settings{Tol: 1e-300}); err != nil || res.Iterations > 20 {
		t.Errorf("%v after %d iterations", err, res.Iterations)
	}
}

func TestOverflowIsANumericalError(t *testing.T) {
	h := must(operator.NewSparse(1, []int{0}, []int{0}, vec{-1}))
	if res, _ := rn.Solve(t.Context(), rn.Problem{H: h, Lower: vec{1e200}, Upper: vec{huge}}, nil); res.Status != rn.NumericalError {
		t.Errorf("status %v", res.Status)
	}
}

type faulty struct {
	update error
	scale  float64
}

func (f faulty) Update(vec) error { return f.update }
func (f faulty) Apply(dst, r vec) { floats.ScaleTo(dst, f.scale, r) }

func TestFailingPreconditionerGivesWay(t *testing.T) {
	p, broken := must(problems.ObstacleB(20)), errors.New("out of order")
	for note, tc := range map[string]struct {
		m   precond.Preconditioner
		err error
	}{
		"":                      {faulty{scale: 1}, nil},
		"out of order":          {nil, broken},
		": out of order":        {faulty{update: broken}, nil},
		"returned nil":          {nil, nil},
		"not positive definite": {faulty{scale: -1}, nil},
		"positive definite":     {faulty{scale: math.NaN()}, nil},
	} {
		method := precond.Custom("mine", func(context.Context, operator.Operator) (precond.Preconditioner, error) { return tc.m, tc.err })
		res, err := rn.Solve(t.Context(), p, &rn.Settings{Precond: method})
		if notes := strings.Join(res.Notes, ""); err != nil || !strings.Contains(notes, note) || (res.Precond == "mine") != (note == "") || (notes == "") != (note == "") {
			t.Errorf("%q: %s, %q, error %v", note, res.Precond, notes, err)
		}
	}
}

// From the lower obstacle, working-set steps would free a few nodes at a time.
func TestPoorStartFallsBackToReflectiveSteps(t *testing.T) {
	p := must(problems.ObstacleA(400))
	last, reflected := inf, false
	res, err := rn.Solve(t.Context(), p, &rn.Settings{Start: p.Lower, Callback: func(at rn.Progress) error {
		if at.Objective > last+1e-12 {
			t.Errorf("the objective rises from %v to %v", last, at.Objective)
		}
		last, reflected = at.Objective, reflected || at.Phase == rn.Reflective
		return nil
	}})
	if err != nil || !reflected || res.Iterations > 35 {
		t.Errorf("%d iterations, reflective steps %v, error %v", res.Iterations, reflected, err)
	}
}

func TestReusedSolverStartsWarmAndAllocatesOnlyItsResult(t *testing.T) {
	for _, kind := range precond.Kinds() {
		p := must(problems.Torsion(40))
		solver := must(rn.NewSolver(p.H, &rn.Settings{Precond: kind, Threads: 1}))
		solve := func() *rn.Result {
			floats.Scale(1.01, p.C)
			return must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper))
		}
		first := solve()
		kept := slices.Clone(first.X)
		if warm := solve(); warm.Iterations > 4 || !floats.EqualApprox(warm.X, must(rn.Solve(t.Context(), p, nil)).X, 1e-8) || !slices.Equal(kept, first.X) {
			t.Errorf("%v: %d iterations, a wrong point, or an earlier result changed", kind, warm.Iterations)
		}
		const result = 3 // itself, X and Gradient
		if n := testkit.Allocs(func() { solve() }); n > result {
			t.Errorf("%v: %v allocations in a warm solve", kind, n)
		}
		if err := solver.Reset(vec{1}); err == nil {
			t.Error("Reset takes a start of the wrong length")
		}
	}
}

// Starting the threads allocates, but nothing grows with the number of steps.
func TestNoAllocationPerIteration(t *testing.T) {
	p := must(problems.ObstacleB(300))
	var counts []int
	for _, tol := range []float64{1e3, 1e-10} {
		solver := must(rn.NewSolver(p.H, &rn.Settings{Method: rn.Reflective, Tol: tol, Threads: 2}))
		counts = append(counts, testkit.Allocs(func() {
			_ = solver.Reset(nil)
			must(solver.Solve(t.Context(), p.C, p.Lower, p.Upper))
		}))
	}
	if counts[1] > counts[0]+2 || counts[1] > 12 {
		t.Errorf("%v allocations in a short and in a long solve", counts)
	}
}

func TestCompareGivesEachMethodARow(t *testing.T) {
	p := must(problems.ObstacleB(30))
	p.H = struct{ operator.HasColumns }{p.H.(operator.HasColumns)}
	rows := must(rn.Compare(t.Context(), p, nil))
	for k, row := range rows {
		if row.Precond == "multigrid" {
			if row.Result != nil || !errors.Is(row.Err, precond.ErrUnsuitable) {
				t.Errorf("multigrid without a grid: %v", row.Err)
			}
		} else if row.Precond != precond.Kind(k).String() || row.Err != nil || math.Abs(row.Result.Objective-7.12845350514719) > 1e-12 ||
			len(row.History) != row.Result.Iterations+1 || row.Bytes < 7*8*900 {
			t.Errorf("%+v", row)
		}
	}
	if _, err := rn.Compare(t.Context(), rn.Problem{H: p.H, C: vec{1}}, nil); len(rows) != 8 || err == nil {
		t.Errorf("%d rows; a wrong problem gives %v", len(rows), err)
	}
}
