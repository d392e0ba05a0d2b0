package format

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
)

const (
	qpsStart = "NAME tiny\nROWS\n N obj\nCOLUMNS\n x obj 0.5\n y obj -0.5\n z obj -3.5\n"
	qpsBody  = "RHS\n rhs obj -10\nBOUNDS\n FR bnd y\n LO bnd z -1\n UP bnd z 1\n"
	qpsClean = qpsStart + qpsBody + "QUADOBJ\n x x 4\n x y 1\n y y 3\n y z -1\n z z 2\nENDATA\n"
)

var tinyH = [][]float64{{4, 1, 0}, {1, 3, -1}, {0, -1, 2}}

func wantTiny(t *testing.T, path string, constant float64) *Problem {
	t.Helper()
	p, err := ReadProblem(t.Context(), path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	wantMatrix(t, p.H, nil, tinyH)
	got := slices.Concat(p.C, p.Lower, p.Upper, []float64{p.Constant})
	if want := []float64{0.5, -0.5, -3.5, 0, -inf, -1, inf, inf, 1, constant}; !slices.Equal(got, want) {
		t.Errorf("c, l, u, constant = %v, want %v", got, want)
	}
	return p
}

func edited(oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(qpsClean) }

var qpsDialects = map[string]string{
	"QMATRIX":            qpsStart + qpsBody + "QMATRIX\n x x 4\n x y 1\n y x 1\n y y 3 z -1\n z y -1\n z z 2\nENDATA\n",
	"QSECTION":           edited("QUADOBJ", "QSECTION obj"),
	"either triangle":    edited(" y z -1", " z y -1"),
	"repeats add":        edited(" x x 4", " x x 1\n x x 3", " x obj 0.5", " x obj 0.25\n x obj 0.25"),
	"Fortran exponents":  edited("-3.5", "-0.35D+01", " x x 4", " x x 40d-1"),
	"1e30":               edited(" FR bnd y", " LO bnd y -1e30\n UP bnd y 1E+31"),
	"MI and PL":          edited(" FR bnd y", " MI bnd y\n PL bnd y 0"),
	"no set names":       edited(" bnd", "", " rhs", ""),
	"no indent":          edited("\n ", "\n"),
	"indented headings":  " " + edited("\n", "\n "),
	"tabs":               edited(" ", "\t"),
	"lower case":         strings.ToLower(qpsClean),
	"comments":           "* a\n" + edited("0.5\n", "0.5 $ b\n", "N obj", "N obj * c", "RHS", "* d\nRHS") + "* e\n",
	"empty sections":     edited("BOUNDS", "RANGES\nSOS\nBOUNDS"),
	"names of headings":  edited(" x", " RHS", " y", " ENDATA", " z", " $1"),
	"OBJNAME":            edited("ROWS\n", "OBJNAME\n obj\nROWS\n N other\n", " x obj", " x other 7 obj"),
	"OBJSENSE":           edited("ROWS", "OBJSENSE MINIMIZE\nROWS"),
	"numbered unevenly":  edited(" x", " v7", " y", " v9", " z", " v8"),
	"numbers, and a gap": edited(" x", " 1", " y", " 02", " z", " 2"),
	"fixed, with spaces": `NAME          tiny
ROWS
 N  THE COST
COLUMNS
    X 1       THE COST           0.5
    X 2       THE COST          -0.5   $ a comment that runs on and on and on
    X 3       THE COST          -3.5                                    00000007
RHS
              THE COST          -10.
BOUNDS
 FR           X 2
 LO MY SET    X 3                -1.
 UP MY SET    X 3                 1.
QUADOBJ
    X 1       X 1                 4.   X 2                 1.
    X 2       X 2                 3.   X 3                -1.
    X 3       X 3                 2.
ENDATA
`,
}

func TestQPSDialects(t *testing.T) {
	for name, text := range qpsDialects {
		t.Run(name, func(t *testing.T) { wantTiny(t, save(t, "p.qps", text), 10) })
	}
	for name, resave := range resavings {
		t.Run(name, func(t *testing.T) {
			p := wantTiny(t, save(t, "P.MPS", resave(qpsClean)), 10)
			if p.Name != "tiny" || p.Maximize || !slices.Equal(p.Names, []string{"x", "y", "z"}) {
				t.Errorf("problem = %+v", p)
			}
		})
	}
}

func TestQPSMaximisationIsNotNegated(t *testing.T) {
	for _, sense := range []string{"OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "OBJSENSE\nMAX\n"} {
		if p := wantTiny(t, save(t, "p.qps", edited("ROWS", sense+"ROWS")), 10); !p.Maximize {
			t.Errorf("%q does not maximise", sense)
		}
	}
}

func TestQPSBounds(t *testing.T) {
	for lines, want := range map[string][2]float64{
		"":                         {0, inf},
		" UP b x -2\n":             {-inf, -2},
		" UP b x -2\n LO b x -3\n": {-3, -2},
		" UP b x 0\n":              {0, 0},
		" FX b x -2\n":             {-2, -2},
		" UP b x 2\n MI b x\n":     {-inf, 2},
		" UP b x 1e20\n":           {0, 1e20},
		" LO b x -Infinity\n":      {-inf, inf},
	} {
		p, err := ReadProblem(t.Context(), save(t, "p.qps", qpsStart+"BOUNDS\n"+lines+"ENDATA\n"), Options{})
		if err != nil || p.Lower[0] != want[0] || p.Upper[0] != want[1] {
			t.Errorf("%q: %+v, %v, want %v", lines, p, err, want)
		}
	}
}

var qpsRefusals = map[string]string{
	`line 7: row "c1" is a general constraint`:        edited("COLUMNS", " G c1\nCOLUMNS", " x obj", " x c1 1 obj", " y obj", " y c1 1 obj"),
	`it puts "x" between 10 and +Inf`:                 withRow("G", "1", "RHS\n s r 10\n"),
	"it has no variable":                              withRow("E", "0", "RHS\n s r 1\n"),
	`row "r" has a second range`:                      withRow("E", "1", "RANGES\n s r 1 r 2\n"),
	`"t" is a second set of RHS`:                      withRow("E", "1", "RHS\n s r 1\n t obj 2\n"),
	`line 4: row "obj" is listed twice`:               edited("COLUMNS", " L obj\nCOLUMNS"),
	`line 13: "bnd" is not listed under COLUMNS`:      edited("UP bnd z", "UP bnd"),
	`line 11: "0" is not listed under COLUMNS`:        edited("FR bnd y", "FR y 0"),
	`line 13: "other" is a second set of BOUNDS`:      edited("UP bnd", "UP other"),
	`line 10: row "obj" has a second right-hand`:      edited("BOUNDS", " two obj 1\nBOUNDS"),
	"line 6: a MARKER line declares integer":          edited(" y obj", " M 'MARKER' 'INTORG'\n y obj"),
	"line 11: bound type BV declares an integer":      edited("FR", "BV"),
	"line 12: bound type SC declares a semi":          edited("LO", "SC"),
	`line 11: unknown bound type "XX"`:                edited("FR", "XX"),
	"line 11: RANGES makes a constraint":              edited("BOUNDS", "RANGES\n r obj 1\nBOUNDS"),
	"line 15: section QCMATRIX holds general":         edited("QUADOBJ", "QCMATRIX q"),
	`line 14: QSECTION "q" is a quadratic constraint`: edited("QUADOBJ", "QSECTION q"),
	"line 20: QMATRIX is a second quadratic":          edited("ENDATA", "QMATRIX\nENDATA"),
	`line 14: "QUAD" is neither a known heading`:      edited("QUADOBJ", "QUAD"),
	"line 5: a value is NaN":                          edited("obj 0.5", "obj NaN"),
	"line 15: a coefficient is +Inf: it must be fin":  edited("x x 4", "x x inf"),
	`line 15: "1e999" is too large`:                   edited("x x 4", "x x 1e999"),
	`line 7: "3,5" is not a number`:                   edited("-3.5", "3,5"),
	`line 7: row "cost" is not listed`:                edited("z obj", "z cost"),
	`line 5: OBJNAME "cost" is not listed`:            edited("ROWS", "OBJNAME cost\nROWS"),
	`line 2: OBJSENSE is "UP"`:                        edited("ROWS", "OBJSENSE UP\nROWS"),
	"z has no value between its lower bound 2 and":    edited("LO bnd z -1", "LO bnd z 2"),
	"y has no value between its lower bound +Inf":     edited("FR bnd y", "LO bnd y 1e30"),
	"both triangles are listed":                       edited(" x y 1", " x y 1\n y x 1"),
	"QMATRIX: the matrix is not symmetric":            edited("QUADOBJ", "QMATRIX"),
	"line 19: the file is truncated":                  edited("ENDATA\n", ""),
	"line 18: the file is truncated":                  edited(" -1\n z z 2\nENDATA\n", ""),
	`line 21: "NAME more" follows ENDATA`:             qpsClean + "NAME more\n",
	"no variables":                                    "ROWS\n N obj\nCOLUMNS\nENDATA\n",
	`line 1: "1" is not a heading`:                    "1 2\n3 4\n",
	"this is one matrix or vector":                    floats("1,", 1),
}

func TestQPSRefusals(t *testing.T) {
	for cause, text := range qpsRefusals {
		path := save(t, "p.qps", text)
		_, err := ReadProblem(t.Context(), path, Options{})
		wantError(t, err, path, cause)
	}
}

func TestQPSRoundTrip(t *testing.T) {
	dir := t.TempDir()
	bound := rapid.OneOf(rapid.Float64Range(-1e29, 1e29), rapid.SampledFrom([]float64{0, 1, -1}))
	finite := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64)
	runs := 0
	testkit.Check(t, func(rt *rapid.T) {
		names := rapid.SliceOfNDistinct(rapid.StringMatching(`[x$*]?\d{1,2}|RHS|ENDATA|obj|bnd`), 1, 12, rapid.ID).Draw(rt, "names")
		n := len(names)
		p := &Problem{Name: "p", Names: names, H: &Matrix{Rows: n, Cols: n, Dense: make([]float64, n*n)},
			Constant: finite.Draw(rt, "constant"), Maximize: rapid.Bool().Draw(rt, "maximise")}
		for i := range n {
			a, b := bound.Draw(rt, "a"), bound.Draw(rt, "b")
			p.Lower = append(p.Lower, rapid.SampledFrom([]float64{min(a, b), -inf}).Draw(rt, "l"))
			p.Upper = append(p.Upper, rapid.SampledFrom([]float64{max(a, b), inf}).Draw(rt, "u"))
			p.C = append(p.C, finite.Draw(rt, "c"))
			j, h := rapid.IntRange(0, n-1).Draw(rt, "j"), finite.Draw(rt, "h")
			p.H.Dense[i*n+j], p.H.Dense[j*n+i] = h, h
		}
		runs++
		path := filepath.Join(dir, fmt.Sprint(runs, []string{".qps", ".MPS.GZ"}[runs%2]))
		if err := WriteProblem(t.Context(), path, p); err != nil {
			rt.Fatal(err)
		}
		q, err := ReadProblem(t.Context(), path, Options{})
		if err != nil {
			rt.Fatal(err)
		}
		numbers := func(p *Problem) []float64 {
			return slices.Concat(append(rowsOf(p.H), p.C, p.Lower, p.Upper, []float64{p.Constant})...)
		}
		if !slices.Equal(numbers(p), numbers(q)) || !slices.Equal(p.Names, q.Names) || p.Maximize != q.Maximize || q.Name != "p" {
			rt.Fatalf("wrote %+v, read %+v", p, q)
		}
	})
}

func TestWriteProblemRefusals(t *testing.T) {
	c := []float64{1, 2}
	for cause, p := range map[string]*Problem{
		"no variables":          {},
		"the lower bound has 1": {C: c, Lower: c[:1]},
		"H is 1 x 1, and c":     {C: c, H: &Matrix{Rows: 1, Cols: 1}},
		"already taken":         {C: c, Names: []string{"a b", "a_b"}},
		"not symmetric":         {C: c, H: &Matrix{Rows: 2, Cols: 2, Dense: []float64{1, 2, 3, 4}}},
		"have lengths 2":        {C: c, H: &Matrix{Rows: 2, Cols: 2, Dense: c}},
		"but row 3":             {C: c, H: &Matrix{Rows: 2, Cols: 2, Row: []int{2}, Col: []int{0}, Value: c[:1]}},
	} {
		path := filepath.Join(t.TempDir(), "p.qps")
		wantError(t, WriteProblem(t.Context(), path, p), path, cause)
	}
	wantError(t, WriteProblem(t.Context(), "p.lp", &Problem{C: c}), "p.lp", ".qps or .mps")
}

func TestNameIndexAgreesWithMap(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var x nameIndex
		position := map[string]int{}
		for _, name := range rapid.SliceOfN(rapid.StringMatching(`[xy]\d{0,2}\]?`), 0, 150).Draw(t, "names") {
			want, known := position[name]
			if !known {
				want = -1
			}
			if got := x.find([]byte(name)); got != want {
				t.Fatalf("find(%q) = %d, want %d", name, got, want)
			}
			if !known {
				position[name] = len(position)
				if err := x.add([]byte(name)); err != nil {
					t.Fatal(err)
				}
			}
		}
	})
}
