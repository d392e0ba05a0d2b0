package format

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/carom/carom/internal/compute/finite"
)

// WriteProblem writes p in free QPS format to a path that ends in .qps or .mps,
// with .gz after it for compression. H, Lower, Upper and Names may be nil.
// The format has no spaces in names, so they become underscores, and it takes a
// bound of 1e30 or more as infinite. If the context ends first, the file is
// left as it was.
func WriteProblem(ctx context.Context, path string, p *Problem) error {
	if ext, _ := extension(path); ext != ".qps" && ext != ".mps" {
		return fmt.Errorf("cannot write %s: the name of a problem file ends in .qps or .mps, or either with .gz", path)
	}
	q, err := p.forQPS(ctx)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return writeFile(path, func(w *bufio.Writer) error { return q.writeQPS(ctx, w) })
}

// forQPS checks p, and returns a copy with a sparse H and a word for each name.
func (p *Problem) forQPS(ctx context.Context) (*Problem, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	word := func(s string) string { return strings.Join(strings.Fields(s), "_") }
	var index nameIndex
	for i := range p.C {
		name := []byte(word(p.variables().name(i)))
		if len(name) == 0 || index.find(name) >= 0 {
			return nil, fmt.Errorf("the name %q of variable %d is empty or already taken", name, i+1)
		}
		if err := cmp.Or(index.add(name), ctx.Err()); err != nil {
			return nil, err
		}
	}
	h, err := p.H.sparseCopy(len(p.C))
	if err != nil {
		return nil, err
	}
	q := *p
	q.Name, q.Names = word(p.Name), index.names
	q.H, err = (&array{Matrix: h}).hessian(ctx, Options{})
	return &q, err
}

// sparseCopy checks a caller's n x n matrix, which may be nil, and lists its non-zeros.
func (m *Matrix) sparseCopy(n int) (Matrix, error) {
	out := Matrix{Rows: n, Cols: n}
	if m == nil {
		return out, nil
	}
	if m.RowStart != nil {
		if len(m.RowStart) != n+1 || m.RowStart[0] != 0 || !slices.IsSorted(m.RowStart) || m.RowStart[n] != len(m.Value) || len(m.ColIndex) != len(m.Value) || m.Row != nil || m.Dense != nil {
			return out, fmt.Errorf("the Hessian has %d rows and %d values, which RowStart and ColIndex do not describe alone", n, len(m.Value))
		}
	} else if len(m.Row) != len(m.Value) || len(m.Col) != len(m.Value) || m.Dense != nil && len(m.Dense) != n*n {
		return out, fmt.Errorf("the Hessian is %d x %d, but Dense, Row, Col and Value have lengths %d, %d, %d and %d",
			n, n, len(m.Dense), len(m.Row), len(m.Col), len(m.Value))
	}
	if err := out.reserve(len(m.Value)); err != nil {
		return out, err
	}
	for e := range m.entries() {
		if min(e.row, e.col) < 0 || max(e.row, e.col) >= n {
			return out, fmt.Errorf("the Hessian is %d x %d, but %v", n, n, e)
		}
		if e.value != 0 {
			out.add(e.row, e.col, e.value)
		}
	}
	return out, nil
}

func (p *Problem) writeQPS(ctx context.Context, w *bufio.Writer) error {
	put(w, strings.TrimSpace("NAME "+p.Name)+"\n")
	if p.Maximize {
		put(w, "OBJSENSE\n MAX\n")
	}
	put(w, "ROWS\n N obj\nCOLUMNS\n")
	for j := 0; j < len(p.C) && ctx.Err() == nil; j++ {
		writeCard(w, p.Names[j], "obj", p.C[j])
	}
	put(w, "RHS\n")
	if p.Constant != 0 {
		writeCard(w, "rhs", "obj", -p.Constant)
	}
	put(w, "BOUNDS\n")
	for j := 0; j < len(p.C) && ctx.Err() == nil; j++ {
		l, u := p.variables().bounds(j)
		writeBounds(w, p.Names[j], l, u)
	}
	put(w, "QUADOBJ\n")
	for e := range p.H.entries() {
		if ctx.Err() != nil {
			break
		}
		if e.row <= e.col {
			writeCard(w, p.Names[e.row], p.Names[e.col], e.value)
		}
	}
	put(w, "ENDATA\n")
	return ctx.Err()
}

// writeBounds writes how [l, u] differs from the default [0, ∞).
func writeBounds(w *bufio.Writer, name string, l, u float64) {
	switch {
	case l == u:
		writeCard(w, "FX bnd", name, l)
		return
	case math.IsInf(l, -1) && math.IsInf(u, 1):
		put(w, " FR bnd "+name+"\n")
	case math.IsInf(l, -1):
		put(w, " MI bnd "+name+"\n")
	case l != 0:
		writeCard(w, "LO bnd", name, l)
	}
	if finite.Is(u) {
		writeCard(w, "UP bnd", name, u)
	}
}

func writeCard(w *bufio.Writer, first, second string, v float64) {
	put(w, " "+first+" "+second+" ")
	writeNumber(w, v, '\n')
}
