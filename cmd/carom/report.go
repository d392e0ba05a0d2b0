package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/rn"
)

// A report is the outcome of a solve. Its JSON names are promised to users.
type report struct {
	Problem      string         `json:"problem"`
	Status       rn.Status      `json:"status"`
	Message      string         `json:"message,omitempty"`
	Verified     rn.Certificate `json:"verified"`
	Objective    number         `json:"objective"`
	Residual     number         `json:"residual"`
	Digits       *int           `json:"digits,omitempty"`
	ResidualNorm *number        `json:"residual_norm,omitempty"`
	N            int            `json:"n"`
	AtLower      int            `json:"at_lower"`
	AtUpper      int            `json:"at_upper"`
	Iterations   int            `json:"iterations"`
	CGIterations int            `json:"cg_iterations"`
	Matvecs      int            `json:"matvecs"`
	Seconds      float64        `json:"seconds"`
	Method       rn.Method      `json:"method"`
	Precond      string         `json:"precond"`
	Ranks        int            `json:"ranks,omitempty"`
	Notes        []string       `json:"notes,omitempty"`
}

// A number is null in JSON if it is not finite.
type number float64

func (v number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(v))
}

func newReport(j *job, method rn.Method, res *rn.Result, cause error) *report {
	r := &report{
		Problem: j.name, Status: res.Status, Verified: res.Verified,
		Objective: number(j.sense()*res.Objective + 0), Residual: number(res.Residual),
		N: j.n, AtLower: res.AtLower, AtUpper: res.AtUpper,
		Iterations: res.Iterations, CGIterations: res.CGIterations, Matvecs: res.Products,
		Seconds: res.Time.Total.Seconds(), Method: method, Precond: res.Precond, Notes: res.Notes,
	}
	if res.Status == rn.Optimal {
		r.Digits = &res.Digits
	}
	if j.squares {
		r.ResidualNorm = (*number)(&res.ResidualNorm)
	}
	if cause != nil {
		r.Message = reason(res.Status, cause)
	}
	return r
}

// reason returns what an error of package rn says beyond the status.
func reason(status rn.Status, err error) string {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "the time ran out"
	case errors.Is(err, context.Canceled):
		return "interrupted"
	}
	return strings.TrimPrefix(strings.TrimPrefix(err.Error(), "rn: "), status.String()+": ")
}

var certificates = map[rn.Certificate]string{
	rn.GlobalMinimum: "a global optimum, as the problem is convex",
	rn.LocalMinimum:  "a local optimum, checked for negative curvature",
	rn.FreeCurvature: "no negative curvature found, but too many degenerate bounds to try all",
}

func (r *report) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(r)
	}
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "problem\t%s, %s\n", r.Problem, count(r.N, "unknown"))
	fmt.Fprintf(t, "status\t%v: %s\n", r.Status, cmp.Or(r.Message, certificates[r.Verified]))
	fmt.Fprintf(t, "objective\t%.12g\n", r.Objective)
	if r.ResidualNorm != nil {
		fmt.Fprintf(t, "|Ax - b|\t%.12g\n", *r.ResidualNorm)
	}
	fmt.Fprintf(t, "residual\t%.1e\n", r.Residual)
	switch {
	case r.Digits == nil:
	case *r.Digits == 0:
		fmt.Fprintln(t, "digits\tnone of x can be vouched for, as when the minimiser is not unique")
	default:
		fmt.Fprintf(t, "digits\tabout %d of x, relative to its largest value\n", *r.Digits)
	}
	printBounds(t, r.AtLower, r.AtUpper, r.N)
	fmt.Fprintf(t, "work\t%s, %s, %s\n", count(r.Iterations, "Newton step"), count(r.CGIterations, "CG iteration"), count(r.Matvecs, "product"))
	fmt.Fprintf(t, "time\t%.3g s (method %v, preconditioner %s)\n", r.Seconds, r.Method, r.Precond)
	if r.Ranks > 1 {
		fmt.Fprintf(t, "ranks\t%d\n", r.Ranks)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(t, "note\t%s\n", note)
	}
	return t.Flush()
}

func printBounds(w io.Writer, atLower, atUpper, n int) {
	fmt.Fprintf(w, "bounds\t%s at lower, %s at upper, %s free\n", grouped(atLower), grouped(atUpper), grouped(n-atLower-atUpper))
}

func printNotes(w io.Writer, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(w, "note:", note)
	}
}

// hugeBound returns a note if x rests on a bound that other solvers take for infinite.
func (in *instance) hugeBound(x []float64) []string {
	const theirInfinity = 1e20
	if largest, _, _ := kernel.NewSpace(team.New(0), len(x)).Summarise(x, 0); largest < theirInfinity {
		return nil
	}
	for i, v := range x {
		if math.Abs(v) >= theirInfinity && (len(in.Lower) == len(x) && v == in.Lower[i] || len(in.Upper) == len(x) && v == in.Upper[i]) {
			name := strconv.Itoa(i + 1)
			if in.names != nil {
				name = strconv.Quote(in.names[i])
			}
			return []string{fmt.Sprintf("variable %s rests on its bound of %g, which CPLEX, Gurobi and HiGHS read as infinite: they may call the problem unbounded", name, v)}
		}
	}
	return nil
}

func printTiming(w io.Writer, t rn.Timing) {
	fmt.Fprintln(w)
	other := t.Total
	line := func(name string, d time.Duration) {
		fmt.Fprintf(w, "%-24s %9.4f s %5.1f%%\n", name, d.Seconds(), 100*d.Seconds()/max(t.Total.Seconds(), 1e-9))
		other -= d
	}
	line("set-up", t.Setup)
	line("coarser grids", t.Coarse)
	line("preconditioner updates", t.Precond)
	line("conjugate gradients", t.CG)
	line("line searches", t.Search)
	line("verification", t.Verify)
	line("other passes", max(other, 0))
	fmt.Fprintln(w)
}

// grouped writes n with commas between thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}
