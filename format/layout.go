package format

import (
	"cmp"
	"context"
	"errors"
)

// A Layout settles what a text or CSV file leaves open. The zero value decides
// by the rules in docs/formats.md. Whatever is left out or assumed is told in
// [Matrix.Notes].
type Layout struct {
	Header Presence // a row of names above the data
	Index  Presence // a first column of labels
	Footer Presence // a last row that is not data, such as totals

	// Columns lists those to read, in order, each by its heading or else by its
	// number in the file, from 1. Nil means all but the labels and the Targets.
	Columns []string
	// Targets lists more columns, which come last in the result. With them one
	// table gives both the A and the b of a fit.
	Targets []string

	// Rows is the number of rows that the data are known to have, or 0. It tells
	// whether a first row 0, 1, 2, … is data or the header that pandas writes.
	Rows int
}

// A Presence says whether a table has some part.
type Presence int

// The zero value leaves it to the rules.
const (
	Detect Presence = iota
	Present
	Absent
)

// These errors report a table that the field of [Layout] with the same name may
// make readable.
var (
	ErrHeader = errors.New("the first row may be a header")
	ErrIndex  = errors.New("the first column may be an index")
	ErrFooter = errors.New("the last row may be a footer")
)

// A role is what a file is read as, which settles some questions about a table.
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

// ReadVectors is [ReadVector] with this layout, for a file that may hold several
// vectors side by side. They are the columns of the result, which is dense. A
// file of one row is one vector.
func (l Layout) ReadVectors(ctx context.Context, path string) (*Matrix, error) {
	return readFile(ctx, path, func(in *input) (*Matrix, error) {
		a, err := in.array(l, asVectors)
		if err != nil {
			return nil, err
		}
		return a.vectors()
	})
}
