package matrix

import (
	"github.com/carom/carom/internal/compute/block"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/linop"
)

// Sparse is a symmetric sparse operator. It is safe for concurrent use.
type Sparse struct {
	a            *sparse.CSR
	semidefinite bool
	mesh         linop.Mesh
	blocks       *block.Matrix // a, for products
}

// NewSparse wraps a, which must be symmetric and never change. Semidefinite
// declares it positive semidefinite; diagonal dominance is found without that.
func NewSparse(a *sparse.CSR, semidefinite bool) *Sparse {
	all := true
	for i := 0; i < a.Rows && all && !semidefinite; i++ {
		_, row := a.Row(i)
		all = dominant(a.At(i, i), row)
	}
	return &Sparse{a: a, semidefinite: all, blocks: block.Widest(a)}
}

// CSR returns the entries.
func (s *Sparse) CSR() *sparse.CSR { return s.a }

// Dim returns the order of H.
func (s *Sparse) Dim() int { return s.a.Rows }

// Apply sets dst = Hx.
func (s *Sparse) Apply(dst, x []float64) { linop.Apply(s, dst, x) }

// Stream returns the fused product on t's threads.
func (s *Sparse) Stream(t *team.Team) linop.Stream {
	return streamRows(t, s.a.Rows, len(s.a.Value), s.blocks.R, s.blocks.MulRows)
}

// Semidefinite reports whether H is known to be positive semidefinite.
func (s *Sparse) Semidefinite() bool { return s.semidefinite }

// AssumeSemidefinite returns s, declared positive semidefinite.
func (s *Sparse) AssumeSemidefinite() *Sparse {
	declared := *s
	declared.semidefinite = true
	return &declared
}

// Mesh returns what is known of the nodes.
func (s *Sparse) Mesh() linop.Mesh { return s.mesh }

// OnMesh returns s on another mesh.
func (s *Sparse) OnMesh(m linop.Mesh) linop.Operator {
	moved := *s
	moved.mesh = m
	return &moved
}

// Diagonal sets dst to the diagonal of H.
func (s *Sparse) Diagonal(dst []float64) {
	for i := range dst {
		dst[i] = s.a.At(i, i)
	}
}

// Column appends the stored entries of column j.
func (s *Sparse) Column(j int, rows []int, values []float64) ([]int, []float64) {
	index, value := s.a.Row(j)
	for _, i := range index {
		rows = append(rows, int(i))
	}
	return rows, append(values, value...)
}
