package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/carom/carom/internal/files/picture"
)

func init() {
	register(suite{"peers", "carom beside PETSc and SciPy", "docs/benchmarks.md", runPeers})
}

// A contender is a column of the comparison.
type contender struct {
	name string
	run  func(context.Context, membrane) (timing, error)
}

// The places of the contenders. The peers come last.
const (
	autoOnTwo = iota
	autoOnOne
	reflectiveOnTwo
	reflectiveOnOne
	firstPeer
)

func (t *peerTools) contenders() []contender {
	carom := func(method, threads string) func(context.Context, membrane) (timing, error) {
		return func(ctx context.Context, p membrane) (timing, error) {
			return t.checkCarom(ctx, p, append(p.args(), "--method", method, "--threads", threads)...)
		}
	}
	return []contender{
		autoOnTwo:       {"carom", carom("auto", "2")},
		autoOnOne:       {"carom, 1 thread", carom("auto", "1")},
		reflectiveOnTwo: {"Reflective", carom("reflective", "2")},
		reflectiveOnOne: {"Reflective, 1 thread", carom("reflective", "1")},
		{"PETSc's best", t.petscBest},
		{"TAO's default", t.taoDefault},
		{"L-BFGS-B", t.lbfgsb},
	}
}

// A comparison is one problem, and each contender's timing on it.
type comparison struct {
	membrane
	timings []timing
}

// lead returns how many times longer the fastest peer took than a contender.
func (h comparison) lead(contender int) string {
	var best timing
	for _, f := range h.timings[firstPeer:] {
		if f.reached() && (best.time == 0 || f.time < best.time) {
			best = f
		}
	}
	switch ours := h.timings[contender]; {
	case best.time == 0 || !ours.reached():
		return "–"
	case best.time < ours.time:
		return ratio(best.time, ours.time) + " (lost)"
	default:
		return ratio(best.time, ours.time)
	}
}

func runPeers(ctx context.Context, b *bench) error {
	t, err := findPeers(ctx, b)
	if err != nil {
		return err
	}
	all := t.contenders()
	plane, err := t.compare(ctx, all, "obstacle-b", pick(b, []int{7, 31, 127, 255, 511, 1023, 2047}, []int{7, 63})...)
	if err != nil {
		return err
	}
	cube, err := t.compare(ctx, all, "obstacle-3d", pick(b, []int{7, 15, 31, 63, 127}, []int{7, 15})...)
	if err != nil {
		return err
	}
	comparisons := slices.Concat(plane, cube)
	for _, name := range []string{"obstacle-a", "torsion"} {
		more, err := t.compare(ctx, all[:firstPeer+1], name, pick(b, 2047, 31))
		if err != nil {
			return err
		}
		comparisons = append(comparisons, more...)
	}
	return errors.Join(
		b.publishMachine(),
		b.publish("peers-versions", "The peers are "+t.versions+"."),
		b.publish("peers-time", timeTable(all, comparisons).String()),
		b.publish("peers-memory", memoryTable(all, comparisons).String()),
		b.plotComparisons("docs/time-2d.svg", all, plane),
		b.plotComparisons("docs/time-3d.svg", all, cube),
		t.compareSparse(ctx, membrane{"obstacle-b", pick(b, 511, 31)}),
	)
}

// compare runs the contenders on a problem at rising sizes. One that reaches its
// time limit is left out at the larger sizes.
func (t *peerTools) compare(ctx context.Context, contenders []contender, name string, sizes ...int) ([]comparison, error) {
	var comparisons []comparison
	out := make([]bool, len(contenders))
	for _, m := range sizes {
		h := comparison{membrane{name, m}, slices.Repeat([]timing{{capped: true}}, len(t.contenders()))}
		for i, c := range contenders {
			if out[i] {
				continue
			}
			f, err := c.run(ctx, h.membrane)
			h.timings[i], out[i] = f, f.capped
			if err := errors.Join(err, sameOptimum(h.timings[autoOnTwo], f)); err != nil {
				return nil, fmt.Errorf("%s on %v: %w", c.name, h.membrane, err)
			}
		}
		t.logf("%v: %v", h.membrane, h.timings)
		comparisons = append(comparisons, h)
	}
	return comparisons, nil
}

func contenderHeader(contenders []contender) []string {
	header := []string{"Problem", "Unknowns"}
	for _, c := range contenders {
		header = append(header, c.name)
	}
	return header
}

func timeTable(contenders []contender, comparisons []comparison) *table {
	t := newTable(append(contenderHeader(contenders), "Lead", "Reflective's lead")...)
	for _, h := range comparisons {
		row := []string{h.String(), grouped(h.n())}
		for _, f := range h.timings {
			row = append(row, f.String())
		}
		t.add(append(row, h.lead(autoOnTwo), h.lead(reflectiveOnTwo))...)
	}
	return t
}

func memoryTable(contenders []contender, comparisons []comparison) *table {
	const fewest = 200_000 // below that many unknowns, a program's own size dominates
	t := newTable(contenderHeader(contenders)...)
	for _, h := range comparisons {
		if h.n() < fewest {
			continue
		}
		row := []string{h.String(), grouped(h.n())}
		for _, f := range h.timings {
			row = append(row, f.bytesPerUnknown(h.n()))
		}
		t.add(row...)
	}
	return t
}

// plotComparisons draws time against size, with -write. It leaves out carom on one
// thread, and any run that reached its time limit.
func (b *bench) plotComparisons(path string, contenders []contender, comparisons []comparison) error {
	if !b.write {
		return nil
	}
	chart := picture.Lines{Title: comparisons[0].name, X: picture.Axis{Label: "unknowns", Log: true}, Y: picture.Axis{Label: "seconds", Log: true}}
	for i, c := range contenders {
		if i == autoOnOne || i == reflectiveOnOne {
			continue
		}
		series := picture.Series{Name: c.name}
		for _, h := range comparisons {
			f := h.timings[i]
			if f.capped {
				break
			}
			if !f.reached() {
				series.Name = c.name + " (less accurate)"
			}
			series.X, series.Y = append(series.X, float64(h.n())), append(series.Y, f.time.Seconds())
		}
		chart.Series = append(chart.Series, series)
	}
	return chart.Write(b.path(path))
}

// compareSparse compares solvers that have only the entries of H, and no grid.
func (t *peerTools) compareSparse(ctx context.Context, p membrane) error {
	carom, err := t.buildCarom(ctx)
	if err != nil {
		return err
	}
	path := filepath.Join(t.scratch, "sparse.qps")
	if _, err := (command{args: append([]string{carom, "export", "--out", path}, p.args()...)}).run(ctx); err != nil {
		return err
	}
	ours, err := t.checkCarom(ctx, p, path, "--threads", "2")
	if err != nil {
		return err
	}
	theirs, err := t.taoBest(ctx, p)
	if err := errors.Join(err, sameOptimum(ours, theirs)); err != nil {
		return err
	}
	solve := ours
	solve.time = ours.solveTime()
	h := comparison{p, []timing{autoOnTwo: solve, firstPeer: theirs}}
	result := newTable("Problem", "Unknowns", "carom, with reading", "carom, solve", "TAO's best", "Lead")
	result.add(p.String(), grouped(p.n()), ours.String(), solve.String(), theirs.String(), h.lead(autoOnTwo))
	return t.publish("peers-sparse", result.String())
}
