package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
)

// A section is a part of a QPS file, under a heading of its own.
type section int

const (
	noSection section = iota
	nameSection
	senseSection
	objectiveSection
	rowsSection
	columnsSection
	rhsSection
	rangesSection
	boundsSection
	triangleSection // one triangle of H
	squareSection   // all of H
	constraintSection
	endSection
)

var headings = map[string]section{
	"NAME": nameSection, "OBJSENSE": senseSection, "OBJSENS": senseSection, "OBJNAME": objectiveSection,
	"ROWS": rowsSection, "COLUMNS": columnsSection, "RHS": rhsSection, "RANGES": rangesSection, "BOUNDS": boundsSection,
	"QUADOBJ": triangleSection, "QSECTION": triangleSection, "QUADS": triangleSection, "HESSIAN": triangleSection,
	"QMATRIX": squareSection, "ENDATA": endSection,
	"QCMATRIX": constraintSection, "CSECTION": constraintSection, "SOS": constraintSection, "SETS": constraintSection,
	"INDICATORS": constraintSection, "LAZYCONS": constraintSection, "USERCUTS": constraintSection,
	"GENCONS": constraintSection, "PWLOBJ": constraintSection,
}

var (
	errOnlyBounds     = errors.New("only bounds on the variables are supported")
	errOnlyContinuous = errors.New("only continuous variables are supported")

	pulpSense   = pattern(`(?i)^\*\s*SENSE\s*:\s*(max|min)imi[sz]e\s*$`)
	pyomoSource = pattern(`^\*\s*Source:\s*Pyomo`)
)

// A qpsReader builds a problem from the lines of a QPS file.
type qpsReader struct {
	Problem
	section   section
	heading   string  // of the section, as written
	quadratic section // the form in which H is given
	objective string  // the name of the objective row
	chosen    bool    // OBJNAME named it
	rows      []qpsRow
	rowNames  nameIndex
	columns   nameIndex
	hasLower  []bool
	sets      [endSection][]byte // the name of the one set of RHS, RANGES and BOUNDS
	late      []string           // the variables that COLUMNS does not list
	fields    [][]byte

	hasSense      bool // OBJSENSE gave it
	pulpMax       bool // PuLP's comment says to maximise
	pyomo         bool // Pyomo's comment says that it wrote the file
	fixed         bool // a line made sense only by its columns
	allowUnlisted bool // an unknown name is a new variable
}

func (r *qpsReader) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func readQPS(in *input, opts Options) (*Problem, error) {
	r := &qpsReader{Problem: Problem{H: &Matrix{}}}
	l := newLines(in, maxLine)
	for l.next() {
		if err := r.line(l.text); err != nil {
			if l.cutShort() && r.section > noSection && r.section < endSection {
				err = fmt.Errorf("%w: %w", errTruncated, err)
			}
			return nil, atLine(l.number, err)
		}
	}
	if l.err != nil || r.section != endSection {
		return nil, l.truncated("ENDATA")
	}
	r.Names = r.columns.names
	r.applyConventions()
	if err := r.applyRows(); err != nil {
		return nil, err
	}
	if err := r.completeHessian(in.ctx, opts); err != nil {
		return nil, err
	}
	problem := r.Problem
	return &problem, nil
}

// applyConventions settles, with a note, what solvers read in different ways.
func (r *qpsReader) applyConventions() {
	if r.pulpMax && !r.hasSense {
		r.Maximize = true
		r.note("maximised, as PuLP's comment *SENSE:Maximize says")
	}
	if r.late != nil {
		r.note("variables that COLUMNS does not list have no linear term: %s", someOf(r.late))
	}
	var freed []string
	for j, u := range r.Upper {
		if u < 0 && !r.hasLower[j] {
			r.Lower[j], freed = math.Inf(-1), append(freed, r.Names[j])
		}
	}
	if freed != nil {
		r.note("a negative upper bound took away the default lower bound of 0: %s", someOf(freed))
	}
}

func (r *qpsReader) completeHessian(ctx context.Context, opts Options) (err error) {
	r.H.Rows, r.H.Cols = len(r.C), len(r.C)
	// Pyomo lists both triangles, whatever the heading.
	if r.pyomo && r.quadratic == triangleSection && r.H.fillsBothTriangles() {
		if h, err := (&array{Matrix: *r.H}).hessian(ctx, Options{}); err == nil {
			r.H = h
			r.note("QUADOBJ lists both triangles of H, as Pyomo writes it")
			return nil
		}
	}
	if r.quadratic == squareSection {
		if r.H, err = (&array{Matrix: *r.H}).hessian(ctx, opts); err != nil {
			return fmt.Errorf("QMATRIX: %w", err)
		}
	} else if err := r.H.reflect(1); err != nil {
		return fmt.Errorf("QUADOBJ and QSECTION take one triangle of a symmetric matrix, and QMATRIX both: %w", err)
	}
	return nil
}

func (r *qpsReader) line(text []byte) error {
	if trim(text)[0] == '*' && (text[0] == '*' || r.section == noSection) {
		r.comment(trim(text))
		return nil
	}
	if r.section == endSection {
		return fmt.Errorf("%.40q follows ENDATA", text)
	}
	r.fields = r.uncommented(words(r.fields, text))
	if s := r.headingOf(text); s != noSection {
		return r.begin(s, text)
	}
	// A name is taken for a new variable only if neither format knows the line otherwise.
	err := r.eitherFormat(text)
	if errors.Is(err, errUnlisted) {
		r.allowUnlisted = true
		err = r.eitherFormat(text)
		r.allowUnlisted = false
	}
	return err
}

// comment reads what writers say only in the comments at the top.
func (r *qpsReader) comment(text []byte) {
	if r.section > nameSection {
		return
	}
	if sense := pulpSense().FindSubmatch(text); sense != nil {
		r.pulpMax = isOneOf(sense[1], "max")
	}
	r.pyomo = r.pyomo || pyomoSource().Match(text)
}

// eitherFormat reads a line of data. Only names with spaces need the columns of
// the fixed format. A line that fails changes nothing, so it can be tried one
// way and then the other.
func (r *qpsReader) eitherFormat(text []byte) error {
	if r.fixed && r.fixedData(text) == nil {
		return nil
	}
	err := r.data(r.fields)
	if err == nil || r.allowUnlisted { // by columns, any words would make a new name
		return err
	}
	byColumns := r.fixedData(text)
	if byColumns == nil {
		r.fixed = true
		return nil
	}
	if errors.Is(byColumns, errOnlyBounds) || errors.Is(byColumns, errUnlisted) { // it made sense that way
		return byColumns
	}
	return err
}

// uncommented drops a comment, which starts with $ or * in the third field or later.
func (r *qpsReader) uncommented(f [][]byte) [][]byte {
	for k := 2; k < len(f); k++ {
		if (f[k][0] == '$' || f[k][0] == '*') && r.columns.find(f[k]) < 0 {
			return f[:k]
		}
	}
	return f
}

// headingOf returns the section that the line opens, if any. Variables may be
// named like headings, and some writers do not indent data, so a heading with
// more words after it has to be one that takes them.
func (r *qpsReader) headingOf(text []byte) section {
	f := r.fields
	if len(f) > 1 && isBlank(text[0]) && r.section > objectiveSection {
		return noSection
	}
	s := headings[strings.ToUpper(string(f[0]))]
	switch {
	case r.section == objectiveSection && !r.chosen:
		return noSection
	case len(f) == 1, s == nameSection && r.section < rowsSection:
		return s
	case len(f) == 2 && s != rhsSection && s != rangesSection, len(f) > 3 && s == constraintSection:
		return s
	}
	return noSection
}

func (r *qpsReader) begin(s section, text []byte) error {
	r.section, r.heading = s, string(r.fields[0])
	rest := trim(trim(text)[len(r.heading):])
	switch s {
	case nameSection:
		r.Name = string(rest)
	case senseSection, objectiveSection:
		if len(rest) > 0 {
			return r.data(r.fields[1:])
		}
	case triangleSection, squareSection:
		if len(rest) > 0 && string(rest) != r.objective {
			return fmt.Errorf("%s %.40q is a quadratic constraint, not the objective: %w", r.heading, rest, errOnlyBounds)
		}
		if r.quadratic != noSection {
			return fmt.Errorf("%s is a second quadratic section", r.heading)
		}
		r.quadratic = s
	case columnsSection:
		if k := r.rowNames.find([]byte(r.objective)); r.chosen && (k < 0 || r.rows[k].kind != 'N') {
			return fmt.Errorf("OBJNAME %.40q is not listed under ROWS with the type N", r.objective)
		}
	}
	return nil
}

// fixedFields are the columns, from 0, of the six fields of the fixed format.
var fixedFields = [...]struct{ start, end int }{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}}

var errNotFixed = errors.New("the line does not keep to the columns of the fixed format")

// fixedData reads a line by columns.
func (r *qpsReader) fixedData(text []byte) error {
	var f [][]byte
	at := 0
	for k, field := range fixedFields {
		start, end := min(field.start, len(text)), min(field.end, len(text))
		if len(bytes.Trim(text[at:start], " ")) > 0 {
			return errNotFixed
		}
		word := trim(text[start:end])
		if len(word) > 0 && word[0] == '$' && (k == 2 || k == 4) {
			text = text[:end]
			break
		}
		if at = end; len(word) > 0 {
			f = append(f, word)
		}
	}
	// Columns 73 to 80 may hold a card's sequence number.
	const comments = 72
	tail := text[min(fixedFields[5].end, len(text)):min(comments, len(text))]
	if len(f) == 0 || len(trim(tail)) > 0 {
		return errNotFixed
	}
	return r.data(f)
}

// data reads one line of the current section. On error it changes nothing.
func (r *qpsReader) data(f [][]byte) error {
	switch r.section {
	case noSection, nameSection:
		return fmt.Errorf("%.40q is not a heading of the QPS or MPS format, such as NAME or ROWS", f[0])
	case senseSection:
		return r.sense(f)
	case objectiveSection:
		if r.chosen || len(f) != 1 || len(r.rows) > 0 {
			return errors.New("OBJNAME takes one row name, and comes before ROWS")
		}
		r.objective, r.chosen = string(f[0]), true
		return nil
	case constraintSection:
		return fmt.Errorf("section %s holds general constraints: %w", r.heading, errOnlyBounds)
	}
	if len(f) == 1 {
		return fmt.Errorf("%.40q is neither a known heading nor a complete line of %s", f[0], r.heading)
	}
	switch r.section {
	case rowsSection:
		return r.row(f)
	case columnsSection:
		return r.column(f)
	case rhsSection, rangesSection:
		return r.limits(f)
	case boundsSection:
		return r.bound(f)
	}
	return r.hessianEntry(f)
}
