package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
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
	params          parameters
	hessian, linear string
	options         format.Options
	files           *reader
	boundFlags
	structure structureFlags
}

const problemUsage = "{NAME --size M | FILE | --hessian H [--linear C] [--lower L] [--upper U]}"

func (f *problemFlags) register(cmd *cobra.Command, files *reader) {
	f.files = files
	files.register(cmd, "H")
	flags := cmd.Flags()
	flags.IntVar(&f.size, "size", 0, "nodes `M` along each side of a built-in problem (see \"carom list\")")
	flags.StringVar(&f.hessian, "hessian", "", "`file` of the symmetric matrix H")
	flags.StringVar(&f.linear, "linear", "", "`file` of the linear term c, or one number for all (default 0)")
	flags.BoolVar(&f.options.Triangle, "triangle", false, "accept a matrix with one triangle filled, and mirror it")
	flags.BoolVar(&f.options.Symmetrize, "symmetrize", false, "accept a matrix whose triangles differ, and take their mean")
	f.boundFlags.register(cmd)
	flags.Float64Var(&f.params.random.Cond, "cond", 6, "random: log10 of the condition number")
	flags.Float64Var(&f.params.random.Deg, "deg", 6, "random: multipliers go down to 10^-deg")
	flags.Float64Var(&f.params.random.Active, "pctbnd", 0.5, "random: share of the variables on a bound")
	flags.Float64Var(&f.params.random.Negative, "negative", 0, "random: share of negative eigenvalues")
	flags.Uint64Var(&f.params.random.Seed, "seed", 1, "random: the seed")
	flags.Float64Var(&f.params.depth, "depth", 0, "rough: lower the surface by so many standard deviations of its height")
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.ValidArgsFunction = cobra.FixedCompletions(builtinNames(), cobra.ShellCompDirectiveDefault)
}

// load builds or reads the problem.
func (f *problemFlags) load(ctx context.Context, cmd *cobra.Command, args []string) (*instance, error) {
	parts := []string{"hessian", "linear", "lower", "upper", "columns"}
	if worldOf(ctx) != nil && (len(args) == 0 || !slices.Contains(builtinNames(), args[0])) {
		return nil, errNotShared
	}
	if len(args) == 0 {
		if f.hessian == "" {
			return nil, fmt.Errorf("no problem given: use %s %s", cmd.CommandPath(), problemUsage)
		}
		if err := refuseFlags(cmd, "--hessian", append(othersFlags(""), "size")); err != nil {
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
		if err := refuseFlags(cmd, "a problem file", slices.Concat(othersFlags(""), parts, []string{"size"})); err != nil {
			return nil, err
		}
		return f.read(ctx, cmd, args[0], f.readWhole)
	}

	if err := refuseFlags(cmd, b.name, slices.Concat(othersFlags(b.name), parts, structureNames, []string{"triangle", "symmetrize"})); err != nil {
		return nil, err
	}
	if f.size < 1 {
		return nil, fmt.Errorf("%s needs --size M, with M at least 1, for %s unknowns", b.name, b.unknowns)
	}
	p, err := b.buildUntil(ctx, f.size, f.params)
	if err != nil {
		return nil, err
	}
	in := &instance{Problem: p, name: b.name, shape: []int{f.size, f.size}} // a convolution does not tell its grid
	if grid, ok := p.H.(operator.HasGrid); ok {
		in.shape = grid.Shape()
	}
	return in, nil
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
	f.options.CSR = true
	p, err := source(ctx, path, f.options)
	if err == nil {
		err = f.structure.override(ctx, cmd, f.files, p)
	}
	if err != nil {
		return nil, err
	}
	in := &instance{name: path, names: p.Names, shape: p.Shape, maximise: p.Maximize}
	for _, v := range [][]float64{p.C, p.H.Dense, p.H.Value} {
		floats.Scale(in.sense(), v)
	}
	in.Problem = rn.Problem{C: p.C, Lower: p.Lower, Upper: p.Upper, Constant: in.sense() * p.Constant}
	if in.H, err = symmetric(p.H); err == nil {
		p.H = &format.Matrix{Rows: p.H.Rows, Cols: p.H.Cols} // the entries may be collected now
		in.H, err = structured(ctx, in.H, p)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return in, nil
}

func (f *problemFlags) readWhole(ctx context.Context, path string, opts format.Options) (*format.Problem, error) {
	p, err := format.ReadProblem(ctx, path, opts)
	if err != nil {
		return nil, remedy(path, err)
	}
	f.files.note(path, slices.Concat(p.Notes, p.H.Notes)...)
	return p, nil
}

// readParts reads H from path, and the vectors from their flags.
func (f *problemFlags) readParts(ctx context.Context, path string, opts format.Options) (*format.Problem, error) {
	layout := f.files.layout(path)
	layout.Columns = f.files.columns
	h, err := layout.ReadHessian(ctx, path, opts)
	if h, err = f.files.noted(path, h, err); err != nil {
		return nil, err
	}
	if err := checkRoom(path, h); err != nil {
		return nil, err
	}
	f.files.matchLabels(path, h.RowNames, h.ColNames)
	p, size := &format.Problem{H: h, Names: variableNames(h)}, expectedLength{h.Rows, sizeOf(path, h), h.ColNames}
	if p.C, err = f.files.finiteVector(ctx, "--linear", f.linear, size); err != nil {
		return nil, err
	}
	p.Lower, p.Upper, err = f.boundFlags.load(ctx, f.files, size)
	return p, err
}

// checkRoom refuses a matrix whose vectors would not fit, however few its entries.
func checkRoom(path string, m *format.Matrix) error {
	const bytesPerRow, bytesPerColumn = 16, 48 // less than any solve takes
	return mem.Check(sizeOf(path, m)+", which", bytesPerRow*float64(m.Rows)+bytesPerColumn*float64(m.Cols))
}

// variableNames returns the headings of m's columns, if each has one of its own.
func variableNames(m *format.Matrix) []string {
	sorted := slices.Compact(slices.Sorted(slices.Values(m.ColNames)))
	if len(sorted) != m.Cols || sorted[0] == "" {
		return nil
	}
	return m.ColNames
}

func symmetric(h *format.Matrix) (operator.Operator, error) {
	if h.Dense != nil {
		return operator.FromSymmetric(mat.NewSymDense(h.Rows, h.Dense))
	}
	if h.RowStart != nil {
		return operator.NewCSR(h.RowStart, h.ColIndex, h.Value)
	}
	return operator.NewSparse(h.Rows, h.Row, h.Col, h.Value)
}

type boundFlags struct{ lower, upper string }

func (f *boundFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.lower, "lower", "", "`file` of lower bounds, or one number for all (default none)")
	cmd.Flags().StringVar(&f.upper, "upper", "", "`file` of upper bounds, or one number for all (default none)")
}

func (f *boundFlags) load(ctx context.Context, files *reader, size expectedLength) (lower, upper []float64, err error) {
	if lower, err = files.vector(ctx, "--lower", f.lower, size); err == nil {
		upper, err = files.vector(ctx, "--upper", f.upper, size)
	}
	for i := 0; err == nil && i < min(len(lower), len(upper)); i++ {
		if lower[i] > upper[i] {
			err = fmt.Errorf("the bounds of variable %d cross: --lower %s gives %v, and --upper %s gives %v", i+1, f.lower, lower[i], f.upper, upper[i])
		}
	}
	return lower, upper, err
}
