package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/carom/carom/format"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"fft", "a convolution, beside scipy.fft", "docs/benchmarks-functions.md", runFFT})
	register(suite{"rough", "rough contact, beside Polonsky and Keer's method", "docs/benchmarks-functions.md", runRough})
}

// roughTol is the largest gap under pressure, or overlap, relative to the largest height.
const roughTol = 1e-8

// A roughPeer is what the script reports.
type roughPeer struct {
	Seconds, Residual, Difference float64
	Products                      int
}

func (p roughPeer) time() time.Duration { return time.Duration(p.Seconds * float64(time.Second)) }

func (b *bench) runRoughPeer(ctx context.Context, python string, args ...string) (peer roughPeer, err error) {
	u, err := command{args: append([]string{python, b.path("benchmarks/peers/scipy_rough.py")}, args...), env: slices.Concat(oneThread, keptHeap)}.run(ctx)
	if err != nil {
		return peer, err
	}
	return peer, json.Unmarshal(u.stdout, &peer)
}

func runFFT(ctx context.Context, b *bench) error {
	python, version, err := findPython(ctx)
	if err != nil {
		return err
	}
	t := newTable("Grid", "carom, 1 thread", "SciPy "+version, "Ratio", "carom, 2 threads")
	shapes := [][]int{{4096}, {1 << 20}, {256, 256}, {896, 896}, {992, 992}, {1000, 1000}, {1009, 1009}, {2048, 2048}, {128, 128, 128}}
	for _, shape := range pick(b, shapes, [][]int{{800, 800}}) {
		one, err1 := timeConvolution(shape, 1)
		two, err2 := timeConvolution(shape, 2)
		lengths := strings.Fields(strings.Trim(fmt.Sprint(shape), "[]"))
		peer, err := b.runRoughPeer(ctx, python, append([]string{"fft", "1"}, lengths...)...)
		if err := errors.Join(err1, err2, err); err != nil {
			return err
		}
		t.add(strings.Join(lengths, " × "), seconds(one), seconds(peer.time()), ratio(peer.time(), one), seconds(two))
	}
	return errors.Join(b.publish("fft", t.String()), b.publishMachine())
}

// timeConvolution returns the least time of a product, over as many as the script takes.
func timeConvolution(shape []int, threads int) (time.Duration, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	h, err := operator.NewFourierMultiplier(func([]float64) float64 { return 1 }, shape, operator.BoundaryPeriodic)
	if err != nil {
		return 0, err
	}
	x, y, best := touched(h.Dim()), touched(h.Dim()), time.Duration(math.MaxInt64)
	for range max(10, 10_000_000/h.Dim()) {
		began := time.Now()
		h.Apply(y, x)
		best = min(best, time.Since(began))
	}
	return best, nil
}

func runRough(ctx context.Context, b *bench) error {
	python, _, err := findPython(ctx)
	if err != nil {
		return err
	}
	type contact struct {
		m     int
		depth float64
	}
	t := newTable("Grid", "In contact", "carom", "Products", "Polonsky and Keer", "Products", "Ratio")
	for _, c := range pick(b, []contact{{512, 1}, {512, -1.5}, {2048, 0}}, []contact{{64, 0}}) {
		b.logf("%+v", c)
		cells, err := b.compareRough(ctx, python, c.m, c.depth)
		if err != nil {
			return err
		}
		t.add(append([]string{fmt.Sprintf("%d × %d", c.m, c.m)}, cells...)...)
	}
	return errors.Join(b.publish("rough", t.String()), b.publishMachine())
}

// compareRough returns the table's cells, if the script accepts carom's solution.
func (b *bench) compareRough(ctx context.Context, python string, m int, depth float64) ([]string, error) {
	p, err := problems.Rough(m, depth)
	if err != nil {
		return nil, err
	}
	res, err := rn.Solve(ctx, p, &rn.Settings{Tol: roughTol, Threads: 2})
	if err != nil {
		return nil, err
	}
	c, x := filepath.Join(b.scratch, "c.npy"), filepath.Join(b.scratch, "x.npy")
	if err := errors.Join(format.WriteSolution(c, &format.Solution{X: p.C}), format.WriteSolution(x, &format.Solution{X: res.X})); err != nil {
		return nil, err
	}
	peer, err := b.runRoughPeer(ctx, python, "contact", "2", fmt.Sprint(roughTol), c, x)
	if err != nil {
		return nil, err
	}
	if !(peer.Residual <= roughTol && peer.Difference <= 1e-4) {
		return nil, fmt.Errorf("carom's solution fails the check: %+v", peer)
	}
	touching := 0
	for _, v := range res.X {
		if v > 0 {
			touching++
		}
	}
	return []string{
		fmt.Sprintf("%.0f%%", 100*float64(touching)/float64(m*m)), seconds(res.Time.Total), fmt.Sprint(res.Products),
		seconds(peer.time()), fmt.Sprint(peer.Products), ratio(peer.time(), res.Time.Total),
	}, nil
}
