package main

import (
	"math"
	"testing"
)

// The errors of the force and of the peak fall as the square of a cell's side.
// The radius counts whole cells.
func TestContactMatchesHertz(t *testing.T) {
	for _, s := range []sphere{{radius: 0.01, depth: 1e-5, modulus: 230e9}, {radius: 3, depth: 0.02, modulus: 1}} {
		for _, m := range []int{31, 80} {
			got, _, err := s.press(t.Context(), m)
			want, cell := s.hertz(), 1/float64(m)
			if err != nil || !(math.Abs(got.radius/want.radius-1) < cell && math.Abs(got.peak/want.peak-1) < 3*cell*cell && math.Abs(got.force/want.force-1) < 3*cell*cell) {
				t.Errorf("%+v on %d cells a side: got %+v, %v; want %+v", s, m, got, err, want)
			}
		}
	}
}
