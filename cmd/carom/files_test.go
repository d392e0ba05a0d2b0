package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/carom/carom/format"
)

func writeFiles(t *testing.T, files map[string]string) {
	t.Helper()
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

// refusal returns what a command prints as it refuses its input.
func refusal(t *testing.T, line string) string {
	t.Helper()
	var stderr screen
	invokeWith(t.Context(), t, &stderr, exitBadInput, line)
	return stderr.String()
}

// inTables adds the fit (1 0; 0 1; 1 1) x = (2, 3, 5), as it may be saved.
func inTables(t *testing.T) {
	t.Helper()
	inSamples(t)
	writeFiles(t, map[string]string{
		"numbered.csv": "0,1\n1,0\n0,1\n1,1\n", "b0.csv": "0\n2\n3\n5\n", "b.txt": "2\n3\n5\n",
		"data.csv":  "id,p,y,q\n1,1,2,0\n2,0,3,1\n3,1,5,1\n",
		"total.csv": "n,p,q\nr,1,0\ns,0,1\nt,1,1\nTotal,2,2\n", "shuffled.csv": "n,y\ns,2\nr,3\nt,5\n",
		"limits.csv": "lo,hi\n0,2\n1,9\n",
	})
}

func TestFlagsSettleALayout(t *testing.T) {
	inTables(t)
	for args, note := range map[string]string{
		"numbered.csv b.txt":                             "numbered.csv: read 3 x 2",
		"numbered.csv b0.csv --header":                   "b0.csv: read 3 x 1",
		"numbered.csv b0.csv --header=./b0.csv":          "the header on line 1",
		"data.csv --target y --index":                    `the labels in column "id"`,
		"data.csv data.csv:y --columns p,4":              `headed "p", "q"`,
		"total.csv b.txt --footer=total.csv":             "the footer on line 5",
		"total.csv shuffled.csv --footer=total.csv":      `row 1 is "s", and is matched with "r"`,
		"numbered.csv b.txt --upper limits.csv:hi":       `limits.csv: read 2 x 1, headed "hi"`,
		"numbered.csv b.txt --no-header=b.txt --start 0": "numbered.csv",
	} {
		o := parseObject(t, invoke(t, exitOptimal, "lsq --json --out x.txt "+args))
		expectText(t, fmt.Sprint(o["notes"]), note)
		expectVector(t, "x.txt", []float64{2, 3})
	}
	expectText(t, invoke(t, exitOptimal, "lsq data.csv --target y --index --out x.csv"), "note ", "read 3 x 3")
	expectText(t, fileText(t, "x.csv"), "\np,", "\nq,")
}

func TestDoubtfulTablesAreRefusedWithTheirFlag(t *testing.T) {
	inTables(t)
	writeFiles(t, map[string]string{"named.csv": "p,q\n1,0\n0,1\n1,1\n", "rows.txt": "1 0 0\n-1 2 -1\n0 -1 2\n"})
	for line, cause := range map[string]string{
		"lsq numbered.csv b0.csv":                    "--header=numbered.csv",
		"lsq numbered.csv 1":                         "--no-header",
		"lsq named.csv b0.csv":                       "header that pandas writes",
		"lsq named.csv c.txt":                        "note: named.csv: read 3 x 2",
		"lsq data.csv --target y":                    "--index",
		"lsq total.csv 1":                            "--footer",
		"lsq named.csv b.txt --lower limits.csv":     "limits.csv:2",
		"lsq named.csv b.txt --lower limits.csv:low": `no column "low"`,
		"lsq named.csv b.txt --header=other.csv":     "not among the tables",
		"lsq named.csv b.txt --header --no-header":   "opposite",
		"lsq named.csv b.txt --target q":             "one file",
		"lsq named.csv --target p,q":                 "no column for A",
		"solve --hessian skew.txt":                   "--symmetrize",
		"solve --hessian rows.txt":                   "row 1 looks like a Dirichlet",
	} {
		expectText(t, refusal(t, line), cause)
	}
}

func TestAssumptionsReachEveryReport(t *testing.T) {
	inSamples(t)
	writeFiles(t, map[string]string{"far.mps": "ROWS\n N o\nCOLUMNS\n x o -1\nBOUNDS\n UP b x 1e20\nENDATA\n"})
	expectText(t, invoke(t, exitOptimal, "solve far.mps"), `"x" rests on its bound of 1e+20`)
	o := solveJSON(t, exitOptimal, "--hessian skew.txt --linear c.txt --symmetrize")
	o.expect(t, object{"objective": -25 / 19.5}) // −c'H⁻¹c/2, with 1.5 off the diagonal
	expectText(t, fmt.Sprint(o["notes"]), "mean")
	expectText(t, invoke(t, exitOptimal, "compare --json --precond none --hessian skew.txt --symmetrize"), `"notes":["skew.txt`)
	var stderr screen
	invokeWith(t.Context(), t, &stderr, exitOptimal, "export --hessian skew.txt --symmetrize --out p.qps")
	expectText(t, stderr.String(), "note: skew.txt")
	if o := solveJSON(t, exitOptimal, "--hessian H.txt --linear c.txt --lower l.txt"); o["notes"] != nil {
		t.Errorf("bare numbers got the notes %v", o["notes"])
	}
}

func TestHugeEmptyMatrixIsRefused(t *testing.T) {
	inSamples(t)
	t.Setenv("CAROM_MEMORY", "4GB")
	writeFiles(t, map[string]string{"huge.mtx": "%%MatrixMarket matrix coordinate real symmetric\n2000000000 2000000000 1\n1 1 1\n"})
	for _, line := range []string{"solve --hessian huge.mtx --lower 0", "lsq huge.mtx 1", "solve --hessian H.txt --linear huge.mtx"} {
		expectText(t, refusal(t, line), "of memory")
	}
}

func TestPointIsSavedWhenItsFolderGoes(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	err := writeOrRescue(filepath.Join(dir, "gone", "x.csv"), func(path string) error {
		return format.WriteSolution(path, &format.Solution{X: boxSolution})
	})
	spare := regexp.MustCompile(`saved in (.*)`).FindStringSubmatch(fmt.Sprint(err))
	if spare == nil || !strings.HasPrefix(spare[1], dir) {
		t.Fatalf("error = %v", err)
	}
	expectVector(t, spare[1], boxSolution)
}
