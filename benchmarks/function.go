package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/operators/fem"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func init() {
	register(suite{"function", "a bare function on a mesh, with and without recovery", "docs/benchmarks-functions.md", runFunction})
}

const (
	// jacobiLead is how many times as long as auto Jacobi's method is given.
	jacobiLead = 10
	// functionTol is the residual that judge must find in auto's solution.
	functionTol = 1e-7
)

func runFunction(ctx context.Context, b *bench) error {
	t := newTable("Unknowns", "`auto`", "Products", "`jacobi`", "Products", "Ratio")
	for _, m := range pick(b, []int{250, 1000}, []int{40}) {
		cells, err := b.compareFunction(ctx, m)
		if err != nil {
			return err
		}
		t.add(cells...)
	}
	return errors.Join(b.publish("function", t.String()), b.publishMachine())
}

// compareFunction solves obstacle-a on irregular triangles, with H a function on one thread.
func (b *bench) compareFunction(ctx context.Context, m int) ([]string, error) {
	p, err := problems.ObstacleA(m)
	if err != nil {
		return nil, err
	}
	a := sparsetest.Triangles(m)
	if p.H, err = operator.AssumeSemidefinite(operator.Func(a.Rows, func(dst, x []float64) { a.MulRows(dst, x, 0) })); err != nil {
		return nil, err
	}
	ours, err := rn.Solve(ctx, p, nil)
	if err != nil {
		return nil, err
	}
	b.logf("m = %d: %s in %d products, with %s", m, seconds(ours.Time.Total), ours.Products, ours.Precond)
	if _, residual := (fem.Problem{H: a, C: p.C, Lower: p.Lower}).Judge(ours.X); !(residual <= functionTol) {
		return nil, fmt.Errorf("auto's solution has the residual %.1e", residual)
	}
	plain, err := rn.Solve(ctx, p, &rn.Settings{Precond: precond.Jacobi, Timeout: max(jacobiLead*ours.Time.Total, 10*time.Second)})
	over := ""
	if plain != nil && plain.Status == rn.TimeLimit {
		over = "> "
		b.logf("jacobi was stopped after %d steps, with the residual %.1e", plain.Iterations, plain.Residual)
	} else if err != nil {
		return nil, err
	}
	return []string{
		grouped(m * m), seconds(ours.Time.Total), grouped(ours.Products),
		over + seconds(plain.Time.Total), over + grouped(plain.Products), over + ratio(plain.Time.Total, ours.Time.Total),
	}, nil
}
