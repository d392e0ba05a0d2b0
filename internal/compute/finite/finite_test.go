package finite

import (
	"fmt"
	"math"
	"testing"
)

func TestCheckNamesTheFirstBadElement(t *testing.T) {
	good := []float64{0, -math.MaxFloat64, math.MaxFloat64, math.SmallestNonzeroFloat64}
	if err := Check("v", good); err != nil {
		t.Error(err)
	}
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		want := fmt.Sprintf("v[1] = %v is not finite", bad)
		if err := Check("v", []float64{1, bad, math.NaN()}); err == nil || err.Error() != want {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
