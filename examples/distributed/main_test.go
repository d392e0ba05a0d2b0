//go:build mpi

package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/carom/carom/internal/testkit/mpitest"
)

// The string is 4(x − ¼)² − ¼ until it meets the table at x = ¼, and its energy is −4/3.
func TestStringMatchesClosedForm(t *testing.T) {
	program := mpitest.Build(t, "mpi")
	for ranks := 1; ranks <= 4; ranks++ {
		out, err := mpitest.Launch(t, ranks, program)
		var energy float64
		var touching int
		if err == nil {
			_, err = fmt.Sscanf(out, "energy %f, with %d", &energy, &touching)
		}
		if err != nil || math.Abs(energy+4.0/3) > 2*h*h || touching != 501 {
			t.Errorf("%d ranks: %v\n%s", ranks, err, out)
		}
	}
}
