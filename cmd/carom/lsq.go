package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/operator"
	"github.com/carom/carom/rn"
)

func lsqCommand() *cobra.Command {
	var problem lsqFlags
	var flags solveFlags
	cmd := &cobra.Command{
		Use:   "lsq A {B | --target COLUMN} [--lower L] [--upper U] [--damping D]",
		Short: "Minimise |Ax - b|^2/2 between bounds",
		Long: `Lsq minimises |Ax - b|^2/2 + D^2 |x|^2/2 subject to l <= x <= u.

A is a file of a dense or sparse matrix, of any shape and rank. B is a file of
the vector b, or one number for all its values, or a matrix whose columns are
each fitted. The files are in Matrix Market, NumPy, SciPy, text or CSV format,
and may be gzipped. There are no bounds unless given, so non-negative least
squares needs --lower 0.`,
		Example: `  carom lsq A.mtx b.mtx --lower 0 --out x.csv
  carom lsq data.csv --target price --columns area,rooms --lower 0
  carom lsq A.npz b.npy --lower 0 --upper u.npy --damping 0.01 --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			switch {
			case problem.targets != nil && len(args) != 1:
				return fmt.Errorf("--target takes b from the one file A, but got %s", count(len(args), "argument"))
			case problem.targets == nil && len(args) != 2:
				return fmt.Errorf("want the two files A and B, but got %s: use %s", count(len(args), "argument"), cmd.UseLine())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, func(ctx context.Context) (*job, error) { return problem.load(ctx, &flags.files, args) })
		},
	}
	problem.register(cmd)
	cmd.Flags().Float64Var(&problem.damping, "damping", 0, "weight `D` of Tikhonov's regularisation")
	cmd.Flags().StringSliceVar(&problem.targets, "target", nil, "take b from this `column` of A's table, by heading or by number from 1; several give a matrix B")
	flags.files.register(cmd, "A")
	flags.register(cmd)
	return cmd
}

// lsqFlags name a least-squares problem, together with the command's arguments.
type lsqFlags struct {
	boundFlags
	damping float64
	targets []string
}

func (f *lsqFlags) load(ctx context.Context, files *reader, args []string) (*job, error) {
	if !(f.damping >= 0) || math.IsInf(f.damping, 1) {
		return nil, fmt.Errorf("--damping %v must be finite and not negative", f.damping)
	}
	a, b, err := f.read(ctx, files, args)
	if err != nil {
		return nil, err
	}
	p := rn.LeastSquaresProblem{Damping: f.damping}
	if p.A, err = rectangular(a); err != nil {
		return nil, fmt.Errorf("%s: %w", args[0], err)
	}
	if p.Lower, p.Upper, err = f.boundFlags.load(ctx, files, expectedLength{a.Cols, sizeOf(args[0], a), a.ColNames}); err != nil {
		return nil, err
	}
	in := &instance{Problem: rn.Problem{Lower: p.Lower, Upper: p.Upper}, name: args[0], names: variableNames(a), squares: true}
	j := &job{instance: in, n: a.Cols}
	if b.Cols > 1 {
		j.batch = &batch{variableNames(b), func(s *rn.Settings) (*rn.BatchResult, error) {
			return rn.LeastSquaresBatch(ctx, p, mat.NewDense(b.Rows, b.Cols, b.Dense), s)
		}}
		return j, nil
	}
	p.B = b.Dense
	j.solve = func(s *rn.Settings) (*rn.Result, error) { return rn.LeastSquares(ctx, p, s) }
	return j, nil
}

func sizeOf(path string, m *format.Matrix) string {
	return fmt.Sprintf("%s is %d x %d", path, m.Rows, m.Cols)
}

// read returns A, and the right-hand sides as columns.
func (f *lsqFlags) read(ctx context.Context, files *reader, args []string) (a, b *format.Matrix, err error) {
	path, layout := args[0], files.layout(args[0])
	layout.Columns, layout.Targets = files.columns, f.targets
	// B comes first, since its length tells whether A starts with a header of
	// column numbers: unless it may start with one itself.
	if f.targets == nil && !isNumber(args[1]) {
		if b, err = files.vectors(ctx, args[1], 0); err != nil {
			return nil, nil, fmt.Errorf("B: %w", err)
		}
		if b.Dense[0] != 0 || b.ColNames != nil || files.header.of(args[1]) == format.Absent {
			layout.Rows = b.Rows
		}
	}
	a, err = layout.ReadMatrix(ctx, path)
	if a, err = files.noted(path, a, err); err != nil {
		return nil, nil, err
	}
	if err := checkRoom(path, a); err != nil {
		return nil, nil, err
	}
	size := expectedLength{a.Rows, sizeOf(path, a), nil}
	switch {
	case f.targets != nil:
		return splitTargets(a, len(f.targets))
	case b == nil:
		v, err := files.finiteVector(ctx, "B", args[1], size)
		return a, &format.Matrix{Rows: a.Rows, Cols: 1, Dense: v}, err
	}
	files.matchLabels(args[1], b.RowNames, a.RowNames)
	err = size.check("B "+args[1], b)
	if a.Rows == b.Rows+1 && a.ColNames == nil && b.ColNames != nil {
		err = fmt.Errorf("%w; if that starts with a header too, pass --header", err)
	}
	return a, b, cmp.Or(err, checkFinite("B "+args[1], b.Dense))
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil
}

// splitTargets moves the last k columns of a dense matrix to one of their own.
func splitTargets(m *format.Matrix, k int) (a, b *format.Matrix, err error) {
	n := m.Cols - k
	if n == 0 {
		return nil, nil, errors.New("--target leaves no column for A")
	}
	if err := mem.Check("B", 8*float64(m.Rows)*float64(k)); err != nil {
		return nil, nil, err
	}
	a = &format.Matrix{Rows: m.Rows, Cols: n, Dense: m.Dense[:0]}
	b = &format.Matrix{Rows: m.Rows, Cols: k, Dense: make([]float64, 0, m.Rows*k)}
	for row := range slices.Chunk(m.Dense, m.Cols) {
		b.Dense, a.Dense = append(b.Dense, row[n:]...), append(a.Dense, row[:n]...)
	}
	if m.ColNames != nil {
		a.ColNames, b.ColNames = m.ColNames[:n], m.ColNames[n:]
	}
	return a, b, nil
}

func rectangular(a *format.Matrix) (operator.Rectangular, error) {
	if len(a.Dense) > 0 {
		return operator.FromMatrix(mat.NewDense(a.Rows, a.Cols, a.Dense))
	}
	return operator.NewSparseRectangular(a.Rows, a.Cols, a.Row, a.Col, a.Value)
}
