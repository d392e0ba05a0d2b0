package operator

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/operators/rect"
)

// A Rectangular is a matrix A of any shape, known by its products and those of
// its transpose. [CheckAdjoint] tests that the two agree.
//
// Each product must set every element of dst, whatever dst held, and neither
// change nor keep its other argument. The two do not overlap. A solve makes its
// calls from one goroutine at a time.
//
// The forms that this package builds from data hold a copy of it, run on all
// cores, give the same bits on any number, and are safe for concurrent use.
type Rectangular interface {
	// Dims returns the size of A.
	Dims() (rows, cols int)
	// Apply sets dst = Ax, where x has cols elements and dst has rows.
	Apply(dst, x []float64)
	// ApplyTranspose sets dst = Aᵀy, where y has rows elements and dst has cols.
	ApplyTranspose(dst, y []float64)
}

// RectangularFunc returns the rows × cols operator whose Apply is apply and
// whose ApplyTranspose is transpose. It returns nil if either is nil.
func RectangularFunc(rows, cols int, apply, transpose func(dst, x []float64)) Rectangular {
	if apply == nil || transpose == nil {
		return nil
	}
	return &functionPair{rows, cols, apply, transpose}
}

type functionPair struct {
	rows, cols       int
	apply, transpose func(dst, x []float64)
}

func (f *functionPair) Dims() (rows, cols int)          { return f.rows, f.cols }
func (f *functionPair) Apply(dst, x []float64)          { f.apply(dst, x) }
func (f *functionPair) ApplyTranspose(dst, y []float64) { f.transpose(dst, y) }

// NewSparseRectangular returns the m × n matrix with values[k] in row rows[k]
// and column cols[k], counted from zero. Repeated entries add up.
func NewSparseRectangular(m, n int, rows, cols []int, values []float64) (Rectangular, error) {
	// Each row and column takes an offset, however few the entries.
	if err := mem.Check(fmt.Sprintf("a sparse %d × %d matrix", m, n), 8*(float64(m)+2*float64(n))); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	a, err := fromTriplets(m, n, rows, cols, values)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return rect.NewSparse(a), nil
}

// FromMatrix returns a dense copy of a gonum matrix.
func FromMatrix(a mat.Matrix) (Rectangular, error) {
	if a == nil {
		return nil, errors.New("operator: the matrix is nil")
	}
	m, n := a.Dims()
	if min(m, n) < 1 {
		return nil, fmt.Errorf("operator: the matrix is empty: it is %d × %d", m, n)
	}
	err := mem.Check(fmt.Sprintf("a dense %d × %d matrix", m, n), 8*float64(m)*float64(n))
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	dense := rect.NewDense(m, n, func(i, j int) float64 {
		v := a.At(i, j)
		if !finite.Is(v) && err == nil {
			err = fmt.Errorf("operator: entry (%d, %d) = %v is not finite", i, j, v)
		}
		return v
	})
	if err != nil {
		return nil, err
	}
	return dense, nil
}

// Kronecker returns A ⊗ B without forming it. On an image stored by rows, B acts
// along each row and A along each column: B has the axis that varies fastest.
//
// A factor that is not of this package is called from one goroutine at a time,
// and the result is safe for concurrent use only if that factor is.
func Kronecker(a, b Rectangular) (Rectangular, error) {
	if err := cmp.Or(checkDims("A", a), checkDims("B", b)); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	product, err := rect.NewKronecker(a, b)
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	return product, nil
}

func checkDims(name string, a Rectangular) error {
	if a == nil {
		return fmt.Errorf("%s is nil", name)
	}
	if m, n := a.Dims(); min(m, n) < 1 {
		return fmt.Errorf("%s is empty: it is %d × %d", name, m, n)
	}
	return nil
}
