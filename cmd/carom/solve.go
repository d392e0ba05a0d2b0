package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/files/atomicfile"
	"github.com/carom/carom/internal/files/picture"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

func solveCommand() *cobra.Command {
	var problem problemFlags
	var flags solveFlags
	cmd := &cobra.Command{
		Use:   "solve " + problemUsage,
		Short: "Minimise c'x + x'Hx/2 between bounds",
		Long: `Solve minimises c'x + x'Hx/2 subject to l <= x <= u.

The problem is a built-in one (` + strings.Join(builtinNames(), ", ") + `),
a FILE in QPS, MPS or .npz format, or separate files of H, c, l and u in Matrix
Market, NumPy, SciPy, text or CSV format. Any file may be gzipped.`,
		Example: `  carom solve obstacle-b --size 1023 --plot membrane.png
  carom solve problem.qps.gz --json
  carom solve --hessian H.mtx --linear c.npy --lower 0 --out x.csv
  carom solve torsion --size 8000 --timeout 2 --out x.npy
  carom solve torsion --size 8000 --start x.npy`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, func(ctx context.Context) (*job, error) {
				in, err := problem.load(ctx, cmd, args)
				if err != nil {
					return nil, err
				}
				return &job{instance: in, n: in.unknowns(), solve: func(s *rn.Settings) (*rn.Result, error) { return rn.Solve(ctx, in.Problem, s) }}, nil
			})
		},
	}
	problem.register(cmd, &flags.files)
	problem.structure.register(cmd)
	flags.register(cmd)
	return cmd
}

// A job is a problem of n variables that is ready to be solved.
type job struct {
	*instance
	n     int
	solve func(*rn.Settings) (*rn.Result, error)
	batch *batch // in place of solve
}

// solveFlags are the flags of a command that makes one solve.
type solveFlags struct {
	settingFlags
	precond  precond.Kind
	out, ray string
	verbose  bool
}

func (f *solveFlags) register(cmd *cobra.Command) {
	f.settingFlags.register(cmd)
	flags := cmd.Flags()
	flags.TextVar(&f.precond, "precond", precond.Auto, "`name` of the preconditioner: "+strings.Join(precondNames(), ", "))
	flags.StringVar(&f.out, "out", "", "write the solution to this .npy, .mtx, .txt, .csv or .vti `file`")
	flags.StringVar(&f.ray, "ray", "", "if the problem is unbounded, write the ray to this `file`")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "print each iteration and the time in each phase, on standard error")
	complete(cmd, "precond", precondNames()...)
}

// run loads a problem, solves it, and writes all that the flags ask for.
func (f *solveFlags) run(cmd *cobra.Command, load func(context.Context) (*job, error)) error {
	if f.plot != "" && worldOf(cmd.Context()) != nil {
		return errors.New("--plot does not work on several ranks")
	}
	if err := f.check(); err != nil {
		return err
	}
	// The time limit is the command's, so it covers reading too.
	ctx, settings := cmd.Context(), &f.settings
	if settings.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.Timeout)
		defer cancel()
	}
	monitor := startMonitor(cmd.ErrOrStderr(), f.verbose)
	defer monitor.close()

	j, err := load(ctx)
	if err == nil {
		err = f.prepare(ctx, j)
	}
	if err = f.files.finish(err); err != nil {
		return err
	}
	if settings.Precond = f.precond; j.batch != nil {
		return f.runBatch(cmd.OutOrStdout(), j, monitor)
	}
	return f.runSolve(ctx, cmd, j, monitor)
}

func (f *solveFlags) runSolve(ctx context.Context, cmd *cobra.Command, j *job, monitor *monitor) error {
	monitor.begin("setting up", j.sense())
	settings := &f.settings
	settings.Callback = monitor.observe
	res, cause := j.solve(settings)
	if res == nil {
		return cause
	}

	monitor.begin("writing", 0)
	err := f.write(ctx, j, res, monitor.residuals)
	monitor.close()
	if f.verbose {
		printTiming(cmd.ErrOrStderr(), res.Time)
	}
	r := newReport(j, settings.Method, res, cause)
	r.Notes = slices.Concat(f.files.notes, r.Notes, j.hugeBound(res.X))
	if w := worldOf(ctx); w != nil {
		r.Ranks = w.Size()
	} else if hasMPI {
		r.Ranks = 1
	}
	return outcome(res.Status, errors.Join(r.print(cmd.OutOrStdout(), f.json), err))
}

// outcome returns the error that ends a command whose solve had this status,
// and whose output had this error.
func outcome(status rn.Status, err error) error {
	if err == nil && status != rn.Optimal {
		return errNotOptimal
	}
	return err
}

// prepare checks the paths to write, and reads the start.
func (f *solveFlags) prepare(ctx context.Context, j *job) error {
	if w := worldOf(ctx); w != nil {
		return f.prepareShared(ctx, w, j)
	}
	for _, path := range []string{f.out, f.ray} {
		if path == "" {
			continue
		}
		if err := format.CheckSolutionPath(path, j.shape); err != nil {
			return err
		}
	}
	return f.readStart(ctx, j.n, j.names)
}

// write writes each file that it can, whatever becomes of the others.
func (f *solveFlags) write(ctx context.Context, j *job, res *rn.Result, residuals []float64) error {
	if w := worldOf(ctx); w != nil {
		return f.writeShared(w, res)
	}
	var errs []error
	if f.out != "" {
		if j.maximise {
			floats.Scale(-1, res.Gradient)
		}
		s := &format.Solution{
			X: res.X, Gradient: res.Gradient, Lower: j.Lower, Upper: j.Upper, Names: j.names,
			Shape: j.shape, Components: j.components(),
		}
		errs = append(errs, writeOrRescue(f.out, func(path string) error { return format.WriteSolution(path, s) }))
	}
	if f.ray != "" && res.Ray != nil {
		errs = append(errs, format.WriteSolution(f.ray, &format.Solution{X: res.Ray, Names: j.names, Shape: j.shape, Components: j.components()}))
	}
	if f.plot != "" {
		errs = append(errs, (&picture.Solution{
			Title: fmt.Sprintf("%s, %s: %v", j.name, count(j.n, "unknown"), res.Status),
			X:     res.X, Lower: j.Lower, Upper: j.Upper, Shape: j.shape, Components: j.components(), Residuals: residuals,
		}).Write(f.plot))
	}
	return errors.Join(errs...)
}

// writeOrRescue writes a result to path. If that fails, as on a disk that has
// filled up, it writes it as a NumPy array in the folder for temporary files.
func writeOrRescue(path string, write func(path string) error) error {
	err := write(path)
	if err == nil || errors.Is(err, atomicfile.ErrKept) {
		return err
	}
	spare := sparePath()
	return rescued(err, spare, write(spare))
}

func sparePath() string { return filepath.Join(os.TempDir(), "carom-"+rand.Text()[:8]+".npy") }

// rescued adds to the error of a write what became of the second attempt.
func rescued(err error, spare string, second error) error {
	if second != nil {
		return errors.Join(err, second)
	}
	return fmt.Errorf("%w; the point is saved in %s", err, spare)
}
