package problems_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/problems"
	"github.com/carom/carom/rn"
)

func TestRoughFollowsItsDefinition(t *testing.T) {
	const m = 64
	p, err := problems.Rough(m, 2)
	if err != nil {
		t.Fatal(err)
	}
	wave, got := make([]float64, m*m), make([]float64, m*m)
	var slopes float64
	for i := range wave {
		x, y := i%m, i/m
		wave[i] = math.Sin(2 * math.Pi * float64(3*x+4*y) / m)
		across, down := p.C[y*m+(x+1)%m]-p.C[i], p.C[(i+m)%(m*m)]-p.C[i]
		slopes += across*across + down*down
	}
	p.H.Apply(got, wave)
	if floats.Scale(2/(2*math.Pi*5), wave); !floats.EqualApprox(got, wave, 1e-14) {
		t.Error("the symbol is not 2/|q|")
	}
	// Differences understate the slope of the shortest wave by 5%.
	if !(0.95 < slopes && slopes <= 1) {
		t.Errorf("the mean-square slope is %v", slopes)
	}
	mean := floats.Sum(p.C) / (m * m)
	if deviation := math.Sqrt(floats.Dot(p.C, p.C)/(m*m) - mean*mean); math.Abs(mean/deviation-2) > 1e-12 {
		t.Errorf("the depth is %v", mean/deviation)
	}
}

func TestRoughTakesAnySize(t *testing.T) {
	for _, m := range []int{1, 2, 7, 37, 50} {
		p, err := problems.Rough(m, 0)
		if err == nil {
			_, err = rn.Solve(t.Context(), p, nil)
		}
		if err != nil {
			t.Errorf("m = %d: %v", m, err)
		}
	}
	for _, m := range []int{0, 1 << 30} {
		if _, err := problems.Rough(m, 0); err == nil {
			t.Errorf("m = %d gives no error", m)
		}
	}
}
