package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/carom/carom/format"
	"github.com/carom/carom/internal/compute/mem"
)

// A reader reads the files of one command as its flags say, and collects what
// they left out or assumed.
type reader struct {
	header, index, footer layoutFlag
	columns               []string // of H or A

	paths []string // that have been read
	notes []string
}

func (r *reader) register(cmd *cobra.Command, matrix string) {
	r.header.register(cmd, "header", "a row of names above the data")
	r.index.register(cmd, "index", "a first column of labels")
	r.footer.register(cmd, "footer", "a last row that is not data")
	cmd.Flags().StringSliceVar(&r.columns, "columns", nil, "read only these `columns` of the table of "+matrix+", by heading or by number from 1")
}

// A layoutFlag is what two flags, such as --header and --no-header, say of each file.
type layoutFlag map[string]format.Presence

// everyFile is the value of a flag that names no file.
const everyFile = "true"

func (p *layoutFlag) register(cmd *cobra.Command, name, meaning string) {
	*p = layoutFlag{}
	define := func(name, usage string, presence format.Presence) {
		cmd.Flags().BoolFunc(name, usage, func(path string) error {
			if path = filepath.Clean(path); (*p)[path] != format.Detect && (*p)[path] != presence {
				return errors.New("the opposite flag says otherwise")
			}
			(*p)[path] = presence
			return nil
		})
	}
	define(name, "every table has "+meaning+"; for one table, write --"+name+"=FILE", format.Present)
	define("no-"+name, "the opposite of --"+name, format.Absent)
}

func (p layoutFlag) of(path string) format.Presence {
	if presence, ok := p[filepath.Clean(path)]; ok {
		return presence
	}
	return p[everyFile]
}

func (r *reader) layout(path string) format.Layout {
	r.paths = append(r.paths, filepath.Clean(path))
	return format.Layout{Header: r.header.of(path), Index: r.index.of(path), Footer: r.footer.of(path)}
}

func (r *reader) note(path string, notes ...string) {
	for _, note := range notes {
		if note = path + ": " + note; !slices.Contains(r.notes, note) {
			r.notes = append(r.notes, note)
		}
	}
}

// noted passes on what was read from path, and keeps its notes.
func (r *reader) noted(path string, m *format.Matrix, err error) (*format.Matrix, error) {
	if err != nil {
		return nil, remedy(path, err)
	}
	r.note(path, m.Notes...)
	return m, nil
}

// remedy adds to an error from reading path the flag that would settle it.
func remedy(path string, err error) error {
	either := func(name string) error {
		return fmt.Errorf("%w; if it is, pass --%s (for this file alone, --%[2]s=%s), and if not, --no-%[2]s", err, name, path)
	}
	switch {
	case errors.Is(err, format.ErrTriangle):
		return fmt.Errorf("%w; pass --triangle to mirror it", err)
	case errors.Is(err, format.ErrAsymmetric):
		return fmt.Errorf("%w; if that is rounding, as in single precision, pass --symmetrize to take the mean", err)
	case errors.Is(err, format.ErrHeader):
		return either("header")
	case errors.Is(err, format.ErrIndex):
		return either("index")
	case errors.Is(err, format.ErrFooter):
		return either("footer")
	}
	return err
}

// finish ends the reading. It adds the notes to an error, which they may
// explain, and refuses a flag about a file that was not read.
func (r *reader) finish(err error) error {
	if err != nil {
		for _, note := range r.notes {
			err = fmt.Errorf("%w\nnote: %s", err, note)
		}
		return err
	}
	for _, p := range []layoutFlag{r.header, r.index, r.footer} {
		for _, path := range slices.Sorted(maps.Keys(p)) {
			if path != everyFile && !slices.Contains(r.paths, path) {
				return fmt.Errorf("a flag gives the layout of %q, which is not among the tables that were read", path)
			}
		}
	}
	return nil
}

// vectors reads FILE, or the column that FILE:COLUMN names. Rows is their length, if known.
func (r *reader) vectors(ctx context.Context, source string, rows int) (*format.Matrix, error) {
	path, column := splitColumn(source)
	layout := r.layout(path)
	if layout.Rows = rows; column != "" {
		layout.Columns = []string{column}
	}
	m, err := layout.ReadVectors(ctx, path)
	return r.noted(path, m, err)
}

// splitColumn splits FILE:COLUMN, unless the whole is the name of a file.
func splitColumn(source string) (path, column string) {
	if _, err := os.Stat(source); err == nil || errors.Is(err, fs.ErrPermission) {
		return source, ""
	}
	for k := strings.LastIndexByte(source, ':'); k > 0; k = strings.LastIndexByte(source[:k], ':') {
		if info, err := os.Stat(source[:k]); err == nil && !info.IsDir() {
			return source[:k], source[k+1:]
		}
	}
	return source, ""
}

// An expectedLength is the length that a vector must have, the reason, and the names
// of its values if they have any.
type expectedLength struct {
	n       int
	because string
	names   []string
}

// check compares vectors with the expected length.
func (e expectedLength) check(what string, v *format.Matrix) error {
	if v.Rows == e.n {
		return nil
	}
	unit := "values"
	if v.Cols > 1 {
		unit = "rows"
	}
	err := fmt.Errorf("the sizes differ: %s has %d %s, but %s", what, v.Rows, unit, e.because)
	if v.Rows == e.n+1 && v.Dense[0] == 0 && v.ColNames == nil {
		return fmt.Errorf("%w; if its first value, 0, is the header that pandas writes, pass --header", err)
	}
	return err
}

// matchLabels notes two lists that have the same labels in different orders.
func (r *reader) matchLabels(path string, labels, others []string) {
	if len(labels) != len(others) || slices.Equal(labels, others) ||
		!slices.Equal(slices.Sorted(slices.Values(labels)), slices.Sorted(slices.Values(others))) {
		return
	}
	k := 0
	for labels[k] == others[k] {
		k++
	}
	r.note(path, fmt.Sprintf("the labels are in another order: row %d is %q, and is matched with %q, since values go by position", k+1, labels[k], others[k]))
}

// vector returns the vector that a flag gives as a number or as a file, or nil.
func (r *reader) vector(ctx context.Context, flag, value string, e expectedLength) ([]float64, error) {
	if value == "" {
		return nil, nil
	}
	if number, err := strconv.ParseFloat(value, 64); err == nil {
		if math.IsNaN(number) {
			return nil, fmt.Errorf("%s is NaN", flag)
		}
		if err := mem.Check(flag, 8*float64(e.n)); err != nil {
			return nil, err
		}
		return slices.Repeat([]float64{number}, e.n), nil
	}
	v, err := r.vectors(ctx, value, e.n)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	if v.Cols > 1 {
		return nil, fmt.Errorf("%s: %s is a %d x %d matrix where a vector is needed: choose a column, as in %[2]s:%[4]d, or leave out the first with --index", flag, value, v.Rows, v.Cols)
	}
	r.matchLabels(value, v.RowNames, e.names)
	return v.Dense, e.check(flag+" "+value, v)
}

func (r *reader) finiteVector(ctx context.Context, flag, value string, e expectedLength) ([]float64, error) {
	v, err := r.vector(ctx, flag, value, e)
	if err != nil {
		return nil, err
	}
	return v, checkFinite(flag+" "+value, v)
}

func checkFinite(what string, v []float64) error {
	if i := slices.IndexFunc(v, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 {
		return fmt.Errorf("%s: value %d is %v, and must be finite", what, i+1, v[i])
	}
	return nil
}
