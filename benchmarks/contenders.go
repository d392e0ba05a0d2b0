package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carom/carom/format"
)

// accuracy is the membrane residual that every solver is asked for.
const accuracy = 1e-6

var accuracyText = fmt.Sprint(accuracy)

// A timing is how a solver did on a problem. The drivers print it as JSON.
type timing struct {
	Seconds   float64 // of set-up and solve, by the solver's own clock
	Objective float64
	Residual  float64
	Bytes     float64       // resident at the peak
	time      time.Duration // what counts: carom's whole process, or a peer's Seconds
	capped    bool          // it was stopped at time, or not run if that is zero
}

func (f timing) reached() bool { return !f.capped && f.Residual <= accuracy }

func (f timing) solveTime() time.Duration { return time.Duration(f.Seconds * float64(time.Second)) }

func (f timing) String() string {
	switch {
	case f.capped && f.time == 0:
		return "–"
	case f.capped:
		return fmt.Sprintf("over %.0f s", f.time.Seconds())
	case !f.reached():
		return fmt.Sprintf("%s, missed (%.0e)", seconds(f.time), f.Residual)
	}
	return seconds(f.time)
}

func (f timing) bytesPerUnknown(n int) string {
	if f.capped || f.Bytes == 0 {
		return "–"
	}
	return fmt.Sprintf("%.0f", f.Bytes/float64(n))
}

// fastestTiming runs a command that prints a timing, and returns its best run.
func (b *bench) fastestTiming(ctx context.Context, c command, wholeProcess bool) (best timing, err error) {
	_, err = b.fastest(4*time.Second, func() (time.Duration, error) {
		u, err := c.run(ctx)
		if err != nil {
			return 0, err
		}
		var f timing
		if err := json.Unmarshal(u.stdout, &f); err != nil {
			return 0, fmt.Errorf("%s printed %q: %w", c.args[0], u.stdout, err)
		}
		if f.time = f.solveTime(); wholeProcess {
			f.time, f.Bytes = u.wall, float64(u.peak)
		}
		if best.time == 0 || f.time < best.time {
			best = f
		}
		return f.time, nil
	})
	if errors.Is(err, errCapped) {
		return timing{time: c.limit, capped: true}, nil
	}
	return best, err
}

// timeCarom times "carom solve" with these arguments. It fails unless that ends optimal.
func (b *bench) timeCarom(ctx context.Context, args ...string) (timing, error) {
	solve, err := b.solveCommand(ctx, args...)
	if err != nil {
		return timing{}, err
	}
	return b.fastestTiming(ctx, solve, true)
}

func (b *bench) solveCommand(ctx context.Context, args ...string) (command, error) {
	carom, err := b.buildCarom(ctx)
	return command{args: append([]string{carom, "solve", "--json", "--tol", accuracyText}, args...)}, err
}

// checkCarom is timeCarom with the residual taken from p's own definition. The
// point comes from one more run, which gives the same bits and is not timed.
func (b *bench) checkCarom(ctx context.Context, p membrane, args ...string) (timing, error) {
	path := filepath.Join(b.scratch, "x.npy")
	solve, err := b.solveCommand(ctx, slices.Concat(args, []string{"--out", path})...)
	if err != nil {
		return timing{}, err
	}
	if _, err := solve.run(ctx); err != nil {
		return timing{}, err
	}
	x, err := format.ReadVector(ctx, path)
	if err != nil {
		return timing{}, err
	}
	residual := p.residual(x)
	f, err := b.timeCarom(ctx, args...)
	f.Residual = residual
	return f, err
}

// peerTools are the other solvers, ready to run.
type peerTools struct {
	*bench
	petsc, python string
	versions      string
}

func findPeers(ctx context.Context, b *bench) (*peerTools, error) {
	python, scipy, err := findPython(ctx)
	if err != nil {
		return nil, err
	}
	petsc, version, err := b.compilePETSc(ctx, "petsc_box")
	if err != nil {
		return nil, err
	}
	return &peerTools{b, petsc, python, fmt.Sprintf("PETSc %s and SciPy %s", version, scipy)}, nil
}

// compilePETSc builds a driver in benchmarks/peers, and returns its path and PETSc's version.
func (b *bench) compilePETSc(ctx context.Context, name string) (path, version string, err error) {
	const missing = "%w\ninstall Debian's gcc, pkg-config, libpetsc-real-dev, libopenmpi-dev, openmpi-bin and libopenblas-dev"
	found, errVersion := command{args: []string{"pkg-config", "--modversion", "petsc"}}.run(ctx)
	flags, errFlags := command{args: []string{"pkg-config", "--cflags", "--libs", "petsc"}}.run(ctx)
	if err := errors.Join(errVersion, errFlags); err != nil {
		return "", "", fmt.Errorf(missing, err)
	}
	path = filepath.Join(b.scratch, name)
	compile := []string{"mpicc", "-O3", "-march=native", "-ffp-contract=off", b.path("benchmarks/peers/" + name + ".c"), "-o", path, "-lm"}
	if _, err := (command{args: append(compile, strings.Fields(string(flags.stdout))...)}).run(ctx); err != nil {
		return "", "", fmt.Errorf(missing, err)
	}
	return path, strings.TrimSpace(string(found.stdout)), nil
}

// mpiEnv keeps Open MPI to shared memory and loopback, and lets it run in a container.
var mpiEnv = strings.Fields(`
	OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=^ucx OMPI_MCA_oob_tcp_if_include=lo
	OMPI_MCA_ess_singleton_isolated=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1`)

// keptHeap gives huge pages, and a heap that keeps them, to a peer that allocates at every step.
var keptHeap = []string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=17179869184"}

// PETSc reallocates its matrices at every Newton step.
var petscEnv = slices.Concat(mpiEnv, oneThread, keptHeap)

// The time limits of the tuned peers, and of those that run as they come.
const (
	tunedLimit   = 90 * time.Second
	defaultLimit = 15 * time.Second
)

// tron selects TAO's trust-region Newton method for bounds.
const tron = "-method tao -tao_type tron -tao_max_it 100000"

func (t *peerTools) runPETSc(ctx context.Context, p membrane, ranks int, limit time.Duration, options string) (timing, error) {
	args := append([]string{t.petsc, "-problem", p.name, "-m", strconv.Itoa(p.m), "-tol", accuracyText}, strings.Fields(options)...)
	if ranks > 1 {
		args = append([]string{"mpirun", "-n", strconv.Itoa(ranks)}, args...)
	}
	return t.fastestTiming(ctx, command{args, petscEnv, limit}, false)
}

// tuned returns the better of PETSc's timings on one rank and on two.
func (t *peerTools) tuned(ctx context.Context, p membrane, onOne, onTwo string) (timing, error) {
	one, err := t.runPETSc(ctx, p, 1, tunedLimit, onOne)
	if err != nil {
		return one, err
	}
	two, err := t.runPETSc(ctx, p, 2, tunedLimit, onTwo)
	if one.reached() && (!two.reached() || one.time < two.time) {
		return one, err
	}
	return two, err
}

// petscBest is the fastest configuration found: reduced-space VI Newton with
// grid sequencing down to 7 nodes a side. It needs m = 2ᵏ − 1.
func (t *peerTools) petscBest(ctx context.Context, p membrane) (timing, error) {
	vi := fmt.Sprintf(`-method vi -snes_type vinewtonrsls -snes_grid_sequence %d -coarse_tol 0.1
		-snes_vi_zero_tolerance 0 -snes_linesearch_type basic -snes_max_it 500 -ksp_type cg `, bits.Len(uint(p.m))-3)
	if p.dims() == 3 { // Eisenstat's form of SSOR is sequential
		return t.tuned(ctx, p, vi+"-ksp_rtol 1e-2 -pc_type eisenstat -pc_eisenstat_omega 1.6", vi+"-ksp_rtol 1e-2 -pc_type sor -pc_sor_omega 1.6")
	}
	vi += "-ksp_rtol 1e-4 -pc_type mg -mg_levels_ksp_type richardson -mg_levels_pc_type sor -mg_levels_ksp_max_it 1"
	return t.tuned(ctx, p, vi, vi)
}

// taoBest is the fastest configuration found that does not use the grid, in 2-D.
func (t *peerTools) taoBest(ctx context.Context, p membrane) (timing, error) {
	const options = tron + " -ksp_rtol 1e-3 -pc_type hypre"
	return t.tuned(ctx, p, options, options)
}

func (t *peerTools) taoDefault(ctx context.Context, p membrane) (timing, error) {
	return t.runPETSc(ctx, p, 1, defaultLimit, tron)
}

func (t *peerTools) lbfgsb(ctx context.Context, p membrane) (timing, error) {
	args := []string{t.python, t.path("benchmarks/peers/scipy_box.py"), p.name, strconv.Itoa(p.m), accuracyText}
	return t.fastestTiming(ctx, command{args, oneThread, defaultLimit}, false)
}

// sameOptimum guards against solvers that were given different problems. At
// the common accuracy, objectives agree to far more than eight digits.
func sameOptimum(a, b timing) error {
	if a.reached() && b.reached() && !(math.Abs(a.Objective-b.Objective) <= 1e-8*math.Abs(a.Objective)) {
		return fmt.Errorf("the objectives %v and %v differ", a.Objective, b.Objective)
	}
	return nil
}
