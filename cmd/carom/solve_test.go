package main

import (
	"context"
	"image/png"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// torsion30 is a problem that takes several steps. Its optimum here, like the
// others below, comes from PETSc and from a direct active-set method.
const torsion30, torsionOptimum = "torsion --size 30 ", -0.417396728105172

func TestSolveJSON(t *testing.T) {
	o := solveJSON(t, exitOptimal, "obstacle-b --size 30")
	o.expect(t, object{
		"problem": "obstacle-b", "status": "optimal", "verified": "global_minimum", "objective": 7.12845350514719,
		"n": 900, "at_lower": 71, "at_upper": 240, "method": "auto", "precond": "multigrid",
	})
	want := strings.Fields("at_lower at_upper cg_iterations digits iterations matvecs method n objective precond problem residual seconds status verified")
	if hasMPI {
		want = slices.Sorted(slices.Values(append(want, "ranks")))
	}
	if got := slices.Sorted(maps.Keys(o)); !slices.Equal(got, want) {
		t.Errorf("fields = %v, want %v", got, want)
	}
	steps, cg := o.number("iterations"), o.number("cg_iterations")
	if !(o.number("residual") <= 1e-8 && o.number("seconds") >= 0 && 1 <= steps && steps <= cg && cg < o.number("matvecs")) {
		t.Errorf("the figures do not fit together: %v", o)
	}
}

func TestSolveSummary(t *testing.T) {
	expectText(t, invoke(t, exitOptimal, "solve torsion --size 40"),
		"torsion, 1,600 unknowns", "optimal: a global optimum", "-0.417865756732", "0 at lower, 488 at upper, 1,112 free", "Newton step", "method auto")
}

func TestBuiltinOptima(t *testing.T) {
	for args, optimum := range map[string]float64{
		"obstacle-a --size 30": 1.96152428429671, "obstacle-3d --size 15": 46.7140700951423, "bearing --size 30": -0.180301539767,
	} {
		solveJSON(t, exitOptimal, args).expect(t, object{"objective": optimum})
	}
	solveJSON(t, exitOptimal, "spline --size 4").expect(t, object{"n": 64, "at_upper": 0})
}

func TestRandomFlags(t *testing.T) {
	const random = "random --size 4 "
	seen := map[float64]string{solveJSON(t, exitOptimal, random).number("objective"): "the defaults"}
	for _, flag := range []string{"--cond 2", "--deg 1", "--pctbnd 0.9", "--negative 0.2", "--seed 2"} {
		q := solveJSON(t, exitOptimal, random+flag).number("objective")
		if other, ok := seen[q]; ok {
			t.Errorf("%s gives the same problem as %s", flag, other)
		}
		seen[q] = flag
	}
	solveJSON(t, exitOptimal, random+"--pctbnd 0").expect(t, object{"at_lower": 0, "at_upper": 0})
	solveJSON(t, exitOptimal, random+"--negative 0.2").expect(t, object{"verified": "local_minimum"})
}

func TestMethodsAndPreconditioners(t *testing.T) {
	for _, method := range []string{"auto", "reflective", "activeset"} {
		solveJSON(t, exitOptimal, torsion30+"--method "+method).expect(t, object{"method": method, "objective": torsionOptimum})
	}
	for _, name := range strings.Fields("none jacobi chebyshev ic cholesky multigrid amg") {
		solveJSON(t, exitOptimal, torsion30+"--precond "+name).expect(t, object{"precond": name, "objective": torsionOptimum})
	}
}

func TestTolerance(t *testing.T) {
	loose := solveJSON(t, exitOptimal, torsion30+"--precond jacobi --tol 1e-2")
	tight := solveJSON(t, exitOptimal, torsion30+"--precond jacobi --tol 1e-11")
	if !(loose.number("residual") <= 1e-2 && tight.number("residual") <= 1e-11 && loose.number("matvecs") < tight.number("matvecs")) {
		t.Errorf("loose: %v\ntight: %v", loose, tight)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	inSamples(t)
	invoke(t, exitOptimal, "solve obstacle-b --size 200 --threads 1 --out one.npy")
	invoke(t, exitOptimal, "solve obstacle-b --size 200 --threads 3 --out three.npy")
	if fileText(t, "one.npy") != fileText(t, "three.npy") {
		t.Error("the solutions differ")
	}
}

func TestSolveFiles(t *testing.T) {
	inSamples(t)
	const rest = " --linear c.txt --lower l.txt --upper u.txt"
	for _, c := range []struct {
		args    string
		optimum float64
		x       []float64
	}{
		{"box.qps", boxOptimum, boxSolution},
		{"max.qps", -boxOptimum, boxSolution},
		{"--hessian H.txt" + rest, boxOptimum - 10, boxSolution},
		{"--hessian half.txt --triangle" + rest, boxOptimum - 10, boxSolution},
		{"--hessian H.txt --linear -11", -27.5, []float64{2, 3}},
		{"--hessian H.txt --lower 1 --upper inf", 4.5, []float64{1, 1}},
		{"--hessian saddle.txt --lower 0 --upper 2", -2, []float64{0, 2}},
	} {
		solveJSON(t, exitOptimal, c.args+" --out x.txt").expect(t, object{"n": 2, "objective": c.optimum})
		expectVector(t, "x.txt", c.x)
	}
}

// The multiplier is the gradient of the file's own objective.
func TestMaximisationSigns(t *testing.T) {
	inSamples(t)
	for file, want := range map[string][2]string{"box.qps": {"x,0.25,0,0.25,-0.7", " 9.03125"}, "max.qps": {"x,0.25,0,0.25,0.7", " -9.03125"}} {
		var stderr screen
		expectText(t, invokeWith(t.Context(), t, &stderr, exitOptimal, "solve -v --out x.csv "+file), want[1])
		expectText(t, stderr.String(), want[1])
		expectText(t, fileText(t, "x.csv"), want[0], "upper\ny,")
	}
}

func TestUnboundedWritesRay(t *testing.T) {
	inSamples(t)
	solveJSON(t, exitNotOptimal, "--hessian saddle.txt --lower 0 --upper inf --ray ray.txt").expect(t, object{"status": "unbounded", "verified": "unverified"})
	if ray := fileVector(t, "ray.txt"); !(0 <= ray[0] && ray[0] < ray[1] && ray[1] == 1) {
		t.Errorf("the ray %v is not a feasible direction of negative curvature", ray)
	}
}

func TestOverflowIsNullInJSON(t *testing.T) {
	inSamples(t)
	o := solveJSON(t, exitNotOptimal, "--hessian H.txt --lower 1e200")
	if v, ok := o["objective"]; o["status"] != "numerical_error" || !ok || v != nil {
		t.Errorf("got %v, want a numerical_error with a null objective", o)
	}
}

func TestEveryOutputResumes(t *testing.T) {
	inSamples(t)
	for _, path := range []string{"x.npy", "x.mtx", "x.txt", "x.csv", "x.vti", "X.NPY.GZ"} {
		invoke(t, exitOptimal, "solve "+torsion30+"--out "+path)
		solveJSON(t, exitOptimal, torsion30+"--start "+path).expect(t, object{"iterations": 0, "objective": torsionOptimum})
	}
	solveJSON(t, exitOptimal, torsion30+"--start 100").expect(t, object{"objective": torsionOptimum})
}

// stoppable is a solve that writes to standard error at each of many steps.
const stoppable = "solve " + torsion30 + "--method reflective --verbose --json --out x.npy "

// expectResumable checks that x.npy is the feasible point of a stopped solve's report.
func expectResumable(t *testing.T, stdout, status string) {
	t.Helper()
	o := parseObject(t, stdout)
	if o["status"] != status || o["message"] == nil || !(o.number("objective") > torsionOptimum) {
		t.Errorf("got %v, want %s with a message, short of the optimum", o, status)
	}
	const m, h = 30, 1.0 / 31
	var q float64
	x := fileVector(t, "x.npy")
	for p, v := range x {
		i, j := p%m, p/m
		if room := h*float64(min(i+1, j+1, m-i, m-j)) + 1e-15; !(-room <= v && v <= room) {
			t.Fatalf("x[%d] = %v is outside ±%v", p, v, room)
		}
		q += v * (2*v - 5*h*h)
		if i > 0 {
			q -= v * x[p-1]
		}
		if j > 0 {
			q -= v * x[p-m]
		}
	}
	o.expect(t, object{"objective": q})
	solveJSON(t, exitOptimal, torsion30+"--start x.npy").expect(t, object{"objective": torsionOptimum})
}

// afterOneStep returns a screen that acts when it has a heading and two rows.
func afterOneStep(act func()) *screen {
	s := new(screen)
	s.onWrite = func() {
		if strings.Count(s.String(), "\n") == 3 {
			act()
		}
	}
	return s
}

func TestIterationLimitWritesBestPoint(t *testing.T) {
	inSamples(t)
	stdout := invokeWith(t.Context(), t, new(screen), exitNotOptimal, stoppable+"--max-iter 2")
	parseObject(t, stdout).expect(t, object{"iterations": 2})
	expectResumable(t, stdout, "iteration_limit")
}

func TestCancellationWritesBestPoint(t *testing.T) {
	inSamples(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	expectResumable(t, invokeWith(ctx, t, afterOneStep(cancel), exitNotOptimal, stoppable), "canceled")

	var stderr screen
	if stdout := invokeWith(ctx, t, &stderr, exitNotOptimal, "solve box.qps"); stdout != "" {
		t.Errorf("a solve that was stopped while reading printed %q", stdout)
	}
	expectText(t, stderr.String(), "before there was a point")
}

func TestTimeoutWritesBestPoint(t *testing.T) {
	inSamples(t)
	synctest.Test(t, func(t *testing.T) { // the clock moves only in Sleep
		slow := func() { time.Sleep(2 * time.Second) }
		for _, limit := range []string{"1.5", "1500ms"} {
			expectResumable(t, invokeWith(t.Context(), t, afterOneStep(slow), exitNotOptimal, stoppable+"--timeout "+limit), "time_limit")
		}
		for _, limit := range []string{"2.5", "1m", "0", "inf"} {
			invokeWith(t.Context(), t, afterOneStep(slow), exitOptimal, stoppable+"--timeout "+limit)
		}
	})
}

// A status line must not reach a pipe, however long the solve.
func TestVerboseKeepsPipesClean(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stderr := afterOneStep(func() { time.Sleep(2 * quietFor) })
		stdout := invokeWith(t.Context(), t, stderr, exitOptimal, "solve --verbose --json "+torsion30)
		parseObject(t, stdout).expect(t, object{"objective": torsionOptimum})
		expectText(t, stderr.String(), "level", "residual", "conjugate gradients", "line searches")
		if strings.ContainsAny(stderr.String(), "\r\x1b") {
			t.Errorf("control characters in %q", stderr)
		}
	})
}

func TestPlot(t *testing.T) {
	inSamples(t)
	invoke(t, exitOptimal, "solve obstacle-b --size 12 --plot grid.png")
	if _, err := png.DecodeConfig(strings.NewReader(fileText(t, "grid.png"))); err != nil {
		t.Error(err)
	}
	invoke(t, exitOptimal, "solve box.qps --plot box.svg")
	expectText(t, fileText(t, "box.svg"), "<svg", "box.qps, 2 unknowns: optimal")
}

func TestDigitsAreReported(t *testing.T) {
	inSamples(t)
	digits := solveJSON(t, exitOptimal, "box.qps --out x.txt").number("digits")
	if x := fileVector(t, "x.txt"); !(digits >= 8 && math.Abs(x[1]-boxSolution[1]) <= math.Pow(10, 1-digits)) {
		t.Errorf("%v digits are claimed for %v", digits, x)
	}
	expectText(t, invoke(t, exitOptimal, "solve box.qps"), "about ", " of x")
	if o := solveJSON(t, exitNotOptimal, "--hessian saddle.txt"); o["digits"] != nil {
		t.Errorf("an unbounded problem has %v digits", o["digits"])
	}
}

func TestMessageDoesNotRepeatTheStatus(t *testing.T) {
	expectText(t, invoke(t, exitNotOptimal, "solve torsion --size 20 --max-iter 1"), "  iteration_limit: the residual")
}
