package main

import (
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a second")
	}
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	if s := out.String(); strings.Count(s, "duality gap") != 4 || strings.Count(s, errInfeasible.Error()) != 1 {
		t.Errorf("want four designs and one proof of infeasibility:\n%s", s)
	}
}
