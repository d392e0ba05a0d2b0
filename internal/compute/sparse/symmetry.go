package sparse

import (
	"fmt"
	"slices"
)

// A Reconciler returns the one value for the entry (i, j), which is v and not zero,
// and its mirror image, which differs. It is also told the two diagonal entries.
type Reconciler func(i, j int, v, mirror, diagonalI, diagonalJ float64) (float64, error)

// Symmetrise makes the square matrix a symmetric, and returns it. It works in place
// if each entry has its mirror image, and stops at the first error.
func (a *CSR) Symmetrise(reconcile Reconciler) (*CSR, error) {
	if a.CheckSymmetricPattern() != nil {
		a = a.withMirrorImages()
	}
	diagonal := make([]float64, a.Rows)
	for i := range diagonal {
		diagonal[i] = a.At(i, i)
	}
	matched := slices.Clone(a.Start) // the next entry of each row to meet its mirror image
	for row := range a.Rows {
		for k := matched[row]; k < a.Start[row+1]; k++ {
			i, j := row, int(a.Index[k])
			v, mirror := &a.Value[k], &a.Value[matched[j]]
			if matched[j]++; *v == *mirror {
				continue
			}
			if *v == 0 {
				i, j, v, mirror = j, i, mirror, v
			}
			both, err := reconcile(i, j, *v, *mirror, diagonal[i], diagonal[j])
			if err != nil {
				return nil, err
			}
			*v, *mirror = both, both
		}
	}
	return a, nil
}

// CheckSymmetricPattern returns an error unless each entry has its mirror image.
func (a *CSR) CheckSymmetricPattern() error {
	if a.Rows != a.Cols {
		return fmt.Errorf("the matrix is %d × %d, not square", a.Rows, a.Cols)
	}
	if int64(len(a.Index)) == int64(a.Rows)*int64(a.Rows) {
		return nil
	}
	matched := make([]int32, a.Rows) // in each row, by the rows so far
	for i := range a.Rows {
		index, _ := a.Row(i)
		for _, j := range index {
			row, col := i, int(j)
			if k := a.Start[j] + int(matched[j]); k < a.Start[j+1] {
				if mirror := int(a.Index[k]); mirror == i {
					matched[j]++
					continue
				} else if mirror < i {
					row, col = col, mirror
				}
			}
			return fmt.Errorf("entry (%d, %d) is stored but (%d, %d) is not", row, col, col, row)
		}
	}
	return nil
}

// withMirrorImages returns the square matrix a with a zero stored wherever an
// entry lacks its mirror image.
func (a *CSR) withMirrorImages() *CSR {
	both := bucketed(a.Rows, a.Cols, 2*len(a.Value), func(put func(i, j int, v float64)) {
		for i := range a.Rows {
			index, value := a.Row(i)
			for k, j := range index {
				put(i, int(j), value[k])
				put(int(j), i, 0)
			}
		}
	})
	both.Normalise()
	return both
}
