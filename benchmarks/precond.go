package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"precond", "each preconditioner on each kind of problem", "docs/benchmarks-preconditioners.md", runPrecond})
}

var precondCases = []struct {
	name        string
	build       model
	full, quick int
}{
	{"obstacle-b", problems.ObstacleB, 511, 15},
	{"obstacle-3d", problems.Obstacle3D, 63, 6},
	{"bearing", problems.Bearing, 511, 15},
	{"spline", problems.Spline, 40, 5},
	{"random, definite", randomModel(0), 40, 5},
	{"random, indefinite", randomModel(0.1), 30, 5},
	{"plate", plateModel, 127, 12},
	{"sparse, shuffled grid", sparseModel(func(m int) (*sparse.CSR, []int) { return sparsetest.Shuffled(sparsetest.Laplacian(m)) }), 300, 15},
	{"sparse, irregular triangles", sparseModel(func(m int) (*sparse.CSR, []int) { return sparsetest.Triangles(m), nil }), 300, 15},
	{"sparse, jumps of 10⁶", sparseModel(func(m int) (*sparse.CSR, []int) { return sparsetest.Diffusion(m, false, chequer), nil }), 300, 15},
	{"dense", denseModel, 1500, 20},
	{"bare function", bareObstacle, 200, 15},
}

// chequer is a conductivity of 1 and 10⁶, in an 8 × 8 board.
func chequer(x, y float64, _ int) float64 { return math.Pow(1e6, float64((int(8*x)+int(8*y))%2)) }

func runPrecond(ctx context.Context, b *bench) error {
	header := []string{"Problem"}
	for _, kind := range precond.Kinds() {
		header = append(header, "`"+kind.String()+"`")
	}
	choice := newTable("Problem", "Unknowns", "`auto` ends with", "Its time", "Best fixed choice", "Its time", "Ratio")
	times, counts, memory := newTable(header...), newTable(header...), newTable(header...)
	for _, c := range precondCases {
		p, err := c.build(pick(b, c.full, c.quick))
		if err != nil {
			return err
		}
		rows, err := b.compareKinds(ctx, p)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		n := p.H.Dim()
		choice.add(append([]string{c.name, grouped(n)}, judgeAuto(rows)...)...)
		times.add(comparisonCells(c.name, rows, func(r rn.Comparison) string { return seconds(r.Result.Time.Total) })...)
		counts.add(comparisonCells(c.name, rows, func(r rn.Comparison) string { return stepCounts(r.Result) })...)
		memory.add(comparisonCells(c.name, rows, func(r rn.Comparison) string { return grouped(int(r.Bytes / int64(n))) })...)
		b.logf("%s is done", c.name)
	}
	return errors.Join(
		b.publishMachine(),
		b.publish("precond-auto", choice.String()),
		b.publish("precond-time", times.String()),
		b.publish("precond-counts", counts.String()),
		b.publish("precond-memory", memory.String()),
	)
}

// compareKinds returns the fastest run of each kind, with Auto's first. The
// others may take ten times as long as Auto, or two seconds if that is more.
// Kinds take turns, so that a slow spell of the machine falls on all alike, and
// those far behind Auto run only once.
func (b *bench) compareKinds(ctx context.Context, p rn.Problem) ([]rn.Comparison, error) {
	rows := make([]rn.Comparison, len(precond.Kinds()))
	settings := rn.Settings{Timeout: 20 * time.Second}
	for round := range pick(b, 5, 1) {
		for i, kind := range precond.Kinds() {
			if round > 0 && (rows[i].Err != nil || rows[i].Result.Time.Total > 3*rows[0].Result.Time.Total) {
				continue
			}
			run, err := rn.Compare(ctx, p, &settings, kind)
			if err != nil {
				return nil, err
			}
			if round == 0 || run[0].Err == nil && run[0].Result.Time.Total < rows[i].Result.Time.Total {
				rows[i] = run[0]
			}
			if rows[0].Result == nil {
				return nil, rows[0].Err
			}
			settings.Timeout = min(settings.Timeout, max(10*rows[0].Result.Time.Total, 2*time.Second))
		}
	}
	return rows, nil
}

// judgeAuto returns the cells that set the first row against the best of the rest.
func judgeAuto(rows []rn.Comparison) []string {
	auto := rows[0].Result
	var best *rn.Result
	for _, r := range rows[1:] {
		// A kind that gave way to another is not a fixed choice.
		if r.Err == nil && r.Result.Precond == r.Precond && (best == nil || r.Result.Time.Total < best.Time.Total) {
			best = r.Result
		}
	}
	cells := []string{auto.Precond, auto.Status.String(), "–", "–", "–"}
	if best != nil {
		cells[2], cells[3] = best.Precond, seconds(best.Time.Total)
	}
	if auto.Status == rn.Optimal {
		cells[1] = seconds(auto.Time.Total)
		if best != nil {
			cells[4] = ratio(auto.Time.Total, best.Time.Total)
		}
	}
	return cells
}

// comparisonCells returns a table's row: cell for each optimal solve, and for
// the rest how they ended.
func comparisonCells(name string, rows []rn.Comparison, cell func(rn.Comparison) string) []string {
	cells := []string{name}
	for i, r := range rows {
		switch {
		case r.Result == nil:
			cells = append(cells, "–")
		case r.Result.Status == rn.TimeLimit:
			cells = append(cells, fmt.Sprintf("over %.0f s", math.Floor(r.Result.Time.Total.Seconds())))
		case r.Err != nil:
			cells = append(cells, r.Result.Status.String())
		case i > 0 && r.Result.Precond != r.Precond:
			cells = append(cells, cell(r)+" (as "+r.Result.Precond+")")
		default:
			cells = append(cells, cell(r))
		}
	}
	return cells
}

// stepCounts writes the Newton steps and the CG iterations of a solve.
func stepCounts(res *rn.Result) string {
	return grouped(res.Iterations) + " / " + grouped(res.CGIterations)
}
