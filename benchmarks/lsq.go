package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"lsq", "dense non-negative least squares beside SciPy", "docs/benchmarks-lsq.md", runDenseFits})
	register(suite{"sparse-lsq", "the same, sparse", "docs/benchmarks-lsq.md", runSparseFits})
}

const (
	// fitGap is how far above carom's objective, relative to it, SciPy's may end.
	// A residual below fitZero times the right-hand side counts as none.
	fitGap, fitZero = 1e-8, 1e-13
	// fitLimit caps all the runs of one of SciPy's methods on one problem. Once a
	// method has finished, the others get three times as long, and fitStart to load.
	fitLimit, fitStart = 30 * time.Second, 1500 * time.Millisecond
	// fitDenseEntries is the largest A that is made dense for nnls and bvls.
	fitDenseEntries = 1e8
)

func runDenseFits(ctx context.Context, b *bench) error {
	size := func(full int) int { return pick(b, full, 5+full/100) }
	err := compareFits(ctx, b,
		func() (*fit, error) { return relaxationFit(pick(b, 16, 3), size(64)) },
		func() (*fit, error) { return quadratureFit(size(200), size(3000)) },
		func() (*fit, error) { return decayFit(size(20_000), size(128)) },
		func() (*fit, error) { return blurFit("Deconvolution", size(300), 1e-4, ripples) },
		func() (*fit, error) { return blurFit("Deconvolution, no noise", size(150), 0, twoBumps) },
		func() (*fit, error) { return decayFit(size(100), size(40)) },
		func() (*fit, error) { return randomFit(size(2000), size(1000), size(1000)) },
	)
	return errors.Join(err, compareBatches(ctx, b))
}

func runSparseFits(ctx context.Context, b *bench) error {
	return compareFits(ctx, b,
		func() (*fit, error) { return randomFit(pick(b, 100_000, 200), pick(b, 50_000, 100), 10) },
		func() (*fit, error) { return splineFit(pick(b, 10, 3)) },
		func() (*fit, error) { return splineFit(pick(b, 22, 4)) },
	)
}

// compareFits publishes the block SUITE-time, with a row for each problem.
func compareFits(ctx context.Context, b *bench, builds ...func() (*fit, error)) error {
	python, version, err := findPython(ctx)
	if err != nil {
		return err
	}
	t := newTable("Problem", "A", "carom", "carom, 1 thread", "`nnls`", "`lsq_linear`, trf", "`lsq_linear`, bvls", "Lead, 1 thread")
	for _, build := range builds {
		f, err := build()
		if err != nil {
			return err
		}
		row, err := f.compare(ctx, b, python)
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		b.logf("%v", row)
		t.add(row...)
	}
	return errors.Join(b.publishMachine(), b.publish(b.suite.name+"-time", t.String()+"\nSciPy is version "+version+"."))
}

// time returns the first cells of the fit's row, with the times of solve on two
// threads and on one; and the last of those.
func (f *fit) time(b *bench, solve func(*rn.Settings) (time.Duration, error)) (row []string, alone time.Duration, err error) {
	m, n := f.A.Dims()
	row = []string{f.name, grouped(m) + " × " + grouped(n)}
	for _, threads := range []int{2, 1} {
		if alone, err = b.fastest(3*time.Second, func() (time.Duration, error) { return solve(&rn.Settings{Threads: threads}) }); err != nil {
			return nil, 0, err
		}
		row = append(row, seconds(alone))
	}
	return row, alone, nil
}

// compare returns the fit's row of the table.
func (f *fit) compare(ctx context.Context, b *bench, python string) ([]string, error) {
	var optimum float64
	row, ours, err := f.time(b, func(settings *rn.Settings) (time.Duration, error) {
		res, err := rn.LeastSquares(ctx, f.LeastSquaresProblem, settings)
		if err != nil {
			return 0, err
		}
		optimum = res.Objective
		return res.Time.Total, nil
	})
	if err = errors.Join(err, f.save(b.scratch)); err != nil {
		return nil, err
	}
	m, n := f.A.Dims()
	best, lead := fitLimit, "–"
	for _, method := range []string{"nnls", "trf", "bvls"} {
		if method != "trf" && float64(m)*float64(n) > fitDenseEntries {
			row = append(row, "too large")
			continue
		}
		d, err := b.fastest(2*time.Second, func() (time.Duration, error) {
			return f.scipy(ctx, b, python, method, optimum, min(fitLimit, 3*best+pick(b, fitStart, fitLimit)))
		})
		switch {
		case errors.Is(err, errCapped):
			row = append(row, "not reached")
		case err != nil:
			return nil, err
		default:
			best = min(best, d)
			row, lead = append(row, seconds(d)), ratio(best, ours)
		}
	}
	return append(row, lead), nil
}

// compareBatches publishes the times for many right-hand sides, beside a loop over nnls.
func compareBatches(ctx context.Context, b *bench) error {
	python, _, err := findPython(ctx)
	if err != nil {
		return err
	}
	t := newTable("Problem", "A", "carom", "carom, 1 thread", "Loop over `nnls`", "Lead, 1 thread")
	for _, smooth := range []bool{true, false} {
		f, pixels, err := unmixingFit(200, 12, pick(b, 100_000, 20), smooth)
		if err != nil {
			return err
		}
		var optimum float64
		f.B = nil
		row, ours, err := f.time(b, func(settings *rn.Settings) (time.Duration, error) {
			res, err := rn.LeastSquaresBatch(ctx, f.LeastSquaresProblem, pixels, settings)
			if err != nil {
				return 0, err
			}
			optimum = floats.Sum(res.Objectives)
			return res.Time.Total, nil
		})
		f.B = pixels.RawMatrix().Data
		if err = errors.Join(err, f.save(b.scratch)); err != nil {
			return err
		}
		theirs, err := f.scipy(ctx, b, python, "nnls", optimum, fitLimit)
		if err != nil {
			return err
		}
		t.add(append(row, seconds(theirs), ratio(theirs, ours))...)
	}
	return b.publish("lsq-batch", t.String())
}

// scipy returns the time that a method takes to come within fitGap of the optimum.
func (f *fit) scipy(ctx context.Context, b *bench, python, method string, optimum float64, limit time.Duration) (time.Duration, error) {
	m, n := f.A.Dims()
	slack := fitGap*optimum + fitZero*fitZero*floats.Dot(f.B, f.B)/2
	target := optimum + slack
	args := []string{python, "-B", b.path("benchmarks/peers/scipy_lsq.py"), b.scratch, method, fmt.Sprint(m), fmt.Sprint(n), fmt.Sprint(target)}
	u, err := command{args: args, env: oneThread, limit: limit}.run(ctx)
	if err != nil {
		return 0, err
	}
	var run struct{ Seconds, Objective float64 }
	switch err := json.Unmarshal(u.stdout, &run); {
	case err != nil:
		return 0, err
	case run.Objective < optimum-slack:
		return 0, fmt.Errorf("%s reached %v, below carom's %v", method, run.Objective, optimum)
	case !(run.Objective <= target):
		return 0, errCapped
	}
	return time.Duration(run.Seconds * float64(time.Second)), nil
}
