package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/files/picture"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

type compareFlags struct {
	settingFlags
	problem problemFlags
	names   []string
	csv     bool
}

func compareCommand() *cobra.Command {
	var f compareFlags
	f.settings.Timeout = time.Minute
	cmd := &cobra.Command{
		Use:   "compare " + problemUsage,
		Short: "Solve one problem with each preconditioner",
		Long: `Compare solves one problem with each preconditioner in turn, and prints a row
for each. One that cannot apply or runs out of time gets a row with the reason.
The exit status is 0 if any row is optimal.`,
		Example: `  carom compare obstacle-b --size 255 --method reflective --plot race.png
  carom compare problem.qps --precond jacobi,ic,amg --timeout 10 --csv`,
		RunE: f.run,
	}
	f.problem.register(cmd, &f.files)
	f.problem.structure.register(cmd)
	f.register(cmd)
	cmd.Flags().Lookup("timeout").Usage = "time limit of each row, in seconds or with a unit; 0 for none"
	cmd.Flags().StringSliceVar(&f.names, "precond", precondNames(), "`names` of the preconditioners, with commas between")
	cmd.Flags().BoolVar(&f.csv, "csv", false, "print CSV")
	cmd.MarkFlagsMutuallyExclusive("csv", "json")
	complete(cmd, "precond", precondNames()...)
	return cmd
}

func (f *compareFlags) run(cmd *cobra.Command, args []string) error {
	monitor := startMonitor(cmd.ErrOrStderr(), false)
	defer monitor.close()
	kinds := make([]precond.Kind, len(f.names))
	for i, name := range f.names {
		if err := kinds[i].UnmarshalText([]byte(strings.TrimSpace(name))); err != nil {
			return fmt.Errorf("--precond: %w", err)
		}
	}
	if err := f.check(); err != nil {
		return err
	}
	ctx := cmd.Context()
	in, err := f.problem.load(ctx, cmd, args)
	if err == nil {
		err = f.readStart(ctx, in.H.Dim(), in.names)
	}
	if err = f.files.finish(err); err != nil {
		return err
	}

	table := comparison{Problem: in.name, N: in.H.Dim(), Method: f.settings.Method, Notes: f.files.notes}
	f.settings.Callback = monitor.observe
	for i := 0; i < len(kinds) && ctx.Err() == nil; i++ {
		monitor.begin(kinds[i].String(), in.sense())
		rows, err := rn.Compare(ctx, in.Problem, &f.settings, kinds[i])
		if len(rows) == 0 {
			return err
		}
		table.Rows = append(table.Rows, newRow(rows[0], in.sense()))
	}
	monitor.close()

	if !f.json {
		printNotes(cmd.ErrOrStderr(), table.Notes)
	}
	err = table.print(cmd.OutOrStdout(), f)
	if f.plot != "" {
		err = errors.Join(err, table.chart().Write(f.plot))
	}
	if err == nil && !slices.ContainsFunc(table.Rows, func(r row) bool { return r.Status == rn.Optimal.String() }) {
		return errNotOptimal
	}
	return err
}

// A comparison is the outcome of compare. Its JSON names are promised to users.
type comparison struct {
	Problem string    `json:"problem"`
	N       int       `json:"n"`
	Method  rn.Method `json:"method"`
	Rows    []row     `json:"rows"`
	Notes   []string  `json:"notes,omitempty"`
}

type row struct {
	Precond      string  `json:"precond"`
	Status       string  `json:"status"`
	Objective    number  `json:"objective"`
	Residual     number  `json:"residual"`
	Iterations   int     `json:"iterations"`
	CGIterations int     `json:"cg_iterations"`
	Matvecs      int     `json:"matvecs"`
	SetupSeconds float64 `json:"setup_seconds"`
	SolveSeconds float64 `json:"solve_seconds"`
	Bytes        int64   `json:"bytes"`
	Message      string  `json:"message,omitempty"`
	history      []rn.Sample
}

// unsuitable is the status of a row that has no solve.
const unsuitable = "unsuitable"

func newRow(c rn.Comparison, sense float64) row {
	res := c.Result
	if res == nil {
		_, why, _ := strings.Cut(c.Err.Error(), precond.ErrUnsuitable.Error()+": ")
		return row{Precond: c.Precond, Status: unsuitable, Objective: number(math.NaN()), Residual: number(math.NaN()), Message: why}
	}
	remarks := res.Notes
	if c.Precond == precond.Auto.String() {
		remarks = append(remarks, "chose "+res.Precond)
	}
	if c.Err != nil {
		remarks = append(remarks, reason(res.Status, c.Err))
	}
	return row{
		c.Precond, res.Status.String(), number(sense * res.Objective), number(res.Residual), res.Iterations, res.CGIterations, res.Products,
		res.Time.Setup.Seconds(), (res.Time.Total - res.Time.Setup).Seconds(), c.Bytes, strings.Join(remarks, "; "), c.History,
	}
}

func (c *comparison) print(w io.Writer, f *compareFlags) error {
	switch {
	case f.json:
		return json.NewEncoder(w).Encode(c)
	case f.csv:
		return csv.NewWriter(w).WriteAll(c.records())
	}
	fmt.Fprintf(w, "%s, %s, method %v\n\n", c.Problem, count(c.N, "unknown"), c.Method)
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(t, "PRECOND\tSTATUS\tNEWTON\tCG\tPRODUCTS\tSET-UP\tSOLVE\tMEMORY\t")
	for _, r := range c.Rows {
		figures := fmt.Sprintf("%d\t%d\t%d\t%.3f s\t%.3f s\t%s", r.Iterations, r.CGIterations, r.Matvecs, r.SetupSeconds, r.SolveSeconds, mem.Format(float64(r.Bytes)))
		if r.Status == unsuitable {
			figures = "-\t-\t-\t-\t-\t-"
		}
		fmt.Fprintf(t, "%s\t%s\t%s\t%s\n", r.Precond, r.Status, figures, r.Message)
	}
	return t.Flush()
}

func (c *comparison) records() [][]string {
	records := [][]string{{"precond", "status", "objective", "residual", "iterations", "cg_iterations", "matvecs", "setup_seconds", "solve_seconds", "bytes", "message"}}
	for _, r := range c.Rows {
		figures := make([]string, 8)
		if r.Status != unsuitable {
			figures = strings.Fields(fmt.Sprintln(r.Objective, r.Residual, r.Iterations, r.CGIterations, r.Matvecs, r.SetupSeconds, r.SolveSeconds, r.Bytes))
		}
		records = append(records, slices.Concat([]string{r.Precond, r.Status}, figures, []string{r.Message}))
	}
	return records
}

func (c *comparison) chart() *picture.Lines {
	chart := &picture.Lines{
		Title: fmt.Sprintf("%s, %s", c.Problem, count(c.N, "unknown")),
		X:     picture.Axis{Label: "seconds", Log: true},
		Y:     picture.Axis{Label: "residual", Log: true},
	}
	for _, r := range c.Rows {
		series := picture.Series{Name: r.Precond}
		for _, sample := range r.history {
			series.X, series.Y = append(series.X, sample.Elapsed.Seconds()), append(series.Y, sample.Residual)
		}
		if len(r.history) > 0 {
			chart.Series = append(chart.Series, series)
		}
	}
	return chart
}
