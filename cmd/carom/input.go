package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/linop"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

// An instance is a problem to minimise, and what a report needs to know of it.
type instance struct {
	rn.Problem
	name     string
	names    []string // of the variables
	shape    []int
	maximise bool // the source maximises, so Problem is its negative
	squares  bool // it is a least-squares problem, of which Problem has only the bounds
}

// unknowns returns their number on all ranks together.
func (in *instance) unknowns() int {
	if linop.NetworkOf(in.H) == nil {
		return in.H.Dim()
	}
	return in.nodes() * max(linop.MeshOf(in.H).Components, 1)
}

// nodes returns their number on the grid.
func (in *instance) nodes() int {
	n := 1
	for _, m := range in.shape {
		n *= m
	}
	return n
}

// components returns the number of unknowns at each node of the grid, or 0 without a grid.
func (in *instance) components() int {
	if in.shape == nil {
		return 0
	}
	return in.unknowns() / in.nodes()
}

// sense returns the factor that takes the objective back to the source's sense.
func (in *instance) sense() float64 {
	if in.maximise {
		return -1
	}
	return 1
}

// problemFlags name a quadratic problem, together with the command's argument.
type problemFlags struct {
	size            int
	random          problems.RandomParams
	hessian, linear string
	triangle        bool
	boundFlags
	structure structureFlags
}

const problemUsage = "{NAME --size M | FILE | --hessian H [--linear C] [--lower L] [--upper U]}"

func (f *problemFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.size, "size", 0, "nodes `M` along each side of a built-in problem (see \"carom list\")")
	flags.StringVar(&f.hessian, "hessian", "", "`file` of the symmetric matrix H")
	flags.StringVar(&f.linear, "linear", "", "`file` of the linear term c, or one number for all (default 0)")
	flags.BoolVar(&f.triangle, "triangle", false, "accept a matrix with one triangle filled, and mirror it")
	f.boundFlags.register(cmd)
	f.structure.register(cmd)
	flags.Float64Var(&f.random.Cond, "cond", 6, "random: log10 of the condition number")
	flags.Float64Var(&f.random.Deg, "deg", 6, "random: multipliers go down to 10^-deg")
	flags.Float64Var(&f.random.Active, "pctbnd", 0.5, "random: share of the variables on a bound")
	flags.Float64Var(&f.random.Negative, "negative", 0, "random: share of negative eigenvalues")
	flags.Uint64Var(&f.random.Seed, "seed", 1, "random: the seed")
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.ValidArgsFunction = cobra.FixedCompletions(builtinNames(), cobra.ShellCompDirectiveDefault)
}

// load builds or reads the problem.
func (f *problemFlags) load(ctx context.Context, cmd *cobra.Command, args []string) (*instance, error) {
	random, parts := []string{"cond", "deg", "pctbnd", "negative", "seed"}, []string{"hessian", "linear", "lower", "upper"}
	if worldOf(ctx) != nil && (len(args) == 0 || !slices.Contains(builtinNames(), args[0])) {
		return nil, errNotShared
	}
	if len(args) == 0 {
		if f.hessian == "" {
			return nil, fmt.Errorf("no problem given: use %s %s", cmd.CommandPath(), problemUsage)
		}
		if err := refuseFlags(cmd, "--hessian", append(random, "size")); err != nil {
			return nil, err
		}
		return f.read(ctx, cmd, f.hessian, f.readParts)
	}
	b, ok := findBuiltin(args[0])
	if !ok {
		if _, err := os.Stat(args[0]); errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%q is neither a file nor a built-in problem (%s)%s",
				args[0], strings.Join(builtinNames(), ", "), suggest(args[0], builtinNames(), ""))
		}
		if err := refuseFlags(cmd, "a problem file", slices.Concat(random, parts, []string{"size"})); err != nil {
			return nil, err
		}
		return f.read(ctx, cmd, args[0], format.ReadProblem)
	}

	if b.name == "random" {
		random = nil
	}
	if err := refuseFlags(cmd, b.name, slices.Concat(random, parts, structureNames, []string{"triangle"})); err != nil {
		return nil, err
	}
	if f.size < 1 {
		return nil, fmt.Errorf("%s needs --size M, with M at least 1, for %s unknowns", b.name, b.unknowns)
	}
	p, err := b.buildUntil(ctx, f.size, f.random)
	if err != nil {
		return nil, err
	}
	return &instance{Problem: p, name: b.name, shape: p.H.(operator.HasGrid).Shape()}, nil
}

// refuseFlags returns an error if any of the flags was given, rather than ignore it.
func refuseFlags(cmd *cobra.Command, what string, names []string) error {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s does not apply to %s", names[i], what)
	}
	return nil
}

// read makes an instance of the problem that source finds at path.
func (f *problemFlags) read(ctx context.Context, cmd *cobra.Command, path string,
	source func(context.Context, string, format.Options) (*format.Problem, error)) (*instance, error) {
	p, err := source(ctx, path, format.Options{Triangle: f.triangle})
	if err == nil {
		err = f.structure.override(ctx, cmd, p)
	}
	if err != nil {
		return nil, offerTriangle(err)
	}
	in := &instance{name: path, names: p.Names, shape: p.Shape, maximise: p.Maximize}
	for _, v := range [][]float64{p.C, p.H.Dense, p.H.Value} {
		floats.Scale(in.sense(), v)
	}
	in.Problem = rn.Problem{C: p.C, Lower: p.Lower, Upper: p.Upper, Constant: in.sense() * p.Constant}
	if in.H, err = symmetric(p.H); err == nil {
		p.H = &format.Matrix{Rows: p.H.Rows, Cols: p.H.Cols} // the entries may be collected now
		in.H, err = structured(in.H, p)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return in, nil
}

// readParts reads H from path, and the vectors from their flags.
func (f *problemFlags) readParts(ctx context.Context, path string, opts format.Options) (*format.Problem, error) {
	h, err := format.ReadHessian(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	p, size := &format.Problem{H: h}, extent{h.Rows, fmt.Sprintf("%s is %d x %d", path, h.Rows, h.Cols)}
	if p.C, err = size.readFinite(ctx, "--linear", f.linear); err != nil {
		return nil, err
	}
	p.Lower, p.Upper, err = f.boundFlags.load(ctx, size)
	return p, err
}

func offerTriangle(err error) error {
	if errors.Is(err, format.ErrTriangle) {
		return fmt.Errorf("%w; pass --triangle to mirror it", err)
	}
	return err
}

func symmetric(h *format.Matrix) (operator.Operator, error) {
	if h.Dense != nil {
		return operator.FromSymmetric(mat.NewSymDense(h.Rows, h.Dense))
	}
	return operator.NewSparse(h.Rows, h.Row, h.Col, h.Value)
}

type boundFlags struct{ lower, upper string }

func (f *boundFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.lower, "lower", "", "`file` of lower bounds, or one number for all (default none)")
	cmd.Flags().StringVar(&f.upper, "upper", "", "`file` of upper bounds, or one number for all (default none)")
}

func (f *boundFlags) load(ctx context.Context, size extent) (lower, upper []float64, err error) {
	if lower, err = size.read(ctx, "--lower", f.lower); err == nil {
		upper, err = size.read(ctx, "--upper", f.upper)
	}
	for i := 0; err == nil && i < min(len(lower), len(upper)); i++ {
		if lower[i] > upper[i] {
			err = fmt.Errorf("the bounds of variable %d cross: --lower %s gives %v, and --upper %s gives %v", i+1, f.lower, lower[i], f.upper, upper[i])
		}
	}
	return lower, upper, err
}

// An extent is the length that a vector must have, and the reason.
type extent struct {
	n       int
	because string
}

// read returns the vector that a flag gives as a number or as a file, or nil.
func (e extent) read(ctx context.Context, flag, value string) ([]float64, error) {
	if value == "" {
		return nil, nil
	}
	if number, err := strconv.ParseFloat(value, 64); err == nil {
		if math.IsNaN(number) {
			return nil, fmt.Errorf("%s is NaN", flag)
		}
		return slices.Repeat([]float64{number}, e.n), nil
	}
	v, err := format.ReadVector(ctx, value)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	if len(v) != e.n {
		return nil, fmt.Errorf("the sizes differ: %s %s has %d values, but %s", flag, value, len(v), e.because)
	}
	return v, nil
}

func (e extent) readFinite(ctx context.Context, flag, value string) ([]float64, error) {
	v, err := e.read(ctx, flag, value)
	if i := slices.IndexFunc(v, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 {
		return nil, fmt.Errorf("%s %s: value %d is %v, and must be finite", flag, value, i+1, v[i])
	}
	return v, err
}
