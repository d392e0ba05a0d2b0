package rect

import (
	"math"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/kernel"
)

// stored is a form that can copy out its entries without a product.
type stored interface {
	copyColumn(dst []float64, j int)
	copyRows(dst gemm.Matrix, lo, hi int)
}

// Column sets dst to column j of A. Unless A stores its entries, that takes a product.
func (b *Bound) Column(dst []float64, j int) {
	if s, ok := b.form.(stored); ok {
		s.copyColumn(dst, j)
		return
	}
	if b.unit == nil {
		b.unit = make([]float64, b.cols)
	}
	b.unit[j] = 1
	b.Apply(dst, b.unit)
	b.unit[j] = 0
}

// Rows returns a function that sets dst to rows lo to hi−1 of A, and is safe for
// concurrent use; or nil, unless A stores its entries.
func (b *Bound) Rows() func(dst gemm.Matrix, lo, hi int) {
	if s, ok := b.form.(stored); ok {
		return s.copyRows
	}
	return nil
}

// ColumnNorms returns the length of each column of A. If that is not cheap to
// find it is estimated, from products with random vectors.
func (b *Bound) ColumnNorms() []float64 {
	norms := make([]float64, b.cols)
	if !b.ColumnSquares(norms) {
		const probes = 8
		image := kernel.NewSpace(b.team, b.rows)
		y, aty := image.Borrow(), make([]float64, b.cols)
		for probe := range probes {
			image.Noise(y, probe)
			b.ApplyTranspose(aty, y)
			weight := float64(b.rows) / (probes * image.Dot(y, y))
			for j, v := range aty {
				norms[j] += weight * v * v
			}
		}
	}
	for j, squares := range norms {
		norms[j] = math.Sqrt(squares)
	}
	return norms
}

func (d dense) copyColumn(dst []float64, j int) {
	if d.tall() {
		copy(dst, d.line(j))
		return
	}
	for i := range dst {
		dst[i] = d.data[i*d.cols+j]
	}
}

func (d dense) copyRows(dst gemm.Matrix, lo, hi int) {
	if !d.tall() {
		gemm.Transpose(dst, d.matrix().From(0, lo), hi-lo, d.cols)
		return
	}
	for j := range d.cols {
		copy(dst.Column(j, hi-lo), d.line(j)[lo:])
	}
}

func (c compressed) copyColumn(dst []float64, j int) {
	clear(dst)
	index, value := c.at.Row(j)
	for k, i := range index {
		dst[i] = value[k]
	}
}

func (c compressed) copyRows(dst gemm.Matrix, lo, hi int) {
	for j := range c.a.Cols {
		clear(dst.Column(j, hi-lo))
	}
	for i := lo; i < hi; i++ {
		index, value := c.a.Row(i)
		for k, j := range index {
			dst.Data[i-lo+int(j)*dst.Stride] = value[k]
		}
	}
}
