// Carom solves large bound-constrained quadratic and least-squares problems.
// Run "carom help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/carom/carom/internal/compute/mem"
)

// The exit statuses.
const (
	exitOptimal    = 0
	exitNotOptimal = 1
	exitBadInput   = 2
)

// gcPercent is how far the heap may grow beyond what is live. It holds few pointers,
// so collections cost next to nothing, and a solve reuses the memory of the reading.
const gcPercent = 10

// errNotOptimal ends a command whose report has already said why.
var errNotOptimal = errors.New("not optimal")

func main() {
	// The first signal stops the solve, which still writes its best point.
	// After that the default action is back, so a second one kills.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if err := mem.LimitGarbage(); err != nil {
		fmt.Fprintln(os.Stderr, "carom:", err)
		os.Exit(exitBadInput)
	}
	os.Exit(start(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "carom",
		Short: "Solve large bound-constrained quadratic and least-squares problems",
		Long: `Carom minimises c'x + x'Hx/2 subject to l <= x <= u, where H is symmetric and
may be indefinite, or |Ax - b| between the same bounds.

The exit status is 0 for an optimal point, 1 for any other outcome of a solve
(the best point is still written), and 2 for bad usage or input.`,
		Example: `  carom solve obstacle-b --size 1023 --plot membrane.png
  carom solve problem.qps.gz --out solution.csv`,
		Version:           version(),
		PersistentPreRunE: refuseUnshared,
		SilenceUsage:      true,
		SilenceErrors:     true,
	}
	root.AddCommand(solveCommand(), lsqCommand(), compareCommand(), exportCommand(), listCommand())
	root.SetFlagErrorFunc(explainFlag)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	switch err := root.ExecuteContext(ctx); {
	case err == nil:
		return exitOptimal
	case errors.Is(err, errNotOptimal):
		return exitNotOptimal
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		fmt.Fprintln(stderr, "carom: stopped before there was a point to report:", err)
		return exitNotOptimal
	default:
		fmt.Fprintln(stderr, "carom:", strings.TrimPrefix(err.Error(), "rn: "))
		return exitBadInput
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
