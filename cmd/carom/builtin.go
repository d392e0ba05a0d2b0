package main

import (
	"context"
	"fmt"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// A builtin is a problem that has a name.
type builtin struct {
	name, unknowns, about string
	build                 func(m int, params parameters) (rn.Problem, error)
}

// parameters are those of all the built-in problems, beside their size.
type parameters struct {
	random problems.RandomParams
	depth  float64
}

// ownFlags lists the flags that set the parameters of one problem.
var ownFlags = map[string][]string{"random": {"cond", "deg", "pctbnd", "negative", "seed"}, "rough": {"depth"}}

// othersFlags returns the flags of every built-in problem but the named one.
func othersFlags(name string) (flags []string) {
	for _, b := range builtins {
		if b.name != name {
			flags = append(flags, ownFlags[b.name]...)
		}
	}
	return flags
}

func sized(build func(m int) (rn.Problem, error)) func(int, parameters) (rn.Problem, error) {
	return func(m int, _ parameters) (rn.Problem, error) { return build(m) }
}

var builtins = []builtin{
	{"obstacle-a", "M^2", "a membrane above an obstacle", sized(problems.ObstacleA)},
	{"obstacle-b", "M^2", "a membrane between two obstacles", sized(problems.ObstacleB)},
	{"obstacle-3d", "M^3", "the same in three dimensions", sized(problems.Obstacle3D)},
	{"torsion", "M^2", "elastic-plastic torsion of a square bar", sized(problems.Torsion)},
	{"bearing", "M^2", "the pressure in a journal bearing", sized(problems.Bearing)},
	{"rough", "M^2", "a rough surface on an elastic half-space; H is dense (--depth)",
		func(m int, params parameters) (rn.Problem, error) { return problems.Rough(m, params.depth) }},
	{"hertz", "3M(M+1)^2", "an elastic cube pressed on a rigid ball", sized(problems.Hertz)},
	{"spline", "M^3", "a non-negative trilinear spline fit", sized(problems.Spline)},
	{"random", "M^3", "sparse, with a planted solution (--cond, --deg, --pctbnd, --negative, --seed)",
		func(m int, params parameters) (rn.Problem, error) {
			p, _, err := problems.Random(m, params.random)
			return p, err
		}},
}

// buildUntil builds the problem, which can take many seconds and cannot be
// cancelled. Once ctx is done it waits a little longer, as a problem gives a
// point to report, and then leaves the work to end with the process.
func (b builtin) buildUntil(ctx context.Context, m int, params parameters) (rn.Problem, error) {
	if ranks := worldOf(ctx); ranks != nil { // they must go on together, on this goroutine
		return problems.Shared(ranks, b.name, m)
	}
	const grace = 500 * time.Millisecond
	var p rn.Problem
	done := make(chan error, 1)
	go func() {
		var err error
		p, err = b.build(m, params)
		done <- err
	}()
	for stop, late := ctx.Done(), (<-chan time.Time)(nil); ; {
		select {
		case err := <-done:
			return p, err
		case <-stop:
			stop, late = nil, time.After(grace)
		case <-late:
			return rn.Problem{}, ctx.Err()
		}
	}
}

func findBuiltin(name string) (builtin, bool) {
	i := slices.IndexFunc(builtins, func(b builtin) bool { return b.name == name })
	if i < 0 {
		return builtin{}, false
	}
	return builtins[i], true
}

func builtinNames() (names []string) {
	for _, b := range builtins {
		names = append(names, b.name)
	}
	return names
}

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the built-in problems",
		Example: "  carom list",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(w, "NAME\tUNKNOWNS\tPROBLEM")
			for _, b := range builtins {
				fmt.Fprintf(w, "%s\t%s\t%s\n", b.name, b.unknowns, b.about)
			}
			return w.Flush()
		},
	}
}
