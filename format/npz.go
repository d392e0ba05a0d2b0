package format

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
)

// An archive is an .npz file: a zip file of .npy arrays. Reading an array
// removes it from members, so that what is left over can be reported.
type archive struct {
	ctx     context.Context
	members map[string]*zip.File
	most    float64 // an upper bound on the size of a member
}

func openArchive(in *input) (*archive, error) {
	file := in.file
	if file == nil { // the directory of a zip file is at its end
		var err error
		if file, err = inMemory(in); err != nil {
			return nil, err
		}
	}
	r, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the archive is truncated or damaged: %w", err)
	}
	z := &archive{in.ctx, map[string]*zip.File{}, maxDeflate * float64(file.Size())}
	for _, f := range r.File {
		name, ok := strings.CutSuffix(f.Name, ".npy")
		switch {
		case f.Name == "[Content_Types].xml" || f.Name == "mimetype" || strings.HasPrefix(f.Name, "xl/") || strings.HasPrefix(f.Name, "_rels/"):
			return nil, errors.New(workbookAdvice)
		case !ok:
			return nil, fmt.Errorf("%.40q in the archive is not a NumPy array: unpack the archive", f.Name)
		case z.has(name):
			return nil, fmt.Errorf("the archive holds %.40q twice", name)
		}
		z.members[name] = f
	}
	return z, nil
}

func inMemory(r io.Reader) (*io.SectionReader, error) {
	var b bytes.Buffer
	for {
		if err := mem.Check("a piped or gzipped archive", 2*float64(b.Len())); err != nil {
			return nil, err
		}
		if n, err := b.ReadFrom(io.LimitReader(r, int64(b.Len()+bufferSize))); err != nil || n == 0 {
			return io.NewSectionReader(bytes.NewReader(b.Bytes()), 0, int64(b.Len())), err
		}
	}
}

func (z *archive) has(name string) bool { return z.members[name] != nil }

func (z *archive) names() []string { return slices.Sorted(maps.Keys(z.members)) }

// take passes the array of that name to read, and names it in any error.
func (z *archive) take(name string, read func(*input) error) error {
	f := z.members[name]
	if f == nil {
		return fmt.Errorf("the archive has no array %s, only %q", name, z.names())
	}
	delete(z.members, name)
	r, err := f.Open()
	if err == nil {
		defer r.Close()
		in := &input{ctx: z.ctx, most: min(z.most, float64(f.UncompressedSize64))}
		in.attach(r)
		err = read(in)
	}
	if err != nil {
		return fmt.Errorf("array %s: %w", name, err)
	}
	return nil
}

func (z *archive) array(name string) (a *array, err error) {
	err = z.take(name, func(in *input) error {
		a, err = readNPY(in)
		return err
	})
	return a, err
}

// vector reads the first of the names that the archive has. If it has none, or
// the array is a scalar, the one value is repeated n times.
func (z *archive) vector(n int, missing float64, names ...string) ([]float64, error) {
	v := []float64{missing}
	if k := slices.IndexFunc(names, z.has); k >= 0 {
		a, err := z.array(names[k])
		if err != nil {
			return nil, err
		}
		if v, err = a.vector(); err != nil {
			return nil, fmt.Errorf("array %s: %w", names[k], err)
		}
		if len(v) != 1 && len(v) != n {
			return nil, fmt.Errorf("sizes differ: array %s has %d values, where %d are needed", names[k], len(v), n)
		}
	}
	if len(v) == n {
		return v, nil
	}
	return slices.Repeat(v, n), nil
}

// readNPZ reads an archive of one array, or one sparse matrix.
func readNPZ(in *input) (*array, error) {
	z, err := openArchive(in)
	if err != nil {
		return nil, err
	}
	all := z.names()
	if len(all) == 1 {
		return z.array(all[0])
	}
	if z.isSparse() {
		if a, err := z.sparse(); err != nil || len(z.members) == 0 {
			return a, err
		}
	}
	return nil, fmt.Errorf("the archive holds the arrays %q, where one matrix or vector is needed", all)
}

// readNPZProblem reads an archive of H, c and optionally l, u and constant. In
// place of H it may have the arrays of a sparse matrix.
func readNPZProblem(in *input, opts Options) (*Problem, error) {
	z, err := openArchive(in)
	if err != nil {
		return nil, err
	}
	if !z.has("c") || !z.has("H") && !z.isSparse() {
		return nil, fmt.Errorf("a problem needs the arrays H and c, and the archive holds %q", z.names())
	}
	p := &Problem{}
	if p.H, err = z.hessian(opts); err != nil {
		return nil, err
	}
	n := p.H.Rows
	if err := mem.Check("the problem", 24*float64(n)); err != nil {
		return nil, err
	}
	if p.C, err = z.vector(n, 0, "c"); err != nil {
		return nil, err
	}
	if p.Lower, err = z.vector(n, math.Inf(-1), "l", "lb", "lower"); err != nil {
		return nil, err
	}
	if p.Upper, err = z.vector(n, math.Inf(1), "u", "ub", "upper"); err != nil {
		return nil, err
	}
	constant, err := z.vector(1, 0, "constant")
	if err != nil {
		return nil, err
	}
	p.Constant = constant[0]
	if err := z.structure(p); err != nil {
		return nil, err
	}
	if len(z.members) > 0 {
		return nil, fmt.Errorf("the arrays %q are not part of a problem, which has H, c, l, u, constant, grid, components, coords and semidefinite, but no general constraints", z.names())
	}
	return p, nil
}

// structure reads what the archive says of the unknowns. A sparse H has taken
// the name shape for itself, so grid is another.
func (z *archive) structure(p *Problem) (err error) {
	if p.Shape, err = z.counts(3, "grid", "shape"); err != nil {
		return err
	}
	components, err := z.counts(1, "components")
	if err != nil {
		return err
	}
	if components != nil {
		p.Components = components[0]
	}
	if z.has("coords") {
		a, err := z.array("coords")
		if err != nil {
			return err
		}
		if p.Coords, err = &a.Matrix, a.checkFinite(); err != nil {
			return fmt.Errorf("array coords: %w", err)
		}
	}
	declared, err := z.vector(1, 0, "semidefinite")
	if err != nil {
		return err
	}
	if p.Semidefinite = declared[0] == 1; !p.Semidefinite && declared[0] != 0 {
		return fmt.Errorf("array semidefinite is %v, not true or false", declared[0])
	}
	return nil
}

// counts reads a few positive whole numbers from the first of the names that
// the archive has. It returns nil if it has none.
func (z *archive) counts(most int, names ...string) (counts []int, err error) {
	k := slices.IndexFunc(names, z.has)
	if k < 0 {
		return nil, nil
	}
	a, err := z.array(names[k])
	if err != nil {
		return nil, err
	}
	if len(a.Dense) > most {
		return nil, fmt.Errorf("array %s has %d values, and the limit is %d", names[k], len(a.Dense), most)
	}
	for _, v := range a.Dense {
		if !(v >= 1 && v <= math.MaxInt32) || v != math.Trunc(v) {
			return nil, fmt.Errorf("array %s: %v is not a positive whole number below 2^31", names[k], v)
		}
		counts = append(counts, int(v))
	}
	return counts, nil
}

func (z *archive) hessian(opts Options) (h *Matrix, err error) {
	var a *array
	if z.has("H") {
		a, err = z.array("H")
	} else {
		a, err = z.sparse()
	}
	if err != nil {
		return nil, err
	}
	if h, err = a.hessian(z.ctx, opts); err != nil {
		return nil, fmt.Errorf("array H: %w", err)
	}
	return h, nil
}
