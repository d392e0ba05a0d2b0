package main

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/carom/carom/format"
)

// With A = (1 0; 0 1; 1 1) and x ≥ 0, the right-hand sides (2, −1, 1), (2, 3, 5)
// and (−1, −1, 0) have the solutions (1.5, 0), (2, 3) and 0.
func TestLsqTakesAMatrixB(t *testing.T) {
	inFitSamples(t)
	writeFiles(t, map[string]string{
		"B.txt": "2 2 -1\n-1 3 -1\n1 5 0\n", "all.csv": "p,u,q,v,w\n1,2,0,2,-1\n0,-1,1,3,-1\n1,1,1,5,0\n", "series.csv": "0,2.5\n1,3.5\n2,5.5\n",
		"years.csv": "2020,2021\n1,0\n0,1\n1,1\n", "y.csv": "y\n2\n3\n5\n", "late.txt": "0 2\n0 3\n0 5\n",
	})
	for args, out := range map[string]string{"A.txt B.txt": "X.npy", "A.mtx B.txt": "X.mtx", "all.csv --target u,v,w": "X.csv"} {
		o := parseObject(t, invoke(t, exitOptimal, "lsq --json --lower 0 --out "+out+" "+args))
		o.expect(t, object{"status": "optimal", "n": 2, "right_hand_sides": 3, "objective": 1.75, "residual_norm": math.Sqrt(3.5), "at_lower": 3, "at_upper": 0})
		expectText(t, fmt.Sprintf("%v %.2f", o["statuses"], o["objectives"]), "[optimal optimal optimal] [0.75 0.00 1.00]")
		if x, err := format.ReadMatrix(t.Context(), out); err != nil || x.Rows != 2 || !floats.EqualApprox(x.Dense, []float64{1.5, 2, 0, 0, 3, 0}, 1e-12) {
			t.Errorf("%s: %+v, %v", args, x, err)
		}
	}
	expectText(t, fileText(t, "X.csv"), "name,u,v,w\np,")
	expectText(t, invoke(t, exitOptimal, "lsq A.txt B.txt"), "3 right-hand sides", "3 of 3")
	o := parseObject(t, invoke(t, exitNotOptimal, "lsq A.txt late.txt --json --lower 0 --max-iter 1 --method reflective"))
	expectText(t, fmt.Sprint(o["statuses"], o["message"]), "[optimal iteration_limit]", "in column 2 of B")
	for args, cause := range map[string]string{
		"A.txt H.txt":              "H.txt has 2 rows, but A.txt is 3 x 2",
		"A.txt B.txt --plot x.png": "several columns",
		"A.txt B.txt --out x.vti":  "grid",
		"years.csv y.csv":          "pass --header",
		"A.txt series.csv":         "--index",
	} {
		expectText(t, refusal(t, "lsq "+args), cause)
	}
}
