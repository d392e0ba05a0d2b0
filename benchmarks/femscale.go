package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/fem"
)

func init() {
	register(suite{"refinement", "the work on ever finer meshes, as stencils and as matrices", femPage, runRefinement})
	register(suite{"hertz", "3-D contact, never assembled, up to 30 million unknowns", femPage, runHertz})
}

func runRefinement(ctx context.Context, b *bench) error {
	t := newTable("Problem", "Unknowns", "As a stencil", "Time", "As a matrix", "Under", "Time", "Memory")
	for _, c := range []struct {
		name    string
		problem func(m int) fem.Problem
		cells   []int
	}{
		{"Contact, 2-D", contact(2, 0.3, false), []int{88, 352}},
		{"Contact, 3-D", contact(3, 0.3, false), []int{16, 42}},
		{"Contact, 3-D, floating", contact(3, 0.3, true), []int{16, 42}},
		{"Membrane, P2", fem.Quadratic, []int{64, 256}},
		{"Membrane, cells graded 1,000 to 1", gradedMembrane, []int{128, 256, 512}},
		{"Plate", fem.Plate, []int{128, 256, 512}},
		{"Biharmonic weights", fem.Weights, []int{125, 500}},
	} {
		for _, m := range pick(b, c.cells, []int{8}) {
			cells, err := b.bothForms(ctx, c.problem(m))
			if err != nil {
				return fmt.Errorf("%s, m = %d: %w", c.name, m, err)
			}
			b.logf("%s: %v", c.name, cells)
			t.add(append([]string{c.name}, cells...)...)
		}
	}
	return errors.Join(b.publishMachine(), b.publish("refinement", t.String()))
}

// bothForms returns the cells of a problem that is solved as a matrix, and as a stencil if it is one.
func (b *bench) bothForms(ctx context.Context, p fem.Problem) ([]string, error) {
	matrix, err := b.caromOnMesh(ctx, p)
	cells := []string{grouped(len(p.C)), "–", "–", matrix.work(), matrix.Precond, matrix.String(), mem.Format(matrix.Bytes)}
	if err != nil || p.Shape() == nil {
		return cells, err
	}
	shape := strings.ReplaceAll(strings.Trim(fmt.Sprint(p.Shape()), "[]"), " ", ",")
	stencil, err := b.caromOnMesh(ctx, p, "--shape", shape, "--components", strconv.Itoa(p.Mesh.Components))
	cells[1], cells[2] = stencil.work(), stencil.String()
	return cells, errors.Join(err, sameOptimum(stencil.timing, matrix.timing))
}

func runHertz(ctx context.Context, b *bench) error {
	carom, err := b.buildCarom(ctx)
	if err != nil {
		return err
	}
	t := newTable("m", "Unknowns", "Steps / CG iterations", "Time", "For a million unknowns", "Bytes an unknown")
	for _, m := range pick(b, []int{42, 70, 120, 215}, []int{8}) {
		u, err := command{args: []string{carom, "solve", "hertz", "--size", strconv.Itoa(m), "--json"}}.run(ctx)
		var f meshTiming
		if err = errors.Join(err, json.Unmarshal(u.stdout, &f)); err != nil {
			return err
		}
		n := 3 * (m + 1) * (m + 1) * m
		f.Bytes = float64(u.peak)
		t.add(strconv.Itoa(m), grouped(n), f.work(), seconds(u.wall), figure(1e6*u.wall.Seconds()/float64(n))+" s", f.bytesPerUnknown(n))
	}
	return errors.Join(b.publishMachine(), b.publish("hertz", t.String()))
}
