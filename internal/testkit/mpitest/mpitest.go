// Package mpitest launches programs on real MPI ranks, for tests.
package mpitest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// Launch runs a command on real MPI ranks of this machine, over shared memory
// and loopback alone, and returns its output. A deadlock ends as an error.
func Launch(t *testing.T, ranks int, command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{"-n", strconv.Itoa(ranks)}, command...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that it ends its ranks
	cmd.WaitDelay = 10 * time.Second
	// These are Open MPI's settings. Other launchers pass over them.
	cmd.Env = append(os.Environ(), "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_rmaps_base_oversubscribe=1",
		"OMPI_MCA_hwloc_base_binding_policy=none", "OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_osc=^ucx", "OMPI_MCA_oob_tcp_if_include=lo")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// Build compiles the main package in the current folder with the given tags.
func Build(t *testing.T, tags string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "program")
	if out, err := exec.Command("go", "build", "-tags", tags, "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}
