package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
)

// A launcher is known by the variables in which it gives each process its rank
// and, if it does, their number.
type launcher struct{ rank, size string }

// slurm starts independent tasks as well as MPI jobs. Its size is set only by
// srun, and not in a batch script.
var slurm = launcher{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}

// launchers lists Slurm last, since the others may run inside it.
var launchers = []launcher{
	{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"}, // Open MPI
	{"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"},   // MVAPICH
	{"PMI_RANK", "PMI_SIZE"},                         // MPICH, Intel MPI, srun --mpi=pmi2
	{"PMI_ID", ""},                                   // MPICH with -pmi-port
	{"PMIX_RANK", ""},                                // srun --mpi=pmix
	{"PALS_RANKID", ""},                              // Cray
	{"ALPS_APP_PE", ""},
	slurm,
}

// A launch is what a launcher has told this process.
type launch struct {
	by         launcher
	rank, size int // size is 0 if unknown
}

// several reports whether there are sure to be other processes.
func (l launch) several() bool { return l.rank > 0 || l.size > 1 }

// launched reports whether this process may be one of several that a launcher started.
func launched() (l launch, ok bool) {
	if os.Getenv("CAROM_MPI") == "off" {
		return l, false
	}
	for _, by := range launchers {
		if rank, err := strconv.Atoi(os.Getenv(by.rank)); err == nil {
			size, _ := strconv.Atoi(os.Getenv(by.size)) // zero if unknown
			l = launch{by, rank, size}
			return l, l.several() || size == 0 && by != slurm
		}
	}
	return l, false
}

// start runs the command line, with the other ranks if there are any. Only MPI
// knows their number for sure. Of a job that it joins, rank 0 alone prints.
func start(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	l, ok := launched()
	switch {
	case !ok, !hasMPI && !l.several():
		return run(ctx, args, stdout, stderr)
	case !hasMPI && l.by == slurm:
		fmt.Fprintf(stderr, "carom: Slurm's task %d works alone, as this build has no MPI (CAROM_MPI=off hides this line)\n", l.rank)
		return run(ctx, args, stdout, stderr)
	}
	w, err := joinWorld()
	if err == nil {
		defer w.Close()
		err = l.check(w.Size())
	}
	if err != nil { // every rank says so, since a launcher kills the rest when one fails
		fmt.Fprintf(stderr, "carom: a launcher started this process (%s=%d), but %v; to have each process work alone, set CAROM_MPI=off\n", l.by.rank, l.rank, err)
		return exitBadInput
	}
	if w.Rank() > 0 {
		stdout, stderr = io.Discard, io.Discard
	}
	if w.Size() > 1 { // one rank is an ordinary process, and can do all that one can
		ctx = context.WithValue(ctx, worldKey{}, w)
	}
	return run(ctx, args, stdout, stderr)
}

// check refuses a job in which each process would solve the whole problem.
func (l launch) check(ranks int) error {
	if ranks == 1 && l.several() {
		return errors.New("MPI sees no other rank: use the launcher of the MPI that carom was built with, or give srun its --mpi")
	}
	return nil
}
