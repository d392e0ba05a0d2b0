package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strconv"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"machine", "carom against the machine's limits, from 10 unknowns to 10^8", "docs/benchmarks.md", runMachine})
}

func runMachine(ctx context.Context, b *bench) error {
	errs := []error{b.publishMachine()}
	for _, block := range []struct {
		name    string
		measure func(context.Context, *bench) (*table, error)
	}{
		{"machine-bandwidth", measureBandwidth},
		{"machine-cost", measureCost},
		{"machine-tolerance", measureTolerance},
		{"machine-scale", measureScale},
		{"machine-function", measureFunction},
		{"machine-small", measureSmall},
	} {
		t, err := block.measure(ctx, b)
		if err == nil {
			err = b.publish(block.name, t.String())
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// perCall returns the time of one call of f, as the mean of the fastest batch.
func (b *bench) perCall(batch int, f func() error) (time.Duration, error) {
	return b.fastest(time.Second, func() (time.Duration, error) {
		began := time.Now()
		for range batch {
			if err := f(); err != nil {
				return 0, err
			}
		}
		return time.Since(began) / time.Duration(batch), nil
	})
}

func rate(bytes int, d time.Duration) string { return figure(float64(bytes)/d.Seconds()/1e9) + " GB/s" }

// touched returns a vector whose pages exist, which those of a fresh one do not.
func touched(n int) []float64 {
	v := mem.Make[float64](n)
	for i := range v {
		v[i] = 1 + float64(i%7)
	}
	return v
}

// measureBandwidth times STREAM's triad, on vectors far larger than any cache.
func measureBandwidth(_ context.Context, b *bench) (*table, error) {
	n := pick(b, 1<<25, 1<<16)
	x, y, z := touched(n), touched(n), touched(n)
	t := newTable("Threads", "z = ax + by, on three vectors of "+mem.Format(float64(8*n)))
	for threads := 1; threads <= 2; threads++ {
		space := kernel.NewSpace(team.New(threads), n)
		d, err := b.perCall(3, func() error { space.Combine(z, x, y, 2, 3); return nil })
		if err != nil {
			return nil, err
		}
		t.add(strconv.Itoa(threads), rate(24*n, d))
	}
	return t, nil
}

// timeProduct times a plain product with the problem's stencil, on two threads.
func (b *bench) timeProduct(p membrane) (time.Duration, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	build := problems.ObstacleB
	if p.dims() == 3 {
		build = problems.Obstacle3D
	}
	q, err := build(p.m)
	if err != nil {
		return 0, err
	}
	x, y := touched(p.n()), touched(p.n())
	return b.perCall(10, func() error { q.H.Apply(y, x); return nil })
}

// measureCost sets solves against a stencil product, and two threads against one.
func measureCost(ctx context.Context, b *bench) (*table, error) {
	t := newTable("Problem", "Method", "Product", "Its traffic", "Solve", "In products", "On 1 thread", "Gain from 2")
	for _, p := range pick(b,
		[]membrane{{"obstacle-b", 2047}, {"obstacle-b", 4095}, {"obstacle-3d", 255}},
		[]membrane{{"obstacle-b", 31}, {"obstacle-3d", 7}}) {
		product, err := b.timeProduct(p)
		if err != nil {
			return nil, err
		}
		for _, method := range []string{"auto", "reflective"} {
			one, two, err := b.timeThreads(ctx, append(p.args(), "--method", method))
			if err != nil {
				return nil, err
			}
			t.add(p.String(), method, seconds(product), rate(16*p.n(), product),
				seconds(two), ratio(two, product), seconds(one), ratio(one, two))
		}
	}
	return t, nil
}

// timeThreads times a solve on one thread and on two. They take turns, so that
// a slow spell of the machine falls on both alike.
func (b *bench) timeThreads(ctx context.Context, args []string) (one, two time.Duration, err error) {
	one = math.MaxInt64
	two, err = b.fastest(15*time.Second, func() (time.Duration, error) {
		single, errOne := b.timeCarom(ctx, append(args, "--threads", "1")...)
		double, errTwo := b.timeCarom(ctx, append(args, "--threads", "2")...)
		one = min(one, single.time)
		return double.time, errors.Join(errOne, errTwo)
	})
	return one, two, err
}

// measureTolerance sets the default tolerance against the one that the peers are given.
func measureTolerance(ctx context.Context, b *bench) (*table, error) {
	const byDefault = "1e-8"
	t := newTable("Problem", "To "+accuracyText, "Bytes an unknown", "To the default, "+byDefault, "Bytes an unknown", "Ratio of times")
	for _, p := range pick(b,
		[]membrane{{"obstacle-a", 2047}, {"obstacle-b", 2047}, {"torsion", 2047}, {"obstacle-b", 4095}, {"obstacle-3d", 127}, {"obstacle-3d", 255}},
		[]membrane{{"torsion", 31}}) {
		loose, errLoose := b.timeCarom(ctx, append(p.args(), "--threads", "2")...)
		tight, errTight := b.timeCarom(ctx, append(p.args(), "--threads", "2", "--tol", byDefault)...)
		if err := errors.Join(errLoose, errTight); err != nil {
			return nil, err
		}
		t.add(p.String(), seconds(loose.time), loose.bytesPerUnknown(p.n()), seconds(tight.time), tight.bytesPerUnknown(p.n()), ratio(tight.time, loose.time))
	}
	return t, nil
}

// measureScale follows time and memory up to 10⁸ unknowns, mostly at sizes that
// do not halve evenly.
func measureScale(ctx context.Context, b *bench) (*table, error) {
	t := newTable("Problem", "Unknowns", "Time", "Nanoseconds an unknown", "Peak memory", "Bytes an unknown")
	for _, p := range pick(b, []membrane{
		{"torsion", 1000}, {"torsion", 2000}, {"torsion", 2047}, {"torsion", 3162}, {"torsion", 10000},
		{"obstacle-3d", 100}, {"obstacle-3d", 215}, {"obstacle-3d", 464},
	}, []membrane{{"torsion", 30}, {"obstacle-3d", 10}}) {
		f, err := b.timeCarom(ctx, append(p.args(), "--threads", "2")...)
		if err != nil {
			return nil, err
		}
		t.add(p.String(), grouped(p.n()), seconds(f.time), figure(float64(f.time)/float64(p.n())), mem.Format(f.Bytes), f.bytesPerUnknown(p.n()))
	}
	return t, nil
}

// timeOnGrid times the solve of a fresh problem on an m × m grid, with the
// probing that a bare function needs. It returns the probing's share as well.
func (b *bench) timeOnGrid(ctx context.Context, build model, m int) (total, probing time.Duration, err error) {
	_, err = b.fastest(2*time.Second, func() (time.Duration, error) {
		p, err := build(m)
		if err != nil {
			return 0, err
		}
		began := time.Now()
		if _, ok := p.H.(operator.HasGrid); !ok {
			if p.H, err = operator.OnGrid(p.H, m, m); err != nil {
				return 0, err
			}
		}
		probed := time.Since(began)
		_, err = rn.Solve(ctx, p, nil)
		if d := time.Since(began); total == 0 || d < total {
			total, probing = d, probed
		}
		return total, err
	})
	return total, probing, err
}

// measureFunction sets bare functions with OnGrid against built-in stencils.
func measureFunction(ctx context.Context, b *bench) (*table, error) {
	m := pick(b, 1000, 20)
	t := newTable(fmt.Sprintf("Function, %s unknowns", grouped(m*m)), "Probing", "Probing and solve", "Built-in problem", "Its solve", "Ratio")
	for _, c := range []struct {
		name, builtinName string
		bare, builtin     model
	}{
		{"bearing's operator", "bearing", bareBearing, problems.Bearing},
		{"obstacle-b, with a coefficient varying along both axes", "obstacle-b", bareObstacle, problems.ObstacleB},
	} {
		bare, probing, errBare := b.timeOnGrid(ctx, c.bare, m)
		builtin, _, errBuiltin := b.timeOnGrid(ctx, c.builtin, m)
		if err := errors.Join(errBare, errBuiltin); err != nil {
			return nil, err
		}
		t.add(c.name, seconds(probing), seconds(bare), c.builtinName, seconds(builtin), ratio(bare, builtin))
	}
	return t, nil
}

func measureSmall(ctx context.Context, b *bench) (*table, error) {
	s, err := newDenseSequence()
	if err != nil {
		return nil, err
	}
	batch := pick(b, 20, 1) * len(s.terms)
	warm, errWarm := b.perCall(batch, func() error { return s.solve(ctx, true) })
	cold, errCold := b.perCall(batch, func() error { return s.solve(ctx, false) })
	t := newTable("Start", "Mean time of a solve")
	t.add("Warm, from the last solution", seconds(warm))
	t.add("Cold", seconds(cold))
	return t, errors.Join(errWarm, errCold)
}
