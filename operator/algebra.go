package operator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/finite"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/convolution"
	"github.com/carom/carom/internal/operators/grid"
	"github.com/carom/carom/internal/operators/linop"
	"github.com/carom/carom/internal/operators/matrix"
)

// Sum returns the sum of the terms, with each capability that all of them have.
//
// Stencils on one grid give a [Stencil], and other terms with columns a
// [Matrix]; both hold a copy of the entries. Symmetric convolutions on one grid
// give another. Any other sum calls its terms for each product, and is not safe
// for concurrent use.
func Sum(terms ...Operator) (Operator, error) {
	if len(terms) == 0 {
		return nil, errors.New("operator: a sum needs a term")
	}
	return combination{terms: terms, scale: 1}.build()
}

// Scale returns a·H, with H's capabilities, as for [Sum].
func Scale(a float64, h Operator) (Operator, error) {
	if !finite.Is(a) {
		return nil, fmt.Errorf("operator: the factor %v is not finite", a)
	}
	return combination{terms: []Operator{h}, scale: a}.build()
}

// AddDiagonal returns H + diag(d), with H's capabilities, as for [Sum]. If d is
// one value, it is added all along the diagonal.
func AddDiagonal(h Operator, d ...float64) (Operator, error) {
	if err := finite.Check("d", d); err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	if h != nil && len(d) != 1 && len(d) != h.Dim() {
		return nil, fmt.Errorf("operator: len(d) = %d, want 1 or %d", len(d), h.Dim())
	}
	return combination{terms: []Operator{h}, scale: 1, diagonal: slices.Clone(d)}.build()
}

// AssumeSemidefinite returns H, with its capabilities as for [Sum], declared to
// be positive semidefinite. A solver believes this; [Check] tests it.
func AssumeSemidefinite(h Operator) (Operator, error) {
	if s, ok := h.(*grid.Stencil); ok { // which ranks may share
		return s.AssumeSemidefinite(), nil
	}
	return combination{terms: []Operator{h}, scale: 1, declared: true}.build()
}

var errOverflow = errors.New("operator: an entry of the result overflows")

// A combination is scale·Σ terms + diag(diagonal).
type combination struct {
	terms    []Operator
	scale    float64
	diagonal []float64 // none, one value, or n
	declared bool      // semidefinite
	mesh     linop.Mesh
}

func (c combination) build() (Operator, error) {
	c.terms = slices.Clone(c.terms)
	for k, h := range c.terms {
		if h == nil {
			return nil, fmt.Errorf("operator: term %d is nil", k)
		}
		if linop.NetworkOf(h) != nil {
			return nil, errDistributed
		}
		if n := c.terms[0].Dim(); h.Dim() != n {
			return nil, fmt.Errorf("operator: term %d has %d variables, but term 0 has %d", k, h.Dim(), n)
		}
		if h.Dim() < 1 {
			return nil, fmt.Errorf("operator: H.Dim() = %d: there are no variables", h.Dim())
		}
		if !c.mesh.Known() {
			c.mesh = linop.MeshOf(h)
		}
		if g, ok := h.(HasGrid); ok {
			s, err := OnGridContext(context.Background(), h, Grid{Shape: g.Shape()})
			if err != nil {
				return nil, err
			}
			c.terms[k] = s
		}
	}
	c.declared = c.declared || c.scale >= 0 &&
		!slices.ContainsFunc(c.diagonal, func(d float64) bool { return d < 0 }) &&
		!slices.ContainsFunc(c.terms, func(h Operator) bool { return !semidefinite(h) })

	h, err := c.combine()
	if m, ok := h.(linop.Meshable); ok && c.mesh.Known() {
		return m.OnMesh(c.mesh), nil
	}
	return h, err
}

// combine returns the operator of the most capable type that holds every term.
func (c combination) combine() (Operator, error) {
	if h := c.unchanged(); h != nil {
		return h, nil
	}
	if all[*convolution.Operator](c.terms) {
		if h, err := c.convolution(); err != nil {
			return nil, err
		} else if h != nil {
			return h, nil
		}
	}
	switch {
	case all[*grid.Stencil](c.terms) && c.oneGrid():
		return c.stencil()
	case all[grid.Operator](c.terms) && c.oneGrid():
		return c.probed()
	case all[*matrix.Dense](c.terms):
		return c.dense()
	case all[HasColumns](c.terms):
		return c.sparse()
	}
	f := &meshFunction{*c.function(), c.mesh}
	if all[HasDiagonal](c.terms) {
		return &diagonalFunction{f, c}, nil
	}
	return f, nil
}

// unchanged returns the only term, sharing its entries, if it is a matrix and
// they stay as they are. Otherwise it returns nil.
func (c combination) unchanged() Operator {
	if len(c.terms) > 1 || c.scale != 1 || len(c.diagonal) > 0 {
		return nil
	}
	switch h := c.terms[0].(type) {
	case *matrix.Sparse:
		return declare(h, c.declared)
	case *matrix.Dense:
		return declare(h, c.declared)
	case *grid.Stencil:
		return declare(h, c.declared)
	case *grid.Function:
		return declare(h, c.declared)
	}
	return nil
}

func declare[T interface{ AssumeSemidefinite() T }](h T, semidefinite bool) T {
	if semidefinite {
		return h.AssumeSemidefinite()
	}
	return h
}

func all[T Operator](terms []Operator) bool {
	return !slices.ContainsFunc(terms, func(h Operator) bool {
		_, ok := h.(T)
		return !ok
	})
}

// added returns what the combination adds to diagonal entry i.
func (c combination) added(i int) float64 {
	if len(c.diagonal) == 0 {
		return 0
	}
	return c.diagonal[min(i, len(c.diagonal)-1)]
}

func (c combination) oneGrid() bool {
	shape := c.terms[0].(HasGrid).Shape()
	return !slices.ContainsFunc(c.terms, func(h Operator) bool { return !slices.Equal(h.(HasGrid).Shape(), shape) })
}

func (c combination) stencil() (Operator, error) {
	t, g := team.New(0), c.terms[0].(*grid.Stencil).Geometry()
	var terms []*grid.Stencil
	for _, h := range c.terms {
		s := h.(*grid.Stencil)
		if terms = append(terms, s); s.Geometry().Periodic != g.Periodic { // probing sorts the seams out
			return onGrid(context.Background(), c.function(), Grid(g), false)
		}
	}
	scales := slices.Repeat([]float64{c.scale}, len(terms))
	if len(c.diagonal) > 0 {
		terms, scales = append(terms, grid.NewDiagonal(t, g, c.diagonal)), append(scales, 1)
	}
	s := grid.Combine(t, scales, terms)
	if s == nil {
		return nil, errOverflow
	}
	return declare(s, c.declared), nil
}

// probed returns the combination of operators on one grid, some of which are functions.
func (c combination) probed() (Operator, error) {
	return OnGridContext(context.Background(), c.function(), Grid(c.terms[0].(grid.Operator).Geometry()))
}

func (c combination) function() *function {
	return &function{n: c.terms[0].Dim(), apply: c.apply(), semidefinite: c.declared}
}

func (c combination) dense() (Operator, error) {
	n := c.terms[0].Dim()
	data := make([]float64, n*n)
	for _, h := range c.terms {
		floats.AddScaled(data, c.scale, h.(*matrix.Dense).Data())
	}
	for i := range n {
		data[i*n+i] += c.added(i)
	}
	if finite.FirstNot(data) >= 0 {
		return nil, errOverflow
	}
	return matrix.NewDense(n, data, c.declared), nil
}

func (c combination) sparse() (Operator, error) {
	n := c.terms[0].Dim()
	var rows, cols []int
	var values []float64
	for _, h := range c.terms {
		a, err := linop.Assemble(h.(HasColumns), n)
		if err != nil {
			return nil, fmt.Errorf("operator: %w", err)
		}
		for i := range n {
			index, value := a.Row(i)
			for k, j := range index {
				rows, cols, values = append(rows, i), append(cols, int(j)), append(values, c.scale*value[k])
			}
		}
	}
	for i := 0; i < n && len(c.diagonal) > 0; i++ {
		rows, cols, values = append(rows, i), append(cols, i), append(values, c.added(i))
	}
	a, err := symmetrise(sparse.FromTriplets(n, n, rows, cols, values))
	if err != nil {
		return nil, fmt.Errorf("operator: %w", err)
	}
	if finite.FirstNot(a.Value) >= 0 {
		return nil, errOverflow
	}
	return matrix.NewSparse(a, c.declared), nil
}

func (c combination) apply() func(dst, x []float64) {
	var term []float64
	if len(c.terms) > 1 {
		term = make([]float64, c.terms[0].Dim())
	}
	return func(dst, x []float64) {
		c.terms[0].Apply(dst, x)
		for _, h := range c.terms[1:] {
			h.Apply(term, x)
			floats.Add(dst, term)
		}
		if c.scale != 1 {
			floats.Scale(c.scale, dst)
		}
		for i := 0; i < len(x) && len(c.diagonal) > 0; i++ {
			dst[i] += c.added(i) * x[i]
		}
	}
}

type meshFunction struct {
	function
	mesh linop.Mesh
}

func (f *meshFunction) Mesh() linop.Mesh { return f.mesh }

type diagonalFunction struct {
	*meshFunction
	combination
}

func (f *diagonalFunction) Diagonal(dst []float64) {
	for i := range dst {
		dst[i] = f.added(i)
	}
	term := make([]float64, len(dst))
	for _, h := range f.terms {
		h.(HasDiagonal).Diagonal(term)
		floats.AddScaled(dst, f.scale, term)
	}
}
