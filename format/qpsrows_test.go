package format

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// withRow returns a problem in x ∈ [−9, 9] with one row, and the given lines of RHS and RANGES.
func withRow(kind, coefficient, sections string) string {
	return fmt.Sprintf("ROWS\n %s r\n N obj\nCOLUMNS\n x obj 1 r %s\n y r 0\n%sBOUNDS\n LO b x -9\n UP b x 9\nENDATA\n", kind, coefficient, sections)
}

func TestRowOnOneVariableIsABound(t *testing.T) {
	for text, want := range map[string][2]float64{
		withRow("L", "2", "RHS\n s r 4\n"):                   {-9, 2},
		withRow("L", "-2", "RHS\n s r 4\n"):                  {-2, 9},
		withRow("G", "2", ""):                                {0, 9},
		withRow("E", "4", "RHS\n r 2\n"):                     {0.5, 0.5},
		withRow("L", "1", "RHS\n s r 20\n"):                  {-9, 9},
		withRow("L", "1", "RHS\n s r 1e30\n"):                {-9, 9},
		withRow("L", "0", "RHS\n s r 1\n"):                   {-9, 9},
		withRow("L", "1", "RHS\n s r 4\nRANGES\n s r -3\n"):  {1, 4},
		withRow("G", "1", "RHS\n s r 4\nRANGES\n s r -3\n"):  {4, 7},
		withRow("E", "1", "RHS\n s r 4\nRANGES\n s r 3\n"):   {4, 7},
		withRow("E", "-1", "RHS\n s r 4\nRANGES\n s r -3\n"): {-4, -1},
		withRow("G", "0.3", "RHS\n s r 2.7\n"):               {9, 9}, // the quotient rounds above 9
	} {
		p, err := ReadProblem(t.Context(), save(t, "p.mps", text), Options{})
		if err != nil || p.Lower[0] != want[0] || p.Upper[0] != want[1] || p.C[0] != 1 || len(p.Notes) != 1 {
			t.Errorf("%s%+v, %v, want %v", text, p, err, want)
		}
	}
}

func TestWritersDialectsAreNoted(t *testing.T) {
	for note, text := range map[string]string{
		`other rows of type N: "o2"`: edited("COLUMNS", " N o2\nCOLUMNS", " x obj", " x o2 7 obj", "rhs obj", "rhs o2 3 obj"),
		"as Pyomo writes it":         "* Source:     Pyomo MPS Writer\n" + edited(" x y 1", " x y 1\n y x 1", " y z -1", " y z -1\n z y -1"),
		"maximised":                  "*SENSE:Maximize\n" + qpsClean,
	} {
		p := wantTiny(t, save(t, "p.mps", text), 10)
		if len(p.Notes) != 1 || !strings.Contains(p.Notes[0], note) || p.Maximize != (note == "maximised") {
			t.Errorf("%+v, want the note %q", p, note)
		}
	}
	for _, text := range []string{"*SENSE:Minimize\n" + qpsClean, "*SENSE:Maximize\n" + edited("ROWS", "OBJSENSE MIN\nROWS")} {
		if p := wantTiny(t, save(t, "p.mps", text), 10); p.Maximize || p.Notes != nil {
			t.Errorf("%+v", p)
		}
	}
}

func TestVariablesMayAppearAfterColumns(t *testing.T) {
	text := "ROWS\n N obj\nCOLUMNS\n x obj 1\nBOUNDS\n UP b y 2\nQUADOBJ\n z x 3\nENDATA\n"
	p, err := ReadProblem(t.Context(), save(t, "p.mps", text), Options{})
	if err != nil {
		t.Fatal(err)
	}
	wantMatrix(t, p.H, nil, [][]float64{{0, 0, 3}, {0, 0, 0}, {3, 0, 0}})
	if !slices.Equal(slices.Concat(p.C, p.Lower, p.Upper), []float64{1, 0, 0, 0, 0, 0, inf, 2, inf}) || !strings.Contains(fmt.Sprint(p.Notes), `"y", "z"`) {
		t.Errorf("problem = %+v", p)
	}
}
