package main

import (
	"math"
	"testing"
)

// The errors are those of the cells and of the block's finite size.
func TestPressureIsHertzs(t *testing.T) {
	cells, tol := 14, 0.02
	if testing.Short() {
		cells, tol = 8, 0.06
	}
	b := newBlock(cells)
	res, err := solve(t.Context(), b)
	if err != nil {
		t.Fatal(err)
	}
	got := measure(b, res)
	if want := hertz(got.force); !(math.Abs(got.peak/want.peak-1) < tol && math.Abs(got.radius/want.radius-1) < tol) {
		t.Errorf("the contact is %+v, and Hertz's %+v", got, want)
	}
}
