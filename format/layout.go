package format

import (
	"cmp"
	"context"
	"errors"
)

// A Layout says which rows and columns of a text or CSV table are data. The zero
// value detects that by the rules in docs/formats.md. [Matrix.Notes] lists what was
// skipped or assumed.
type Layout struct {
	Header Presence // a row of names above the data
	Index  Presence // a first column of labels
	Footer Presence // a last row that is not data, such as totals

	// Columns lists the columns to read, in order, each by its heading or by its
	// number in the file, from "1". Nil means all but the labels and the Targets.
	Columns []string
	// Targets lists further columns, which come last in the result, so that one
	// table can hold both the A and the b of a fit.
	Targets []string

	// Rows is the expected number of rows of data, or 0 if that is unknown. It is used
	// only to decide whether a first row 0, 1, 2, … is data or a header from pandas.
	Rows int
}

// A Presence says whether a table has a header, an index or a footer.
type Presence int

// The values of a Presence.
const (
	Detect  Presence = iota // the reader decides from the text
	Present                 // the table has it, and it is not data
	Absent                  // the table does not have it
)

// A reader wraps one of these errors if it cannot tell whether a row or a column is
// data. Set the [Layout] field of the same name, and read the file again.
var (
	ErrHeader = errors.New("the first row may be a header")
	ErrIndex  = errors.New("the first column may be an index")
	ErrFooter = errors.New("the last row may be a footer")
)

// A role is what a file is read as. A Hessian, for one, must be square.
type role int

const (
	asMatrix role = iota
	asHessian
	asVectors
)

// ReadMatrix is the function [ReadMatrix], with this layout.
func (l Layout) ReadMatrix(ctx context.Context, path string) (*Matrix, error) {
	return readFile(ctx, path, func(in *input) (*Matrix, error) {
		a, err := in.array(l, asMatrix)
		if err != nil {
			return nil, err
		}
		return &a.Matrix, cmp.Or(a.checkFinite(), a.expand(true))
	})
}

// ReadHessian is the function [ReadHessian], with this layout.
func (l Layout) ReadHessian(ctx context.Context, path string, opts Options) (*Matrix, error) {
	return readFile(ctx, path, func(in *input) (*Matrix, error) {
		a, err := in.array(l, asHessian)
		if err != nil {
			return nil, err
		}
		return a.hessian(ctx, opts)
	})
}

// ReadVectors reads one or more vectors, and returns them as the columns of a dense
// matrix. A file of one row gives one vector. As with [ReadVector], values may be
// infinite but not NaN.
func (l Layout) ReadVectors(ctx context.Context, path string) (*Matrix, error) {
	return readFile(ctx, path, func(in *input) (*Matrix, error) {
		a, err := in.array(l, asVectors)
		if err != nil {
			return nil, err
		}
		return a.vectors()
	})
}
