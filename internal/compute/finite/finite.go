// Package finite tells finite numbers from NaN and the infinities.
package finite

import (
	"fmt"
	"math"
	"slices"
)

// Is reports whether x is neither NaN nor infinite.
func Is(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// FirstNot returns the index of the first element of v that is not finite, or −1.
func FirstNot(v []float64) int {
	return slices.IndexFunc(v, func(x float64) bool { return !Is(x) })
}

// Check returns an error that names the first element of v that is not finite, if any.
func Check(name string, v []float64) error {
	if i := FirstNot(v); i >= 0 {
		return fmt.Errorf("%s[%d] = %v is not finite", name, i, v[i])
	}
	return nil
}
