package format

import (
	"context"
	"errors"
)

// Options say how to take a Hessian. The zero value takes it as it stands.
type Options struct {
	// Triangle accepts a matrix of which only the upper or only the lower
	// triangle is filled, and mirrors it. Without it that is [ErrTriangle].
	Triangle bool
	// Symmetrize takes (H + Hᵀ)/2, which has the same xᵀHx, for a matrix whose
	// two triangles differ by more than rounding. Without it that is [ErrAsymmetric].
	Symmetrize bool
	// CSR allows the reader to return a sparse matrix in compressed sparse rows, which
	// take half the memory of triplets and keep any zeros that the file stores. Some
	// formats give triplets anyway, so test whether [Matrix.RowStart] is nil.
	CSR bool
}

// ReadProblem reads a QPS or MPS file, or a NumPy archive of H, c, l and u.
// H is made symmetric as by [ReadHessian].
func ReadProblem(ctx context.Context, path string, opts Options) (*Problem, error) {
	return readFile(ctx, path, func(in *input) (*Problem, error) { return in.problem(opts) })
}

// ReadMatrix reads a matrix of finite numbers from a Matrix Market, NumPy,
// SciPy, text or CSV file. A one-dimensional array is a column.
func ReadMatrix(ctx context.Context, path string) (*Matrix, error) {
	return Layout{}.ReadMatrix(ctx, path)
}

// ReadHessian is [ReadMatrix] for a matrix that must be square and symmetric.
// Two entries that differ only by rounding, at the precision of the file's
// number type, are replaced by their mean, so the result is exactly symmetric.
func ReadHessian(ctx context.Context, path string, opts Options) (*Matrix, error) {
	return Layout{}.ReadHessian(ctx, path, opts)
}

// ReadVector reads one row or column from a file that [ReadMatrix] takes, or X
// from any file of [WriteSolution]. Values may be infinite, but not NaN.
// To learn which rows or columns of a table were skipped, use [Layout.ReadVectors].
func ReadVector(ctx context.Context, path string) ([]float64, error) {
	return readFile(ctx, path, func(in *input) ([]float64, error) {
		a, err := in.array(Layout{}, asVectors)
		if err != nil {
			return nil, err
		}
		return a.vector()
	})
}

// An array is a matrix with what its file says about it.
type array struct {
	Matrix
	floatSize int  // bytes of the stored floating-point type, if it has one
	symmetric bool // by construction
}

func (in *input) problem(opts Options) (p *Problem, err error) {
	switch in.kind {
	case zipKind:
		p, err = readNPZProblem(in, opts)
	case qpsKind, textKind:
		p, err = readQPS(in, opts)
	default:
		err = errors.New("this is one matrix or vector: a whole problem is a QPS or MPS file, or an .npz archive of H, c, l and u")
	}
	if err != nil {
		return nil, err
	}
	return p, p.check()
}

// array reads one matrix.
func (in *input) array(layout Layout, as role) (*array, error) {
	if in.kind != textKind && len(layout.Columns)+len(layout.Targets) > 0 {
		return nil, errors.New("columns can be chosen only from a text or CSV file")
	}
	switch in.kind {
	case npyKind:
		return readNPY(in)
	case zipKind:
		return readNPZ(in)
	case marketKind:
		return readMarket(in)
	case vtkKind:
		return readVTI(in)
	case qpsKind:
		return nil, errors.New("this is a whole problem in QPS or MPS format, where one matrix or vector is needed")
	}
	return readTable(in, layout, as)
}
