package format

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/carom/carom/internal/compute/finite"
)

func addSeeds(f *testing.F, good map[string]matrixCase, others ...map[string]string) {
	for _, tc := range good {
		f.Add(tc.content)
	}
	for _, files := range others {
		for _, content := range files {
			f.Add(content)
		}
	}
}

// fuzzArray checks that whatever is accepted is a well-formed matrix.
func fuzzArray(t *testing.T, content string) {
	const small = 1 << 20 // a sparse file can be of any size, which takes memory to use
	for _, as := range []role{asMatrix, asHessian, asVectors} {
		in, err := inputOf(t.Context(), content)
		if err != nil {
			return
		}
		a, err := in.array(Layout{}, as)
		if err != nil {
			continue
		}
		if a.Rows < 1 || a.Cols < 1 || len(a.Row) != len(a.Value) || len(a.Col) != len(a.Value) || a.Dense != nil && len(a.Dense) != a.Rows*a.Cols {
			t.Fatalf("inconsistent sizes: %+v", a)
		}
		for e := range a.entries() {
			if min(e.row, e.col) < 0 || e.row >= a.Rows || e.col >= a.Cols {
				t.Fatalf("%d x %d, but %v", a.Rows, a.Cols, e)
			}
		}
		if a.Rows*a.Cols > small {
			return
		}
		if h, err := a.hessian(t.Context(), Options{Triangle: as == asVectors}); err == nil {
			checkSymmetric(t, h)
		}
	}
}

func checkSymmetric(t *testing.T, m *Matrix) {
	h := rowsOf(m)
	for e := range m.entries() {
		if h[e.row][e.col] != h[e.col][e.row] {
			t.Fatalf("not symmetric: %v", h)
		}
	}
}

func FuzzMarket(f *testing.F) {
	addSeeds(f, marketFiles, marketRefusals)
	f.Fuzz(fuzzArray)
}

func FuzzNPY(f *testing.F) {
	addSeeds(f, npyFiles, npyRefusals)
	f.Fuzz(fuzzArray)
}

func FuzzTable(f *testing.F) {
	addSeeds(f, nil, matrixTables, vectorTables, tableRefusals)
	for _, resave := range resavings {
		f.Add(resave(matrixTables["commas"]))
	}
	f.Fuzz(fuzzArray)
}

func FuzzVTI(f *testing.F) {
	f.Add(written(f, "x.vti", fourStates))
	f.Fuzz(fuzzArray)
}

func FuzzNPZ(f *testing.F) {
	addSeeds(f, npzFiles, npzRefusals)
	f.Add(tinyNPZ)
	f.Fuzz(func(t *testing.T, content string) {
		fuzzArray(t, content)
		fuzzProblem(t, content)
	})
}

// FuzzSciPy varies the arrays inside an archive, which its checksums shield from FuzzNPZ.
func FuzzSciPy(f *testing.F) {
	f.Add(uint8(0), wideData, ints(0, 2, 4), ints(0, 2, 1, 2))
	f.Add(uint8(2), floats("3, 2, 1", 2, 4, 1, 0, 0, 3), ints(0, 3), ints(2, 0, 1))
	f.Add(uint8(3), wideData, ints(0, 0, 1, 1), ints(0, 2, 1, 2))
	f.Add(uint8(4), floats("1, 3", 1, 2, 3), ints(1), "")
	layouts := [][3]string{{"csr", "indptr", "indices"}, {"csc", "indptr", "indices"}, {"bsr", "indptr", "indices"}, {"coo", "row", "col"}, {"dia", "offsets", "_is_array"}}
	f.Fuzz(func(t *testing.T, choice uint8, data, first, second string) {
		l := layouts[int(choice)%len(layouts)]
		fuzzArray(t, scipyOf(l[0], data, l[1], first, l[2], second))
	})
}

func FuzzQPS(f *testing.F) {
	addSeeds(f, nil, qpsDialects, qpsRefusals)
	f.Fuzz(fuzzProblem)
}

// fuzzProblem checks that whatever is accepted can be written and read again.
func fuzzProblem(t *testing.T, content string) {
	in, err := inputOf(t.Context(), content)
	if err != nil {
		return
	}
	p, err := in.problem(Options{})
	if err != nil || slices.ContainsFunc(slices.Concat(p.Lower, p.Upper), func(v float64) bool { return finite.Is(v) && max(v, -v) >= qpsInfinity }) {
		return
	}
	checkSymmetric(t, p.H)
	p.Names = nil // two may differ only in their spaces
	path := filepath.Join(t.TempDir(), "p.qps")
	if err := WriteProblem(t.Context(), path, p); err != nil {
		t.Fatal(err)
	}
	q, err := ReadProblem(t.Context(), path, Options{})
	if err != nil || !slices.Equal(slices.Concat(p.C, p.Lower, p.Upper), slices.Concat(q.C, q.Lower, q.Upper)) {
		t.Fatalf("wrote %+v, read %+v, %v", p, q, err)
	}
}
