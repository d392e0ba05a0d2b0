package rect

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/carom/carom/internal/compute/gemm"
	"github.com/carom/carom/internal/compute/team"
)

func TestEntries(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	tall, tallEntries := randomDense(rng, 9, 4)
	wide, wideEntries := randomDense(rng, 4, 9)
	csr := randomCSR(rng, 7, 6, 9)
	for name, tc := range map[string]struct {
		a      Operator
		want   *mat.Dense
		stored bool
	}{
		"tall":     {tall, tallEntries, true},
		"wide":     {wide, wideEntries, true},
		"sparse":   {NewSparse(csr), expand(csr), true},
		"function": {struct{ Operator }{NewSparse(csr)}, expand(csr), false},
	} {
		b := Bind(tc.a, team.New(1))
		m, n := b.Dims()
		rows, block, norms := b.Rows(), gemm.Matrix{Data: nans(m * n), Stride: m}, b.ColumnNorms()
		if (rows != nil) != tc.stored {
			t.Fatalf("%s: has rows: %v", name, rows != nil)
		}
		if tc.stored {
			rows(block, 1, m)
		}
		for j := range n {
			got, want := nans(m), mat.Col(nil, j, tc.want)
			b.Column(got, j)
			near(t, name, got, want)
			length := mat.Norm(tc.want.ColView(j), 2)
			if tc.stored {
				near(t, name, block.Column(j, m-1), want[1:])
				near(t, name, norms[j:], []float64{length})
			} else if !(length/3 <= norms[j] && norms[j] <= 3*length) {
				t.Errorf("%s: column %d has length %v, not about %v", name, j, length, norms[j])
			}
		}
	}
}
