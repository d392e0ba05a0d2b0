package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/carom/carom/format"
	"github.com/carom/carom/rn"
)

// A batch is a fit to several right-hand sides.
type batch struct {
	names []string // of the right-hand sides
	solve func(*rn.Settings) (*rn.BatchResult, error)
}

// runBatch is the rest of run, for a job that is a batch.
func (f *solveFlags) runBatch(w io.Writer, j *job, monitor *monitor) error {
	if f.plot != "" || f.ray != "" || f.verbose {
		return errors.New("--plot, --ray and --verbose follow one solve, and B has several columns")
	}
	monitor.begin("solving", 1)
	res, cause := j.batch.solve(&f.settings)
	if res == nil {
		return cause
	}
	monitor.begin("writing", 0)
	raw := res.X.RawMatrix()
	x := &format.Matrix{Rows: raw.Rows, Cols: raw.Cols, Dense: raw.Data, RowNames: j.names, ColNames: j.batch.names}
	var err error
	if f.out != "" {
		err = writeOrRescue(f.out, func(path string) error { return format.WriteMatrix(path, x) })
	}
	monitor.close()
	r := newBatchReport(j, x, res, cause)
	r.Notes = f.files.notes
	return outcome(res.Status, errors.Join(r.print(w, f.json), err))
}

// A batchReport is the outcome of a batch. Its JSON names are promised to users.
type batchReport struct {
	Problem        string         `json:"problem"`
	Status         rn.Status      `json:"status"`
	Message        string         `json:"message,omitempty"`
	Verified       rn.Certificate `json:"verified"`
	Objective      number         `json:"objective"`
	ResidualNorm   number         `json:"residual_norm"`
	N              int            `json:"n"`
	RightHandSides int            `json:"right_hand_sides"`
	AtLower        int            `json:"at_lower"`
	AtUpper        int            `json:"at_upper"`
	Iterations     int            `json:"iterations"`
	Seconds        float64        `json:"seconds"`
	Statuses       []rn.Status    `json:"statuses"`
	Objectives     []number       `json:"objectives"`
	ResidualNorms  []number       `json:"residual_norms"`
	Notes          []string       `json:"notes,omitempty"`
}

func newBatchReport(j *job, x *format.Matrix, res *rn.BatchResult, cause error) *batchReport {
	r := &batchReport{
		Problem: j.name, Status: res.Status, Verified: rn.GlobalMinimum, N: x.Rows, RightHandSides: x.Cols,
		Iterations: res.Iterations, Seconds: res.Time.Total.Seconds(), Statuses: res.Statuses,
	}
	if cause != nil {
		// The library's message counts the columns from 0, so that part is replaced.
		why := reason(res.Status, cmp.Or(errors.Unwrap(cause), cause))
		r.Message = fmt.Sprintf("%s, in column %d of B", why, 1+slices.Index(res.Statuses, res.Status))
		r.Verified = rn.Unverified
	}
	for k, objective := range res.Objectives {
		r.Objectives, r.ResidualNorms = append(r.Objectives, number(objective)), append(r.ResidualNorms, number(res.ResidualNorms[k]))
		r.Objective += number(objective)
		r.ResidualNorm = number(math.Hypot(float64(r.ResidualNorm), res.ResidualNorms[k]))
	}
	for k, v := range x.Dense {
		switch i := k / x.Cols; {
		case j.Lower != nil && v == j.Lower[i]:
			r.AtLower++
		case j.Upper != nil && v == j.Upper[i]:
			r.AtUpper++
		}
	}
	return r
}

func (r *batchReport) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(r)
	}
	solved := len(slices.DeleteFunc(slices.Clone(r.Statuses), func(s rn.Status) bool { return s != rn.Optimal }))
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "problem\t%s, %s for each of %s\n", r.Problem, count(r.N, "unknown"), count(r.RightHandSides, "right-hand side"))
	fmt.Fprintf(t, "status\t%v: %s\n", r.Status, cmp.Or(r.Message, certificates[r.Verified]))
	fmt.Fprintf(t, "solved\t%s of %s, in %s\n", grouped(solved), grouped(r.RightHandSides), count(r.Iterations, "step"))
	fmt.Fprintf(t, "objective\t%.12g in all\n|AX - B|\t%.12g\n", r.Objective, r.ResidualNorm)
	printBounds(t, r.AtLower, r.AtUpper, r.N*r.RightHandSides)
	fmt.Fprintf(t, "time\t%.3g s\n", r.Seconds)
	for _, note := range r.Notes {
		fmt.Fprintf(t, "note\t%s\n", note)
	}
	return t.Flush()
}
