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
