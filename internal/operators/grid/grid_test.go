package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/testkit"
)

// drawStencil returns a diagonally dominant stencil of any supported kind, and
// its matrix assembled from the definition of a Coupling.
func drawStencil(t *rapid.T) (*Stencil, *mat.Dense) {
	dims := rapid.IntRange(1, 3).Draw(t, "dims")
	radius := rapid.IntRange(1, 2).Draw(t, "radius")
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	g, size := Geometry{}, [3]int{1, 1, 1}
	for a := range dims {
		size[a] = rapid.IntRange(1, []int{200, 19, 7}[dims-1]).Draw(t, "size")
		g.Shape = append(g.Shape, size[a])
		g.Periodic[a] = size[a] > 2*radius && rapid.Bool().Draw(t, "periodic")
	}
	n, varying := g.Nodes(), rapid.IntRange(0, dims).Draw(t, "varying axes")
	length := Geometry{Shape: g.Shape[:varying]}.Nodes()
	couplings := []Coupling{{Offset: Offset{}, Values: []float64{25}}}
	for k := range 10 {
		var o Offset
		if k < dims {
			o[k] = 1
		}
		for a := 0; k >= dims && a < dims; a++ {
			o[a] = rng.IntN(2*radius+1) - radius
		}
		values := make([]float64, length)
		for i := range values {
			values[i] = -rng.Float64()
		}
		couplings = append(couplings, Coupling{Offset: o, Values: values})
	}

	h := mat.NewDense(n, n, nil)
	for i := range n {
		for _, c := range couplings {
			j, inside, rest, stride := 0, true, i, 1
			for a, m := range size {
				p := rest%m + c.Offset[a]
				inside = inside && (g.Periodic[a] || 0 <= p && p < m)
				j, rest, stride = j+(p+2*m)%m*stride, rest/m, stride*m
			}
			if inside {
				h.Set(i, j, h.At(i, j)+c.Values[i%len(c.Values)])
				h.Set(j, i, h.At(i, j))
			}
		}
	}
	return New(team.New(1), g, couplings), h
}

// dense returns the matrix of a linear map from cols to rows values.
func dense(rows, cols int, apply func(dst, x []float64)) *mat.Dense {
	a, e, column := mat.NewDense(rows, cols, nil), make([]float64, cols), make([]float64, rows)
	for j := range cols {
		e[j] = 1
		apply(column, e)
		a.SetCol(j, column)
		e[j] = 0
	}
	return a
}

func TestStencilMatchesItsDefinition(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s, want := drawStencil(t)
		n := s.Dim()
		columns, diagonal := mat.NewDense(n, n, nil), make([]float64, n)
		s.Diagonal(diagonal)
		for j := range n {
			rows, values := s.Column(j, nil, nil)
			for k, i := range rows {
				columns.Set(i, j, values[k])
			}
			if math.Abs(diagonal[j]-want.At(j, j)) > 1e-13 {
				t.Fatalf("diagonal[%d] = %v, want %v", j, diagonal[j], want.At(j, j))
			}
		}
		rebuilt := Combine(team.New(1), []float64{3, -2}, []*Stencil{s, s})
		for name, got := range map[string]*mat.Dense{"Apply": dense(n, n, s.Apply), "Column": columns, "Combine": dense(n, n, rebuilt.Apply)} {
			if !mat.EqualApprox(got, want, 1e-13) {
				t.Fatalf("%s differs from the definition", name)
			}
		}
	})
}

func TestCoarseOperatorIsGalerkin(t *testing.T) {
	one := team.New(1)
	testkit.Check(t, func(t *rapid.T) {
		s, h := drawStencil(t)
		for c := s.coarsen(one); c != nil; c = s.coarsen(one) {
			n, m := s.Dim(), c.h.Dim()
			p := dense(n, m, func(dst, x []float64) { chain{c}.Interpolate(one, dst, x) })
			if r := dense(m, n, func(dst, x []float64) { chain{c}.Restrict(one, dst, x) }); !mat.EqualApprox(r, p.T(), 1e-14) {
				t.Fatalf("on %v, Restrict is not the transpose of Interpolate", s.n)
			}
			var injected, want mat.Dense
			injected.Mul(dense(m, n, func(dst, x []float64) { chain{c}.Inject(one, dst, x) }), p)
			if !c.steps.smooth() && !mat.Equal(&injected, mat.NewDiagDense(m, slices.Repeat([]float64{1}, m))) {
				t.Fatalf("on %v, Inject does not undo Interpolate", s.n)
			}
			want.Product(p.T(), h, p)
			if s, h = c.h, &want; !mat.EqualApprox(dense(m, m, s.Apply), h, 1e-11) {
				t.Fatalf("the operator on %v is not PᵀHP", s.n)
			}
		}
	})
}

func TestCycleIsSymmetricAndContracts(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s, h := drawStencil(t)
		n := s.Dim()
		shift := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0, 0, 1, 1e3, math.Inf(1)}), n, n).Draw(t, "shift")
		m, err := NewMultigrid(team.New(1), s)
		if err == nil {
			err = m.Update(shift)
		}
		if err != nil {
			t.Fatal(err)
		}
		cycle := dense(n, n, func(dst, r []float64) {
			if rz := m.Precondition(dst, r, 1); rz != floats.Dot(r, dst) {
				t.Fatalf("rᵀz = %v, want %v", rz, floats.Dot(r, dst))
			}
		})
		if !mat.EqualApprox(cycle, cycle.T(), 1e-7) {
			t.Fatal("the cycle is not symmetric")
		}
		for i, v := range shift {
			if !math.IsInf(v, 1) {
				h.Set(i, i, h.At(i, i)+v)
			} else if floats.Norm(cycle.RawRowView(i), 1) != 0 {
				t.Fatalf("held variable %d moves", i)
			}
		}
		var product mat.Dense
		product.Mul(cycle, h)
		for i, v := range shift {
			if d := product.At(i, i); !math.IsInf(v, 1) && math.Abs(d-1) > 0.2 {
				t.Fatalf("(M⁻¹H)[%d, %d] = %v", i, i, d)
			}
		}
	})
}

func TestConstantStencilHasSmallHierarchy(t *testing.T) {
	s := New(team.New(1), Geometry{Shape: []int{10, 1 << 20}}, []Coupling{
		{Offset: Offset{}, Values: []float64{4}}, {Offset: Offset{1}, Values: []float64{-1}}, {Offset: Offset{0, 1}, Values: []float64{-1}},
	})
	for c := s.coarsen(team.New(1)); c != nil; c = c.h.coarsen(team.New(1)) {
		if planes := c.h.table.fields[0].runs.count(); planes > 12 {
			t.Errorf("%d distinct planes on %v", planes, c.h.n)
		}
	}
}

// The grid has 2³³ nodes; nothing of that size is allocated.
func TestColumnsBeyond32Bits(t *testing.T) {
	const m = 1 << 11
	s := New(team.New(1), Geometry{Shape: []int{m, m, m}}, []Coupling{{Offset: Offset{}, Values: []float64{2}}, {Offset: Offset{0, 0, 1}, Values: []float64{-1}}})
	last := s.Dim() - 1
	if rows, _ := s.Column(last, nil, nil); !slices.Equal(rows, []int{last, last - m*m}) || float64(last) != 0x1p33-1 {
		t.Errorf("column %d has rows %v", last, rows)
	}
}
