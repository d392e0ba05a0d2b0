// Package recovery finds the entries of a sparse symmetric operator from its
// products alone, with no pattern and in any numbering.
//
// The columns are dealt at random into buckets. Each bucket gets one product
// with random weights s, and one with s times a label that tells its columns
// apart. A row that meets just one column of a bucket shows that label as the
// ratio of the two results, and then the entry's value. Symmetry gives the
// mirror entry. Taking both out of the results of other deals leaves more rows
// that meet just one column, and so on: each row is an invertible Bloom lookup
// table. Deals are added until the entries explain the products with two random
// vectors, from which nothing is read.
package recovery

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/carom/carom/internal/compute/kernel"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/linop"
)

// ErrNotSparse is wrapped by the error for an operator that cannot be recovered.
var ErrNotSparse = errors.New("H is not sparse enough to be recovered from its products")

// An Operator is a symmetric H on one rank.
type Operator struct {
	Space *kernel.Space
	// Units holds, as a vector or a tile, roughly the root of each |Hᵢᵢ|. It scales
	// the probes, so that a strong column does not hide a weak one.
	Units []float64
	// Apply sets dst = Hx. An error ends the work.
	Apply func(dst, x []float64) error

	// background is the size, relative to a row's, of a dense term that counts as noise.
	background float64
}

// Of returns the Operator whose products are b's, and are counted there.
func Of(b *linop.Bound) Operator {
	return Operator{Space: b.Space, Units: b.Units, Apply: func(dst, x []float64) error {
		b.Apply(dst, x)
		return b.Err
	}}
}

// scaled sets dst = W⁻¹HW⁻¹x, where W holds the units, and leaves W⁻¹x in x.
func (h Operator) scaled(dst, x []float64) error {
	if err := h.Space.Team.Err(); err != nil {
		return err
	}
	h.Space.Divide(x, x, h.Units)
	err := h.Apply(dst, x)
	h.Space.Divide(dst, dst, h.Units)
	return err
}

// task names the work in an error about memory.
const task = "recovering H from its products"

// maxRowLength is the most entries that the typical row of a local operator has.
const maxRowLength = 1000

// RowLength estimates the number of entries in a row from one product with a
// few unit vectors. If that reaches too many rows, a second product with one
// other unit vector tells a dense operator from a dense column.
func (h Operator) RowLength() (float64, error) {
	// visible is the share of the largest response that stands out from the noise
	// of single precision.
	const visible = 1e-5
	space, n := h.Space, h.Space.Len()
	x, y := space.Borrow(), space.Borrow()
	defer space.Return(x, y)
	random, reached := rand.New(rand.NewPCG(1, 1)), 0
	for _, columns := range [...]int{min(1+n/500, 32), 1} {
		space.Fill(x, 0)
		for range columns {
			x[random.IntN(n)] = 1 + random.Float64()
		}
		if err := h.scaled(y, x); err != nil {
			return 0, err
		}
		largest, _, _ := space.Summarise(y, 0)
		reached = 0
		for _, v := range y {
			if math.Abs(v) > visible*largest {
				reached++
			}
		}
		if reached <= min(n/3, columns*maxRowLength) {
			return max(float64(reached)/float64(columns), 1), nil
		}
	}
	return 0, fmt.Errorf("%w: a column has %d entries in %d rows", ErrNotSparse, reached, n)
}

// Products returns about how many products Recover takes, if they are exact
// and rows have this length.
func Products(rowLength float64) float64 { return 2*rowLength + 25 }

// Bytes returns about how much memory Recover takes for n rows of this length.
func Bytes(n int, rowLength float64) float64 {
	const perRow = 100 // a few vectors, and the row's own record
	return float64(n) * (perRow + 8*Products(rowLength) + entryBytes*float64(room(rowLength)) + sparse.EntryBytes*rowLength)
}

// A Matrix holds recovered entries.
type Matrix struct {
	*sparse.CSR
	// Noise is the typical error of a product, relative to the size of its row.
	Noise float64
	// Unfinished counts the rows whose entries do not explain the products. The
	// size of what is missing from such a row has been added to its diagonal.
	Unfinished int

	colouring *colouring // made by the first Reread
}

// Recover returns the entries of H, given the estimate from RowLength. It fails
// if they would not fit in memory, or if they leave much of H unexplained.
func (h Operator) Recover(rowLength float64) (*Matrix, error) {
	n := h.Space.Len()
	if n > sparse.MaxDim {
		return nil, fmt.Errorf("%w: %d unknowns are more than a sparse matrix can index", ErrNotSparse, n)
	}
	if err := mem.Check(task, Bytes(n, rowLength)); err != nil {
		return nil, err
	}
	w, err := newVerifier(h)
	defer w.release()
	if err != nil {
		return nil, err
	}
	d := newDecoder(h, w, rowLength)
	left, err := d.run(rowLength)
	if err != nil {
		return nil, err
	}
	if left.rows > n/10 && left.misfit > usableMisfit {
		return nil, fmt.Errorf("%w: %d of its %d rows remain unexplained", ErrNotSparse, left.rows, n)
	}
	return &Matrix{CSR: d.matrix(), Noise: w.noise, Unfinished: left.rows}, nil
}

// usableMisfit is the error, relative to the size of a row, up to which entries
// still make a preconditioner.
const usableMisfit = 1e-2
