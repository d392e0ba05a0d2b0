package mem

import (
	"slices"
	"testing"
)

func TestMakeReturnsZeros(t *testing.T) {
	for _, n := range []int{0, 5, large/8 + 3} {
		if v := Make[float64](n); len(v) != n || cap(v) != n || slices.ContainsFunc(v, func(x float64) bool { return x != 0 }) {
			t.Errorf("Make(%d) has length %d, capacity %d or a non-zero", n, len(v), cap(v))
		}
	}
}

func TestPopulateChangesNoValue(t *testing.T) {
	v := Make[float64](3 * hugePage / 8)
	stop := Populate(v, nil)
	for i := 0; i < len(v); i += 2 {
		v[i] = float64(i)
	}
	stop()
	for i, x := range v {
		if want := float64(i * (1 - i%2)); x != want {
			t.Fatalf("v[%d] = %g, want %g", i, x, want)
		}
	}
}
