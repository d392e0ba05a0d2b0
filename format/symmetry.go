package format

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/carom/carom/internal/compute/mem"
	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/operators/linop"
)

// ErrTriangle reports a Hessian with entries on only one side of its diagonal.
// [Options.Triangle] accepts it.
var ErrTriangle = errors.New("only one triangle is filled")

// ErrAsymmetric reports a Hessian whose triangles differ by more than rounding.
// [Options.Symmetrize] accepts it.
var ErrAsymmetric = errors.New("the matrix is not symmetric")

// hessian checks that a is finite and symmetric up to rounding, and makes it
// exactly so. A dense or compressed matrix is changed in place.
func (a *array) hessian(ctx context.Context, opts Options) (*Matrix, error) {
	h, err := a.symmetrised(ctx, opts)
	if err != nil && len(a.Notes) > 0 && !errors.Is(err, ErrTriangle) { // the layout may be the cause
		err = fmt.Errorf("%w (%s)", err, a.Notes[0])
	}
	return h, err
}

func (a *array) symmetrised(ctx context.Context, opts Options) (h *Matrix, err error) {
	if a.Rows != a.Cols {
		return nil, fmt.Errorf("the matrix is %d x %d, and a Hessian must be square", a.Rows, a.Cols)
	}
	if err := a.checkFinite(); err != nil || a.symmetric {
		return &a.Matrix, err
	}
	s := &symmetriser{of: &a.Matrix, opts: opts, triangle: !a.fillsBothTriangles(), tol: a.rounding()}
	if h = &a.Matrix; a.Dense != nil {
		err = s.dense(ctx, h)
	} else {
		h, err = s.sparse(ctx, h)
	}
	if err == nil && s.worst > doubleRounding {
		h.Notes = append(h.Notes, fmt.Sprintf("H was replaced by the mean of it and its transpose, which differ by up to %.1g of an entry's scale", s.worst))
	}
	return h, err
}

const doubleRounding = 1e-10

// rounding returns the relative asymmetry that arithmetic in the file's number
// type explains. For float64 it allows for a computed inverse of condition 10⁶.
func (a *array) rounding() float64 {
	switch {
	case a.floatSize == 2:
		return 2e-3
	case a.floatSize == 4, a.wasSingle():
		return 1e-5
	}
	return doubleRounding
}

// wasSingle reports whether the values were computed as float32: all are of
// that type, and some fraction takes nearly all of its bits, as 0.5 and 7 do not.
func (m *Matrix) wasSingle() (full bool) {
	for e := range m.entries() {
		single := float32(e.value)
		if float64(single) != e.value {
			return false
		}
		full = full || math.Float32bits(single)&0xf != 0 && math.Abs(e.value) < 1<<12
	}
	return full
}

func (m *Matrix) fillsBothTriangles() bool {
	var lower, upper bool
	for e := range m.entries() {
		if e.value != 0 {
			lower, upper = lower || e.row > e.col, upper || e.row < e.col
		}
		if lower && upper {
			return true
		}
	}
	return false
}

type symmetriser struct {
	of       *Matrix
	opts     Options
	triangle bool // one side of the diagonal is all zero
	tol      float64
	worst    float64 // the largest relative difference that was averaged
}

// reconcile returns the one value for hᵢⱼ and hⱼᵢ. The rounding error of an
// inner product is relative to √|hᵢᵢhⱼⱼ| even where the product itself cancels,
// and that measure does not depend on the units of the variables.
func (s *symmetriser) reconcile(i, j int, hij, hji, hii, hjj float64) (float64, error) {
	if s.triangle && s.opts.Triangle {
		return hij + hji, nil
	}
	scale := max(math.Abs(hij), math.Abs(hji), math.Sqrt(math.Abs(hii))*math.Sqrt(math.Abs(hjj)))
	if difference := math.Abs(hij - hji); difference <= s.tol*scale || s.opts.Symmetrize {
		s.worst = max(s.worst, difference/scale)
		return hij/2 + hji/2, nil
	}
	pair := fmt.Sprintf("%v, but %v", entry{i, j, hij}, entry{j, i, hji})
	if s.triangle {
		return 0, fmt.Errorf("%w: %s: %w", ErrAsymmetric, pair, ErrTriangle)
	}
	if hji == 0 {
		i = j
	}
	if s.of.isDiagonalRow(i) { // averaging would be wrong, so this is not ErrAsymmetric
		return 0, fmt.Errorf("the matrix is not symmetric: %s: %s", pair, linop.ReplacedRow(i+1))
	}
	return 0, fmt.Errorf("%w: %s", ErrAsymmetric, pair)
}

func (m *Matrix) isDiagonalRow(i int) (diagonal bool) {
	for e := range m.entries() {
		if e.row == i && e.value != 0 {
			if e.col != i {
				return false
			}
			diagonal = true
		}
	}
	return diagonal
}

func (s *symmetriser) dense(ctx context.Context, m *Matrix) error {
	const band = 32 // rows taken together, so that columns are read by cache lines
	h, n := m.Dense, m.Rows
	for top := 0; top < n && ctx.Err() == nil; top += band {
		for j := top + 1; j < n; j++ {
			for i := top; i < min(top+band, j); i++ {
				if h[i*n+j] == h[j*n+i] {
					continue
				}
				v, err := s.reconcile(i, j, h[i*n+j], h[j*n+i], h[i*n+i], h[j*n+j])
				if err != nil {
					return err
				}
				h[i*n+j], h[j*n+i] = v, v
			}
		}
	}
	return ctx.Err()
}

func (s *symmetriser) sparse(ctx context.Context, m *Matrix) (*Matrix, error) {
	h, err := m.compress()
	if err != nil {
		return nil, err
	}
	if h, err = h.Symmetrise(s.reconcile); err != nil {
		return nil, err
	}
	out := &Matrix{Rows: m.Rows, Cols: m.Cols, RowStart: h.Start, ColIndex: h.Index, Value: h.Value}
	if !s.opts.CSR {
		err = out.expand(false)
	}
	return out, cmp.Or(ctx.Err(), err)
}

// compress returns m in sorted rows. If it is compressed already, they share its storage.
func (m *Matrix) compress() (*sparse.CSR, error) {
	if m.RowStart != nil {
		h := &sparse.CSR{Rows: m.Rows, Cols: m.Cols, Start: m.RowStart, Index: m.ColIndex, Value: m.Value}
		h.Normalise()
		return h, nil
	}
	if err := mem.Check("checking symmetry", 24*float64(len(m.Value))+16*float64(m.Rows)); err != nil {
		return nil, err
	}
	return sparse.FromTriplets(m.Rows, m.Cols, m.Row, m.Col, m.Value), nil
}

// reflect completes a sparse matrix whose format lists each off-diagonal pair
// once, on either side, by adding sign·hᵢⱼ at (j, i). A pair listed on both
// sides could mean the sum or the common value, and is refused.
func (m *Matrix) reflect(sign float64) error {
	if m.fillsBothTriangles() {
		h, err := m.compress()
		if err != nil {
			return err
		}
		for e := range m.entries() {
			if across := h.At(e.col, e.row); e.row != e.col && e.value != 0 && across != 0 {
				return fmt.Errorf("both triangles are listed (%v, and %v)", e, entry{e.col, e.row, across})
			}
		}
	}
	if err := m.reserve(len(m.Value)); err != nil {
		return err
	}
	for k, v := range m.Value {
		if m.Row[k] != m.Col[k] {
			m.add(m.Col[k], m.Row[k], sign*v)
		}
	}
	return nil
}
