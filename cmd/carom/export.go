package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/files/atomicfile"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/operator"
)

func exportCommand() *cobra.Command {
	var problem problemFlags
	var files reader
	var out string
	cmd := &cobra.Command{
		Use:   "export " + problemUsage + " --out FILE.qps",
		Short: "Write a problem in QPS format, for other solvers",
		Example: `  carom export obstacle-b --size 511 --out obstacle.qps.gz
  carom export --hessian H.npz --linear c.npy --lower 0 --out problem.qps`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := atomicfile.Check(out); err != nil {
				return err
			}
			monitor := startMonitor(cmd.ErrOrStderr(), false)
			defer monitor.close()
			in, err := problem.load(cmd.Context(), cmd, args)
			if err = files.finish(err); err != nil {
				return err
			}
			defer printNotes(cmd.ErrOrStderr(), files.notes)
			defer monitor.close() // before the notes
			monitor.begin("writing", 0)
			p, err := in.assembled()
			if err != nil {
				return err
			}
			return format.WriteProblem(cmd.Context(), out, p)
		},
	}
	problem.register(cmd, &files)
	cmd.Flags().StringVar(&out, "out", "", "the .qps or .mps `file` to write, with .gz after it to compress")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

// assembled returns the problem with its entries listed, in the source's sense.
func (in *instance) assembled() (*format.Problem, error) {
	columns, ok := in.H.(operator.HasColumns)
	if !ok {
		return nil, fmt.Errorf("the H of %s is known only by its products, and has no entries to write", in.name)
	}
	n := in.H.Dim()
	const bytesPerEntry = 24 + 12 // as a triplet, and as the writer sorts it
	entries := linop.Entries(columns, n)
	if err := mem.Check("the assembled matrix", bytesPerEntry*entries); err != nil {
		return nil, err
	}
	room := int(1.02 * entries)
	h := &format.Matrix{Rows: n, Cols: n, Row: make([]int, 0, room), Col: make([]int, 0, room), Value: make([]float64, 0, room)}
	c := make([]float64, n)
	for j := range n {
		h.Row, h.Value = columns.Column(j, h.Row, h.Value)
		for len(h.Col) < len(h.Row) {
			h.Col = append(h.Col, j)
		}
	}
	copy(c, in.C)
	floats.Scale(in.sense(), c)
	floats.Scale(in.sense(), h.Value)
	name, _, _ := strings.Cut(filepath.Base(in.name), ".")
	return &format.Problem{
		Name: name, H: h, C: c, Lower: in.Lower, Upper: in.Upper,
		Constant: in.sense() * in.Constant, Maximize: in.maximise, Names: in.names,
	}, nil
}
