package rect

import (
	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
)

// band is the number of columns of AᵀA in one piece of work: a multiple of the
// height of every strip of gemm.
const band = 48

// denseGram stores every entry of AᵀA, zero or not.
type denseGram struct {
	dense
	team      *team.Team
	transpose product   // on the calling goroutine
	column    []float64 // of A
	result    []float64
}

func (d dense) gram(t *team.Team) Gram {
	_, transpose := d.products(team.New(1))
	return &denseGram{d, t, transpose, make([]float64, d.rows), make([]float64, d.cols)}
}

func (g *denseGram) Column(j int, rows []int, values []float64) ([]int, []float64) {
	g.copyColumn(g.column, j)
	g.transpose(g.result, g.column)
	for i := range g.result {
		rows = append(rows, i)
	}
	return rows, append(values, g.result...)
}

func (g *denseGram) Entries() float64 { return float64(g.cols) * float64(g.cols) }

func (g *denseGram) Cost() float64 {
	const perFlop = 0.05
	return (perFlop*float64(g.rows) + gramEntryCost) * g.Entries()
}

func (g *denseGram) Assemble() (*sparse.CSR, error) {
	if err := mem.Check(gramName, sparse.EntryBytes*g.Entries()); err != nil {
		return nil, err
	}
	n := g.cols
	h := &sparse.CSR{Rows: n, Cols: n, Start: make([]int, n+1), Index: mem.Make[int32](n * n), Value: mem.Make[float64](n * n)}
	panel := mem.Make[float64](ceilDiv(n, band) * band * gemm.Depth)
	for first := 0; first < g.rows && g.team.Err() == nil; first += gemm.Depth {
		depth := min(gemm.Depth, g.rows-first)
		g.pack(panel, first, depth)
		g.subtract(gemm.Matrix{Data: h.Value, Stride: n}, panel, depth)
	}
	if err := g.team.Err(); err != nil {
		return nil, err
	}
	g.team.For(n, n, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			h.Start[j+1] = (j + 1) * n
			for i := range n {
				h.Index[j*n+i] = int32(i)
			}
			for i := j; i < n; i++ {
				v := -h.Value[j*n+i]
				h.Value[j*n+i], h.Value[i*n+j] = v, v
			}
		}
	})
	return h, nil
}

// packed returns the part of a panel that holds band b of the columns of A, transposed.
func packed(panel []float64, b int) gemm.Matrix {
	return gemm.Matrix{Data: panel[b*band*gemm.Depth:], Stride: band}
}

// pack copies depth rows of A, from row first on, into panel.
func (g *denseGram) pack(panel []float64, first, depth int) {
	down, across := g.strides()
	g.team.For(g.cols, depth, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			to, from := packed(panel, j/band).Data[j%band:], g.data[first*down+j*across:]
			for i := range depth {
				to[i*band] = from[i*down]
			}
		}
	})
}

// subtract takes PᵀP from the lower triangle of c, for the rows P in panel.
func (g *denseGram) subtract(c gemm.Matrix, panel []float64, depth int) {
	n, bands := g.cols, ceilDiv(g.cols, band)
	g.team.For(bands, n*depth, func(_, lo, hi int) {
		for k := lo; k < hi; k++ {
			j := k / 2 // long and short bands alternate, to even out the threads' work
			if k%2 == 1 {
				j = bands - 1 - j
			}
			for i := j; i < bands; i++ {
				gemm.Sub(c.From(i*band, j*band), packed(panel, i), packed(panel, j), min(band, n-i*band), min(band, n-j*band), depth)
			}
		}
	})
}
