package matrix

import (
	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// Dense is a symmetric dense operator. It is safe for concurrent use.
type Dense struct {
	n            int
	data         []float64
	semidefinite bool
	mesh         linop.Mesh
}

// NewDense wraps the n × n entries in data, which must be symmetric and never
// change. See NewSparse for semidefinite.
func NewDense(n int, data []float64, semidefinite bool) *Dense {
	d := &Dense{n: n, data: data, semidefinite: true}
	for i := 0; i < n && d.semidefinite && !semidefinite; i++ {
		d.semidefinite = dominant(data[i*n+i], d.row(i))
	}
	return d
}

func (d *Dense) row(i int) []float64 { return d.data[i*d.n:][:d.n] }

// Data returns the entries by rows.
func (d *Dense) Data() []float64 { return d.data }

// Dim returns the order of H.
func (d *Dense) Dim() int { return d.n }

// Apply sets dst = Hx.
func (d *Dense) Apply(dst, x []float64) { linop.Apply(d, dst, x) }

// Stream returns the fused product on t's threads.
func (d *Dense) Stream(t *team.Team) linop.Stream {
	return streamRows(t, d.n, len(d.data), 1, func(dst, x []float64, lo int) {
		gemm.InnerVec(dst, gemm.Matrix{Data: d.data[lo*d.n:], Stride: d.n}, x)
	})
}

// Semidefinite reports whether H is known to be positive semidefinite.
func (d *Dense) Semidefinite() bool { return d.semidefinite }

// AssumeSemidefinite returns d, declared positive semidefinite.
func (d *Dense) AssumeSemidefinite() *Dense {
	declared := *d
	declared.semidefinite = true
	return &declared
}

// Mesh returns what is known of the nodes.
func (d *Dense) Mesh() linop.Mesh { return d.mesh }

// OnMesh returns d on another mesh.
func (d *Dense) OnMesh(m linop.Mesh) linop.Operator {
	moved := *d
	moved.mesh = m
	return &moved
}

// Diagonal sets dst to the diagonal of H.
func (d *Dense) Diagonal(dst []float64) {
	for i := range dst {
		dst[i] = d.data[i*d.n+i]
	}
}

// Column appends the non-zeros of column j.
func (d *Dense) Column(j int, rows []int, values []float64) ([]int, []float64) {
	for i, v := range d.row(j) {
		if v != 0 {
			rows, values = append(rows, i), append(values, v)
		}
	}
	return rows, values
}
