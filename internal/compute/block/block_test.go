package block

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/sparse"
	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/operators/fem"
)

// sizes has those with kernels, and one without.
var sizes = []int{1, 2, 3, 6, 7}

// eachShape runs a test for every pair of sizes, with and without the assembly.
func eachShape(t *testing.T, test func(t *testing.T, rng *rand.Rand, r, c int)) {
	defer func(was bool) { vectorised = was }(vectorised)
	for _, vectorised = range slices.Compact([]bool{vectorised, false}) {
		for _, r := range sizes {
			for _, c := range sizes {
				t.Run(fmt.Sprintf("%dx%d/%t", r, c, vectorised), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2)), r, c) })
			}
		}
	}
}

func randomVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = float64(rng.Float32() - 0.5)
	}
	return v
}

// randomMatrix has rows of every length from none to a few, and comes with its dense form.
func randomMatrix(rng *rand.Rand, rows, cols, r, c int) (*Matrix, *mat.Dense) {
	a, dense := &Matrix{Pattern: Pattern{Rows: rows, Cols: cols, Start: []int{0}}, R: r, C: c}, mat.NewDense(rows*r, cols*c, nil)
	for i := range rows {
		columns := rng.Perm(cols)[:(i+2)%6]
		slices.Sort(columns)
		for row := i * r; row < (i+1)*r; row++ {
			for _, j := range columns {
				values := randomVector(rng, c)
				a.Value = append(a.Value, values...)
				copy(dense.RawRowView(row)[j*c:], values)
			}
		}
		for _, j := range columns {
			a.Index = append(a.Index, int32(j))
		}
		a.Start = append(a.Start, len(a.Index))
	}
	return a, dense
}

func denseOf(a *Matrix) *mat.Dense {
	dense, block := mat.NewDense(a.Rows*a.R, a.Cols*a.C, nil), make([]float64, a.R*a.C)
	for i := range a.Rows {
		for k, j := range a.Row(i) {
			a.Block(block, i, k)
			for e, v := range block {
				dense.Set(i*a.R+e/a.C, int(j)*a.C+e%a.C, v)
			}
		}
	}
	return dense
}

func TestMulRows(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, r, c int) {
		if r != c || r > 3 {
			return
		}
		a, dense := randomMatrix(rng, 15, 15, r, c)
		x, got := randomVector(rng, 15*c), make([]float64, 15*r)
		a.MulRows(got[:4*r], x, 0)
		a.MulRows(got[4*r:], x, 4*r)
		var want mat.VecDense
		if want.MulVec(dense, mat.NewVecDense(len(x), x)); !floats.EqualApprox(got, want.RawVector().Data, 1e-14) {
			t.Errorf("Ax = %v, want %v", got, want.RawVector().Data)
		}
	})
}

func TestGalerkin(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, r, c int) {
		const cols = 9
		a, denseA := randomMatrix(rng, 20, 20, r, r)
		p, denseP := randomMatrix(rng, 20, cols, r, c)
		coarse, err := Galerkin(team.New(1), a, p, p.Transpose(), math.MaxInt)
		if err != nil {
			t.Fatal(err)
		}
		var want mat.Dense
		if want.Product(denseP.T(), denseA, denseP); !mat.EqualApprox(denseOf(coarse), &want, 1e-13) {
			t.Error("the product is wrong")
		}
		if _, err := Galerkin(team.New(1), a, p, p.Transpose(), len(coarse.Index)-1); !errors.Is(err, ErrTooDense) {
			t.Errorf("error = %v beyond the limit", err)
		}
	})
}

func TestProducts(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, m, n int) {
		for _, depth := range sizes {
			a, b := Dense{randomVector(rng, 200), 5, 20}, randomVector(rng, 2*depth*n)
			dst := Dense{randomVector(rng, 200), n + 1, 2*n + 3}
			want, to, from := slices.Clone(dst.Data), []int32{1, 0, 1}, []int32{0, 1, 1}
			for k := range to {
				for e := range m * n * depth {
					r, c, d := e/depth/n, e/depth%n, e%depth
					want[int(to[k])*dst.Step+r*dst.Stride+c] += a.Data[k*a.Step+r*a.Stride+d] * b[(int(from[k])*depth+d)*n+c]
				}
			}
			if (Products{m, depth, n}).Add(dst, to, a, b, from); !floats.EqualApprox(dst.Data, want, 1e-14) {
				t.Errorf("depth %d: the sums are wrong", depth)
			}
		}
	})
}

func narrow(v []float64) []float32 {
	single := make([]float32, len(v))
	for i, x := range v {
		single[i] = float32(x)
	}
	return single
}

func TestSweep(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, r, c int) {
		for options := range 16 {
			const n, lo, hi = 14, 1, 13
			a, dense := randomMatrix(rng, n, n, c, r)
			mirror, ones := NewSingle(a.Pattern, c, r), slices.Repeat([]float64{1}, n*MaxSize)
			for i := range n {
				mirror.SetScaled(a.Start[i], a, i, 0, len(a.Row(i)), ones, ones)
			}
			x, want := randomVector(rng, n*c), randomVector(rng, n*r)
			s := Sweep{A: mirror.Transposed(a.Transpose()), X: narrow(x), Dst: narrow(want), Backward: options&1 != 0}
			if r == c { // in place, so that the order shows
				want, s.Dst = x, s.X
			}
			add, b, d := make([]float64, n*r), make([]float64, n*r), randomVector(rng, n*r*r)
			if options&2 != 0 {
				add = randomVector(rng, n*r)
				s.Add = narrow(add)
			}
			if options&4 != 0 {
				b = randomVector(rng, n*r)
				s.B = narrow(b)
			}
			if options&8 != 0 {
				s.D = NewDiagonal(n, r)
				copy(s.D.value, narrow(d))
			}
			s.Run(lo, hi)
			for i := lo; i < hi; i++ {
				row := i
				if s.Backward {
					row = lo + hi - 1 - i
				}
				y := mat.NewVecDense(r, nil)
				y.MulVec(dense.Slice(0, n*c, row*r, (row+1)*r).T(), mat.NewVecDense(n*c, x))
				if y.SubVec(mat.NewVecDense(r, b[row*r:][:r]), y); s.D.value != nil {
					y.MulVec(mat.NewDense(r, r, d[row*r*r:][:r*r]).T(), mat.VecDenseCopyOf(y))
				}
				floats.AddTo(want[row*r:][:r], add[row*r:][:r], y.RawVector().Data)
			}
			for i, v := range s.Dst {
				if !(math.Abs(float64(v)-want[i]) < 1e-5*floats.Norm(want, math.Inf(1))) {
					t.Fatalf("options %04b: element %d is %v, want %v", options, i, v, want[i])
				}
			}
		}
	})
}

// withoutZeros drops the entries that cancel, as many assemblers do.
func withoutZeros(a *sparse.CSR) *sparse.CSR {
	var e sparsetest.Entries
	for i := range a.Rows {
		index, value := a.Row(i)
		for k, j := range index {
			if int(j) <= i && math.Abs(value[k]) > 1e-14 {
				e.Add(i, int(j), value[k])
			}
		}
	}
	return e.Matrix(a.Rows)
}

func TestComponentsAndBlocks(t *testing.T) {
	plane, solid := fem.Cube(2, 11).Elasticity(0.3), fem.Cube(3, 5).Elasticity(0.3)
	for name, tc := range map[string]struct {
		a            *sparse.CSR
		size, widest int
	}{
		"plane":               {plane, 2, 2},
		"solid":               {solid, 3, 3},
		"plane without zeros": {withoutZeros(plane), 2, 1},
		"solid without zeros": {withoutZeros(solid), 3, 1},
		"five points":         {sparsetest.Laplacian(12), 1, 1},
		"27 points":           {sparsetest.Cube(6, 3), 1, 1},
		"plate":               {fem.Plate(13).H, 1, 1},
	} {
		if size, widest := Components(tc.a), Widest(tc.a).R; size != tc.size || widest != tc.widest {
			t.Errorf("%s: %d components and full blocks of %d, want %d and %d", name, size, widest, tc.size, tc.widest)
		}
		for _, size := range []int{2, 3} {
			if blocks, err := FromCSR(tc.a, size); err != nil || !mat.Equal(denseOf(blocks), denseOf(View(tc.a, 1))) {
				t.Errorf("%s: blocks of %d change the matrix, or fail: %v", name, size, err)
			}
		}
	}
}
