package operator_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/internal/compute/sparse/sparsetest"
	"github.com/carom/carom/operator"
)

func ExampleRecover() {
	const n = 1000
	ring := operator.Func(n, func(dst, x []float64) {
		for i := range dst {
			dst[i] = 3*x[i] - x[(i+1)%n] - x[(i+n-1)%n]
		}
	})
	h, err := operator.Recover(context.Background(), ring)
	if err != nil {
		log.Fatal(err)
	}
	rows, values := h.Column(0, nil, nil)
	fmt.Printf("%d %.6g\n", rows, values)
	// Output: [0 1 999] [3 -1 -1]
}

func TestRecoverInAnyUnits(t *testing.T) {
	for _, m := range []int{1, 9, 40} {
		a, _ := sparsetest.Shuffled(sparsetest.InUnits(sparsetest.Laplacian(m), 30))
		h, err := operator.Recover(t.Context(), operator.Func(a.Rows, func(dst, x []float64) { a.MulRows(dst, x, 0) }))
		if err != nil {
			t.Fatal(err)
		}
		for j := range a.Rows {
			rows, values := h.Column(j, nil, nil)
			if index, want := a.Row(j); len(rows) != len(index) || !floats.EqualFunc(values, want, func(v, w float64) bool { return math.Abs(v/w-1) < 1e-10 }) {
				t.Fatalf("column %d has %v in rows %v, want %v in %v", j, values, rows, want, index)
			}
		}
	}
}

func TestRecoverErrors(t *testing.T) {
	const n = 500
	for want, apply := range map[string]func(dst, x []float64){
		"a column has 500 entries": func(dst, x []float64) { copy(dst, x); floats.AddConst(floats.Sum(x), dst) },
		"not symmetric":            func(dst, x []float64) { copy(dst, x); dst[3] += x[4] },
		"dst[3] = NaN":             func(dst, x []float64) { copy(dst, x); dst[3] = math.NaN() },
		"H is nil":                 nil,
	} {
		h, err := operator.Recover(t.Context(), operator.Func(n, apply))
		if h != nil || err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, operator.ErrNotSparse) != strings.Contains(want, "column") {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := operator.Recover(ctx, operator.Func(n, func(dst, x []float64) { copy(dst, x) })); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v after cancelling", err)
	}
}
