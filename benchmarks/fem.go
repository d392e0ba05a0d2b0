package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/fem"
)

const femPage = "docs/benchmarks-fem.md"

func init() {
	register(suite{"fem", "finite-element matrices, beside PETSc", femPage, runFEM})
}

// A petscMethod is a configuration of benchmarks/peers/petsc_qp.c.
type petscMethod struct{ name, options string }

const cholmod = " -pc_type cholesky -pc_factor_mat_solver_type cholmod -ksp_rtol 1e-6"

var (
	activeSetCholmod = petscMethod{"active set, CHOLMOD", "-method pdas" + cholmod}
	activeSetGAMG    = petscMethod{"active set, GAMG", `-method pdas -pc_type gamg -ksp_rtol 1e-2 -pc_gamg_reuse_interpolation
		-pc_gamg_use_sa_esteig false -mg_coarse_pc_type svd -ksp_reuse_preconditioner`}
	tronCholmod = petscMethod{"TRON, CHOLMOD", tron + cholmod}
	tronICC     = petscMethod{"TRON, ICC", tron + " -pc_type icc -ksp_rtol 1e-2"}
	tronHypre   = petscMethod{"TRON, BoomerAMG", tron + ` -pc_type hypre -ksp_rtol 1e-2 -pc_hypre_boomeramg_coarsen_type HMIS
		-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF
		-pc_hypre_boomeramg_relax_type_down SOR/Jacobi -pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi`}
)

// A femCase is a problem, with the fastest way that we found for PETSc to solve it.
type femCase struct {
	name    string
	cells   int
	problem func(m int) fem.Problem
	peer    petscMethod
}

func contact(dim int, nu float64, floating bool) func(int) fem.Problem {
	return func(m int) fem.Problem { return fem.Cube(dim, m).Contact(nu, floating) }
}

func gradedMembrane(m int) fem.Problem {
	return fem.Box{fem.Graded(m, 1e3), fem.Graded(m, 1e3)}.Membrane(nil)
}

func femCases() []femCase {
	// Tension is 100 times greater along a line at 30°.
	rotated := func(m int) fem.Problem {
		return fem.Cube(2, m).Membrane([][]float64{{0.7525, 0.4287}, {0.4287, 0.2575}})
	}
	return []femCase{
		{"Contact, 2-D", 256, contact(2, 0.3, false), activeSetCholmod},
		{"Contact, 2-D, ν = 0.49", 256, contact(2, 0.49, false), activeSetCholmod},
		{"Contact, 3-D", 26, contact(3, 0.3, false), activeSetGAMG},
		{"Contact, 3-D, ν = 0.49", 26, contact(3, 0.49, false), activeSetGAMG},
		{"Contact, 3-D, floating", 26, contact(3, 0.3, true), tronICC},
		{"Contact, 3-D", 42, contact(3, 0.3, false), activeSetGAMG},
		{"Membrane, cells graded 1,000 to 1", 256, gradedMembrane, tronCholmod},
		{"Membrane, oblique anisotropy", 384, rotated, tronHypre},
		{"Membrane, P2", 192, fem.Quadratic, tronHypre},
		{"Plate", 192, fem.Plate, tronCholmod},
	}
}

func runFEM(ctx context.Context, b *bench) error {
	petsc, version, err := b.compilePETSc(ctx, "petsc_qp")
	if err != nil {
		return err
	}
	t := newTable("Problem", "Unknowns", "carom takes", "Time", "Memory", "PETSc's method", "Time", "Memory", "Lead")
	for _, c := range femCases() {
		p := c.problem(pick(b, c.cells, 8))
		ours, err := b.caromOnMesh(ctx, p)
		if err != nil {
			return fmt.Errorf("carom on %s: %w", c.name, err)
		}
		theirs, err := b.petscOnMesh(ctx, petsc, p, c.peer)
		if err = errors.Join(err, sameOptimum(ours.timing, theirs.timing)); err != nil {
			return fmt.Errorf("PETSc on %s: %w", c.name, err)
		}
		b.logf("%s: %v and %v", c.name, ours.timing, theirs.timing)
		t.add(c.name, grouped(len(p.C)), ours.Precond, ours.String(), mem.Format(ours.Bytes),
			c.peer.name, theirs.String(), mem.Format(theirs.Bytes), ratio(theirs.time, ours.time))
	}
	return errors.Join(b.publishMachine(), b.publish("fem-versions", "The peer is PETSc "+version+"."), b.publish("fem", t.String()))
}

// A meshTiming is a timing whose time is the solver's own, and whose memory is the whole process's.
type meshTiming struct {
	timing
	Precond, Status string
	Steps           int `json:"iterations"`
	CG              int `json:"cg_iterations"`
}

func (f meshTiming) work() string { return grouped(f.Steps) + " / " + grouped(f.CG) }

// timeOnMesh runs a solver once, and judges the point that read then returns.
func timeOnMesh(ctx context.Context, p fem.Problem, c command, read func() ([]float64, error)) (f meshTiming, err error) {
	u, err := c.run(ctx)
	if err != nil {
		return f, err
	}
	if err := json.Unmarshal(u.stdout, &f); err != nil || f.Status != "optimal" {
		return f, errors.Join(fmt.Errorf("it printed %q", u.stdout), err)
	}
	x, err := read()
	if err != nil {
		return f, err
	}
	f.time, f.Bytes = max(f.solveTime(), time.Millisecond), float64(u.peak)
	f.Objective, f.Residual = p.Judge(x)
	return f, nil
}

func (b *bench) caromOnMesh(ctx context.Context, p fem.Problem, flags ...string) (meshTiming, error) {
	in, out := filepath.Join(b.scratch, "mesh.npz"), filepath.Join(b.scratch, "x.npy")
	carom, err := b.buildCarom(ctx)
	if err = errors.Join(err, writeArchive(in, p)); err != nil {
		return meshTiming{}, err
	}
	solve := command{args: append([]string{carom, "solve", in, "--semidefinite", "--threads", "1", "--json", "--out", out}, flags...)}
	return timeOnMesh(ctx, p, solve, func() ([]float64, error) { return format.ReadVector(ctx, out) })
}

func (b *bench) petscOnMesh(ctx context.Context, petsc string, p fem.Problem, method petscMethod) (meshTiming, error) {
	in, out := filepath.Join(b.scratch, "mesh.petsc"), filepath.Join(b.scratch, "x.bin")
	if err := writePETSc(in, p); err != nil {
		return meshTiming{}, err
	}
	args := append([]string{petsc, "-f", in, "-o", out, "-dofs", strconv.Itoa(p.Mesh.Components)}, strings.Fields(method.options)...)
	// It gets huge pages, as carom does, but not a heap that keeps what it has freed.
	env := slices.Concat(mpiEnv, oneThread, []string{"OMP_THREAD_LIMIT=1", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"})
	return timeOnMesh(ctx, p, command{args, env, tunedLimit}, func() ([]float64, error) { return readRaw(out, len(p.C)) })
}
