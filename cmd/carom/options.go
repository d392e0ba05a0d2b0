package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/carom/carom/internal/files/picture"
	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// settingFlags are the flags of every command that solves.
type settingFlags struct {
	settings rn.Settings
	files    reader
	start    string
	plot     string
	json     bool
}

func (f *settingFlags) register(cmd *cobra.Command) {
	flags, s := cmd.Flags(), &f.settings
	flags.TextVar(&s.Method, "method", rn.Auto, "`name` of the method: auto, reflective or activeset")
	flags.Float64Var(&s.Tol, "tol", 1e-8, "relative residual to reach")
	flags.IntVar(&s.MaxIter, "max-iter", 10000, "most Newton steps")
	flags.Var((*duration)(&s.Timeout), "timeout", "time limit, in seconds or with a unit, as in 90s or 2m (default none)")
	flags.IntVar(&s.Threads, "threads", 0, "number of threads (default all cores)")
	flags.StringVar(&f.start, "start", "", "`file` of the starting point, or one number for all")
	flags.StringVar(&f.plot, "plot", "", "draw a picture to this .png or .svg `file`")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	complete(cmd, "method", rn.Auto.String(), rn.Reflective.String(), rn.ActiveSet.String())
}

func complete(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

func precondNames() (names []string) {
	for _, kind := range precond.Kinds() {
		names = append(names, kind.String())
	}
	return names
}

// check refuses settings that the library would take for defaults, and applies
// the limit on threads to reading and set-up as well.
func (f *settingFlags) check() error {
	switch s := &f.settings; {
	case !(s.Tol > 0) || math.IsInf(s.Tol, 1):
		return fmt.Errorf("--tol %v must be positive and finite", s.Tol)
	case s.MaxIter < 1:
		return fmt.Errorf("--max-iter %d must be at least 1", s.MaxIter)
	case s.Threads < 0:
		return fmt.Errorf("--threads %d must not be negative", s.Threads)
	case s.Threads > 0 && s.Threads < runtime.GOMAXPROCS(0):
		runtime.GOMAXPROCS(s.Threads)
	}
	if f.plot != "" {
		return picture.Check(f.plot)
	}
	return nil
}

func (f *settingFlags) readStart(ctx context.Context, n int, names []string) (err error) {
	f.settings.Start, err = f.files.finiteVector(ctx, "--start", f.start, expectedLength{n, fmt.Sprintf("the problem has %d variables", n), names})
	return err
}

// A duration is a flag that takes Go's syntax, or a bare number of seconds.
type duration time.Duration

func (d *duration) Type() string { return "time" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(min(seconds, 1e9), 'f', 9, 64) + "s"
	}
	v, err := time.ParseDuration(text)
	if err != nil || v < 0 {
		return errors.New("want a number of seconds, or a time such as 500ms or 2m")
	}
	*d = duration(v)
	return nil
}
