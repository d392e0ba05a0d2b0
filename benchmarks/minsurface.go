package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"
)

func init() {
	register(suite{"minsurface", "Newton steps and CG iterations on the minimal surface", "docs/benchmarks-minimize.md", runMinsurface})
}

// A surfaceRun is a solution of examples/minsurface, as the example describes it.
type surfaceRun struct {
	newton, cg int
	time       time.Duration
}

func runMinsurface(ctx context.Context, b *bench) error {
	example := filepath.Join(b.scratch, "minsurface.exe")
	if _, err := (command{args: []string{"go", "build", "-buildvcs=false", "-o", example, b.path("examples/minsurface")}}).run(ctx); err != nil {
		return err
	}
	growth := newTable("Grid", "Unknowns", "Newton steps", "CG iterations", "Time")
	for _, m := range pick(b, []int{63, 127, 255, 511, 1023}, []int{15, 31}) {
		grid := fmt.Sprintf("%d × %d", m, m)
		b.logf("%s", grid)
		f, err := b.solveSurface(ctx, command{args: []string{example, fmt.Sprint(m)}})
		if err != nil {
			return err
		}
		growth.add(grid, grouped(m*m), fmt.Sprint(f.newton), fmt.Sprint(f.cg), seconds(f.time))
	}
	return errors.Join(b.publish("minsurface", growth.String()), b.publishMachine())
}

// solveSurface runs the example, and reads the last row of its table.
func (b *bench) solveSurface(ctx context.Context, example command) (f surfaceRun, err error) {
	f.time, err = b.fastest(3*time.Second, func() (time.Duration, error) {
		u, err := example.run(ctx)
		if err != nil {
			return 0, err
		}
		var unknowns, area, elapsed float64
		_, row, _ := strings.Cut(string(u.stdout), "\n")
		_, err = fmt.Sscan(row, &unknowns, &f.newton, &f.cg, &area, &elapsed)
		return time.Duration(elapsed * float64(time.Second)), err
	})
	return f, err
}
