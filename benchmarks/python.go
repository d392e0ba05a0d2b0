package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"python", "the Python package, beside the same calls in Go", "docs/benchmarks-python.md", runPython})
}

// A timedCall is the time of a call, from the matrix's entries to the result,
// and the objective that it found. The script reports one in JSON.
type timedCall struct{ Seconds, Objective float64 }

func runPython(ctx context.Context, b *bench) error {
	python, _, err := findPython(ctx)
	if err != nil {
		return err
	}
	site := filepath.Join(b.scratch, "site")
	install := []string{python, "-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", site, b.path("python")}
	if _, err := (command{args: install}).run(ctx); err != nil {
		return err
	}
	m := pick(b, 1000, 31)
	result := newTable("Problem", "Unknowns", "Go", "Python", "Ratio")
	for _, c := range []struct {
		name, form string
		size, n    int
		inGo       func(context.Context, int) (timedCall, error)
	}{{"obstacle-b, as a sparse matrix", "sparse", m, m * m, callSparse}, {"A dense matrix", "dense", 10, 10, callDense}} {
		b.logf("%s", c.name)
		script := command{
			args: []string{python, "-B", b.path("benchmarks/python.py"), c.form, fmt.Sprint(c.size)},
			env:  append([]string{"PYTHONPATH=" + site + string(os.PathListSeparator) + os.Getenv("PYTHONPATH")}, oneThread...),
		}
		ours, theirs := math.Inf(1), math.Inf(1)
		for range pick(b, 5, 1) { // by turns, so that both meet the same noise
			inGo, errGo := c.inGo(ctx, c.size)
			inPython, errPython := callScript(ctx, script)
			if err := errors.Join(errGo, errPython); err != nil {
				return err
			}
			if !(math.Abs(inGo.Objective-inPython.Objective) <= 1e-9*math.Abs(inGo.Objective)) {
				return fmt.Errorf("%s: the objective is %v in Go, but %v in Python", c.name, inGo.Objective, inPython.Objective)
			}
			ours, theirs = min(ours, inGo.Seconds), min(theirs, inPython.Seconds)
		}
		result.add(c.name, grouped(c.n), callTime(ours), callTime(theirs), figure(theirs/ours))
	}
	return errors.Join(b.publish("python-overhead", result.String()), b.publishMachine())
}

func callTime(s float64) string { return seconds(time.Duration(s * float64(time.Second))) }

func callScript(ctx context.Context, script command) (c timedCall, err error) {
	u, err := script.run(ctx)
	if err == nil {
		err = json.Unmarshal(u.stdout, &c)
	}
	return c, err
}

// timeCalls returns the mean over calls that each build H and solve.
func timeCalls(ctx context.Context, calls int, p rn.Problem, build func() (operator.Matrix, error)) (c timedCall, err error) {
	debug.FreeOSMemory() // Python's process is new, and pays for each page that it touches
	began := time.Now()
	for range calls {
		if p.H, err = build(); err != nil {
			return c, err
		}
		res, err := rn.Solve(ctx, p, nil)
		if err != nil {
			return c, err
		}
		c.Objective = res.Objective
	}
	c.Seconds = time.Since(began).Seconds() / float64(calls)
	return c, nil
}

func callSparse(ctx context.Context, m int) (timedCall, error) {
	p, err := problems.ObstacleB(m)
	if err != nil {
		return timedCall{}, err
	}
	a := sparsetest.Laplacian(m)
	start := make([]int32, len(a.Start))
	for i, k := range a.Start {
		start[i] = int32(k)
	}
	return timeCalls(ctx, 1, p, func() (operator.Matrix, error) { return operator.NewCSR(start, a.Index, a.Value) })
}

// callDense solves on the unit box with Hᵢⱼ = 2^−|i−j| and cᵢ = 2 sin(i + 1).
func callDense(ctx context.Context, n int) (timedCall, error) {
	h := mat.NewSymDense(n, nil)
	p := rn.Problem{C: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	for i := range n {
		p.C[i], p.Upper[i] = 2*math.Sin(float64(i+1)), 1
		for j := range i + 1 {
			h.SetSym(i, j, math.Ldexp(1, j-i))
		}
	}
	return timeCalls(ctx, 5000, p, func() (operator.Matrix, error) { return operator.FromSymmetric(h) })
}
