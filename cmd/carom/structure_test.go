package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// inGridSamples adds H = I ⊗ (4 1; 1 3) on a line of six nodes, with c = (−1, 2)
// at each, so that the box problem's solution repeats.
func inGridSamples(t *testing.T) (files string) {
	t.Helper()
	inSamples(t)
	h := "%%MatrixMarket matrix coordinate real symmetric\n12 12 18\n"
	for k := 1; k < 12; k += 2 {
		h += fmt.Sprintf("%d %d 4\n%[2]d %[3]d 1\n%[3]d %[3]d 3\n", k, k, k+1)
	}
	writeFiles(t, map[string]string{
		"H.mtx": h, "c.txt": strings.Repeat("-1\n2\n", 6), "u.txt": strings.Repeat("0.25\ninf\n", 6),
		"xy.csv": "x,y\n0,0\n1,0\n2,0\n0,1\n1,1\n2,1\n",
	})
	return "--hessian H.mtx --linear c.txt --upper u.txt "
}

func TestDeclaredStructure(t *testing.T) {
	files := inGridSamples(t)
	for _, flags := range []string{"--coords xy.csv --precond amg", "--components 2 --semidefinite", "--shape 4,3 --precond multigrid --out x.vti --plot x.svg"} {
		solveJSON(t, exitOptimal, files+flags).expect(t, object{"n": 12, "objective": 6 * (boxOptimum - 10)})
	}
	expectText(t, fileText(t, "x.vti"), `WholeExtent="0 3 0 2 0 0"`)
	o := solveJSON(t, exitOptimal, files+"--shape 3,2 --components 2 --precond multigrid --out x.vti --plot x.svg")
	o.expect(t, object{"objective": 6 * (boxOptimum - 10)})
	expectText(t, fileText(t, "x.vti"), `WholeExtent="0 2 0 1 0 0"`, `Name="value" NumberOfComponents="2"`)
	expectVector(t, "x.vti", slices.Repeat(boxSolution, 6))
	expectText(t, fileText(t, "x.svg"), "component 1 of 2")
	// The declaration is believed: the saddle point passes for a minimum.
	solveJSON(t, exitOptimal, "--hessian saddle.txt --lower -1 --upper 1 --start 0 --semidefinite").expect(t, object{"objective": 0})
}

func TestWrongStructureIsRefusedWithBothFigures(t *testing.T) {
	files := inGridSamples(t)
	for flags, cause := range map[string]string{
		"--shape 5,2":                    "has 10 unknowns, but H has 12",
		"--shape 3,2":                    "did you mean --components 2?",
		"--shape 3,2 --components 3":     "has 18 unknowns, but H has 12",
		"--shape 2,2 --coords xy.csv":    "has 4 nodes, but the coordinates are of 6",
		"--components 5":                 "12 variables, which do not make nodes of 5",
		"--components 3 --coords xy.csv": "of 6 nodes",
		"--components 0":                 "at least 1",
		"--coords H.mtx":                 "12 x 12",
		"--shape 3,0":                    "positive",
		"--shape 3,y":                    `"y"`,
	} {
		expectText(t, refusal(t, "solve "+files+flags), cause)
	}
	expectText(t, refusal(t, "solve torsion --size 2 --shape 2,2"), "does not apply")
}
