//go:build mpi

package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/files/npy"
	"github.com/carom/carom/internal/testkit/mpitest"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func TestOnSeveralRanks(t *testing.T) {
	program, out := mpitest.Build(t, "mpi"), filepath.Join(t.TempDir(), "x.npy")
	alone, err := problems.Torsion(100)
	if err != nil {
		t.Fatal(err)
	}
	want, err := rn.Solve(t.Context(), alone, nil)
	if err != nil {
		t.Fatal(err)
	}
	for ranks := 1; ranks <= 4; ranks++ {
		args := []string{program, "solve", "torsion", "--size", "100", "--json", "--out", out}
		if ranks > 2 {
			args = append(args, "--start", out)
		}
		text, err := mpitest.Launch(t, ranks, args...)
		var r struct {
			N, Ranks, Iterations int
			Objective            float64
		}
		if err == nil {
			err = json.Unmarshal([]byte(text), &r) // fails if more than one rank prints
		}
		if err != nil || r.N != 10000 || r.Ranks != ranks || math.Abs(r.Objective+0.418391026664265) > 1e-12 || (r.Iterations == 0) != (ranks > 2) {
			t.Fatalf("%d ranks: %v\n%s", ranks, err, text)
		}
		if x, err := format.ReadVector(t.Context(), out); !floats.EqualApprox(x, want.X, 1e-10) {
			t.Fatalf("%d ranks wrote %d values that are not those of one process: %v", ranks, len(x), err)
		}
	}

	for want, args := range map[string][]string{
		"only the built-in":       {"solve", "problem.qps"},
		"cannot be shared":        {"solve", "spline", "--size", "5"},
		"only .npy":               {"solve", "torsion", "--size", "5", "--out", "x.csv"},
		"does not work across":    {"solve", "torsion", "--size", "5", "--precond", "cholesky"},
		"does not run on several": {"compare", "torsion", "--size", "5"},
	} {
		if text, err := mpitest.Launch(t, 2, append([]string{program}, args...)...); err == nil || strings.Count(text, want) != 1 {
			t.Errorf("%v: %v, want %q once in\n%s", args, err, want, text)
		}
	}
}

func TestStartMayBeAColumn(t *testing.T) {
	start := filepath.Join(t.TempDir(), "start.npy")
	column := bytes.Replace(npy.VectorHeader(4), []byte("(4,), }  "), []byte("(4, 1), }"), 1)
	if err := os.WriteFile(start, append(column, make([]byte, 32)...), 0o666); err != nil || !bytes.Contains(column, []byte("(4, 1)")) {
		t.Fatalf("%q: %v", column, err)
	}
	if text, err := mpitest.Launch(t, 2, mpitest.Build(t, "mpi"), "solve", "torsion", "--size", "2", "--start", start); err != nil {
		t.Errorf("%v\n%s", err, text)
	}
}

func TestForeignLauncherIsRefused(t *testing.T) {
	// MPI is given one rank, where the variables tell of four.
	text, err := mpitest.Launch(t, 1, "env", "-u", "OMPI_COMM_WORLD_RANK", "PMI_RANK=0", "PMI_SIZE=4", mpitest.Build(t, "mpi"), "solve", "torsion", "--size", "2")
	if err == nil || !strings.Contains(text, "MPI sees no other rank") {
		t.Errorf("%v\n%s", err, text)
	}
}

func TestPlainBuildRefusesLauncher(t *testing.T) {
	text, err := mpitest.Launch(t, 3, mpitest.Build(t, ""), "solve", "torsion", "--size", "5")
	if err == nil || !strings.Contains(text, "no MPI") || strings.Contains(text, "optimal") {
		t.Errorf("%v\n%s", err, text)
	}
}
