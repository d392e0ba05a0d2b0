package format

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

const mm = "%%MatrixMarket matrix "

var (
	wide     = [][]float64{{1, 0, 2}, {0, 3, 4}}
	skew     = [][]float64{{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}
	wideData = floats("4,", 1, 2, 3, 4)
	wideCSR  = scipyOf("csr", wideData, "indptr", ints(0, 2, 4), "indices", ints(0, 2, 1, 2))
)

func scipyOf(layout, data string, more ...string) string {
	return npzOf(append(more, "format", npyOf("|S3", "False", "", []byte(layout)), "shape", ints(2, 3), "data", data)...)
}

type matrixCase struct {
	content string
	want    [][]float64
}

var marketFiles = map[string]matrixCase{
	"coordinate":   {mm + "coordinate real general\n% note\n2 3 5\n1 1 1\n2 2 1\n1 3 2e0\n2 3 4.\n2 2 2\n", wide},
	"array":        {mm + "array integer general\n2 3\n1\n0\n0\n3\n2\n4\n", wide},
	"symmetric":    {mm + "coordinate real symmetric\n3 3 5\n1 1 4\n2 1 1\n2 2 3\n2 3 -1\n3 3 2\n", tinyH},
	"packed":       {mm + "ARRAY Real Symmetric\n3 3\n4\n1\n0\n3\n-1\n2\n", tinyH},
	"skew":         {mm + "coordinate real skew-symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3\n", skew},
	"packed skew":  {mm + "array real skew-symmetric\n3 3\n1\n2\n3\n", skew},
	"pattern":      {mm + "coordinate pattern symmetric\n2 2 1\n2 1\n", [][]float64{{0, 1}, {1, 0}}},
	"no entries":   {mm + "coordinate real general\n1 2 0\n", [][]float64{{0, 0}}},
	"vector":       {"%%MatrixMarket vector coordinate real general\n2 1\n2 5\n", [][]float64{{0}, {5}}},
	"dense vector": {"%%MatrixMarket vector array real general\n2\n0\n5\n", [][]float64{{0}, {5}}},
}

var npyFiles = map[string]matrixCase{
	"C order":       {floats("2, 3", 1, 0, 2, 0, 3, 4), wide},
	"Fortran order": {npyOf("<i2", "True", "2L, 3L", []int16{1, 0, 0, 3, 2, 4}), wide},
	"unit axes":     {floats("2, 1, 3", 1, 0, 2, 0, 3, 4), wide},
	"scalar":        {floats("", 7), [][]float64{{7}}},
}

var npzFiles = map[string]matrixCase{
	"one dimension": {npzOf("format", npyOf("|S3", "False", "", []byte("coo")), "shape", ints(3), "data", floats("2,", 1, 2), "coords", floats("1, 2", 0, 2)), [][]float64{{1}, {0}, {2}}},
	"one array":     {npzOf("arr_0", floats("2, 3", 1, 0, 2, 0, 3, 4)), wide},
	"csr":           {wideCSR, wide},
	"csc":           {scipyOf("csc", floats("4,", 1, 3, 2, 4), "indptr", ints(0, 1, 2, 4), "indices", ints(0, 1, 0, 1)), wide},
	"coo":           {scipyOf("coo", wideData, "row", ints(0, 0, 1, 1), "col", ints(0, 2, 1, 2), "_is_array", ints(1)), wide},
	"coords":        {scipyOf("coo", wideData, "coords", floats("2, 4", 0, 0, 1, 1, 0, 2, 1, 2)), wide},
	"dia":           {scipyOf("dia", floats("3, 3", 1, 3, 9, 9, 0, 4, 9, 9, 2), "offsets", ints(0, 1, 2)), wide},
	"bsr":           {scipyOf("bsr", floats("3, 2, 1", 2, 4, 1, 0, 0, 3), "indptr", ints(0, 3), "indices", ints(2, 0, 1)), wide},
}

func TestReadMatrix(t *testing.T) {
	for _, files := range []map[string]matrixCase{marketFiles, npyFiles, npzFiles} {
		for name, tc := range files {
			t.Run(name, func(t *testing.T) {
				for _, content := range []string{tc.content, gzipped(tc.content)} {
					m, err := ReadMatrix(t.Context(), save(t, "a", content))
					wantMatrix(t, m, err, tc.want)
				}
			})
		}
	}
	for name, resave := range resavings {
		t.Run(name, func(t *testing.T) {
			m, err := ReadMatrix(t.Context(), save(t, "A.MTX", resave(marketFiles["coordinate"].content)))
			wantMatrix(t, m, err, wide)
		})
	}
}

var marketRefusals = map[string]string{
	"line 1: complex values":                 mm + "coordinate complex general\n1 1 1\n1 1 1 0\n",
	`line 1: "tensor" in the banner`:         "%%MatrixMarket tensor array real general\n",
	"line 1: the banner needs four":          mm + "array real\n",
	"line 1: a pattern needs":                mm + "array pattern general\n",
	"without a line of sizes":                mm + "array real general\n",
	"line 2: no values":                      mm + "array real general\n0 3\n",
	`line 2: "-1" is not a whole number`:     mm + "array real general\n-1 3\n",
	"line 2: size 3000000000 x 1 is past":    mm + "coordinate real general\n3000000000 1 0\n",
	"line 2: a symmetric matrix must be":     mm + "array real symmetric\n2 3\n",
	"promises 1000000000000 values":          mm + "array real general\n1000000 1000000\n1\n",
	"promises 9000000000 values":             mm + "coordinate real general\n9 9 9000000000\n",
	"without the last 1 of its 2 entries":    mm + "array real general\n2 1\n1\n",
	"without the last 2 of its 3 entries":    mm + "coordinate real general\n2 2 3\n1 1 1\n2 ",
	"line 4: more entries than the 1":        mm + "array real general\n1 1\n1\n2\n",
	"line 3: entry (0, 1) is outside":        mm + "coordinate real general\n2 2 1\n0 1 1\n",
	"line 3: 4 fields where":                 mm + "coordinate real general\n2 2 1\n1 1 1 2\n",
	"line 3: 2 fields where an array":        mm + "array real general\n2 2\n1 2\n3 4\n",
	"line 3: a value is NaN":                 mm + "array real general\n1 1\nnan\n",
	"line 3: a skew-symmetric matrix has no": mm + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n",
	"row 1, column 1 is +Inf":                mm + "array real general\n1 1\ninf\n",
	"both triangles are listed":              mm + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n",
}

var npyRefusals = map[string]string{
	"complex values":            npyOf("<c16", "False", "1,", []float64{1, 2}),
	"pickled":                   npyOf("|O", "False", "", []byte{}),
	"data type U3":              npyOf("<U3", "False", "", []byte{}),
	"truncated":                 floats("3,", 1, 2),
	"promises 1000000000 value": floats("1000000000,", 1),
	"past the limit of 2^40":    floats("4294967296, 4294967296", 1),
	"more data follow":          floats("1,", 1, 2),
	"neither a vector nor":      floats("2, 2, 2", make([]float64, 8)...),
	"no values":                 floats("0,"),
	"row 1, column 2 is NaN":    floats("1, 2", 1, math.NaN()),
}

var npzRefusals = map[string]string{
	"truncated or damaged":          wideCSR[:len(wideCSR)/2],
	"checksum":                      strings.Replace(wideCSR, "\xf0\x3f", "\xf1\x3f", 1),
	`holds the arrays ["a" "b"]`:    npzOf("a", wideData, "b", wideData),
	`holds "a" twice`:               npzOf("a", wideData, "a", wideData),
	"workbooks are not read":        npzOf("xl/workbook", ""),
	"no array indptr":               scipyOf("csr", wideData),
	`unknown sparse format "lil"`:   scipyOf("lil", wideData),
	"indptr and indices do not":     scipyOf("csr", wideData, "indptr", ints(0, 5, 4), "indices", ints(0, 2, 1, 2)),
	"but row 2, column 4":           scipyOf("csr", wideData, "indptr", ints(0, 2, 4), "indices", ints(0, 2, 1, 3)),
	"differ in length":              scipyOf("coo", wideData, "row", ints(0), "col", ints(0)),
	"array row: 0.5 is not an inde": scipyOf("coo", wideData, "row", floats("1,", 0.5), "col", ints(0)),
}

func TestMatrixRefusals(t *testing.T) {
	others := map[string]string{
		"the file is empty": "", "MAT-files": "MATLAB 5.0 MAT-file", "binary data": "abc\x00", "a whole problem": qpsClean,
		"is not a solution": `<VTKFile type="PolyData"></VTKFile>`,
	}
	for _, files := range []map[string]string{marketRefusals, npyRefusals, npzRefusals, tableRefusals, others} {
		for cause, content := range files {
			path := save(t, "a", content)
			_, err := ReadMatrix(t.Context(), path)
			wantError(t, err, path, cause)
		}
	}
	for name, cause := range map[string]string{"a.mtx": "banner is missing", "a.npy.gz": "a .npy file"} {
		path := save(t, name, "1 1 1\n")
		_, err := ReadMatrix(t.Context(), path)
		wantError(t, err, path, cause)
	}
}

func TestFillByColumnsAcrossPanels(t *testing.T) {
	for _, size := range [][2]int{{700, 500}, {1<<18 + 5, 2}} {
		m := Matrix{Rows: size[0], Cols: size[1], Dense: make([]float64, size[0]*size[1])}
		next := 0.0
		err := m.fillByColumns(func(dst []float64) error {
			for k := range dst {
				dst[k], next = next, next+1
			}
			return nil
		})
		for k, v := range m.Dense {
			if want := k%m.Cols*m.Rows + k/m.Cols; err != nil || v != float64(want) {
				t.Fatalf("%v: value %d is %v, want %d (%v)", size, k, v, want, err)
			}
		}
	}
}

// squareOf writes a 2 x 2 matrix with two entries on each line.
func squareOf(layout, data, indices string) string {
	return npzOf("format", npyOf("|S3", "False", "", []byte(layout)), "shape", ints(2, 2), "data", data, "indptr", ints(0, 2, 4), "indices", indices)
}

func TestSquareArchives(t *testing.T) {
	data := floats("4,", 1, 2, 3, 4)
	m, err := ReadMatrix(t.Context(), save(t, "a", squareOf("csc", data, ints(1, 0, 1, 1))))
	wantMatrix(t, m, err, [][]float64{{2, 0}, {1, 7}})
	for cause, content := range map[string]string{
		"2 x 2, but row 2, column 3 is 3": squareOf("csr", data, ints(0, 1, 2, 1)),
		"2 x 2, but row 0, column 2 is 4": squareOf("csc", data, ints(0, 1, 0, -1)),
		"0.5 is not an index":             squareOf("csr", data, floats("4,", 0, 1, 0.5, 1)),
		"indptr and indices do not match": squareOf("csr", data, ints(0, 1, 0)),
	} {
		path := save(t, "a", content)
		_, err := ReadMatrix(t.Context(), path)
		wantError(t, err, path, cause)
	}
}

func TestCSRHessianKeepsItsZeros(t *testing.T) {
	for _, content := range hessianFiles(2, 0, 0, 3)[1:] {
		m, err := ReadHessian(t.Context(), save(t, "h", content), Options{CSR: true})
		if err != nil || m.Row != nil || fmt.Sprint(m.RowStart, m.ColIndex, m.Value) != "[0 2 4] [0 1 0 1] [2 0 0 3]" {
			t.Fatalf("read %+v, %v", m, err)
		}
		path := save(t, "p.qps", "")
		if err := WriteProblem(t.Context(), path, &Problem{H: m, C: []float64{1, 1}}); err != nil {
			t.Fatal(err)
		}
		p, err := ReadProblem(t.Context(), path, Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantMatrix(t, p.H, nil, [][]float64{{2, 0}, {0, 3}})
	}
}

// hessianFiles writes a 2 x 2 matrix in dense form, in unsorted compressed rows, and in triplets.
func hessianFiles(h ...float64) []string {
	return []string{floats("2, 2", h...), squareOf("csr", floats("4,", h[1], h[0], h[2], h[3]), ints(1, 0, 0, 1)), fmt.Sprintf("%scoordinate real general\n2 2 4\n1 1 %v\n1 2 %v\n2 1 %v\n2 2 %v\n", mm, h[0], h[1], h[2], h[3])}
}

func TestHessianIsMadeExactlySymmetric(t *testing.T) {
	const ulp = 0x1p-52
	for name, tc := range map[string]struct {
		files    []string
		triangle bool
		want     float64
	}{
		"rounding":          {hessianFiles(2, 1, 1+2*ulp, 3), false, 1 + ulp},
		"cancellation":      {hessianFiles(2, ulp, 0, 3), false, ulp / 2},
		"float32 rounding":  {[]string{npyOf("<f4", "False", "2, 2", []float32{2, 1, 1 + 0x1p-23, 3})}, false, 1 + 0x1p-24},
		"upper triangle":    {hessianFiles(2, 1, 0, 3), true, 1},
		"lower triangle":    {hessianFiles(2, 0, 1, 3), true, 1},
		"already symmetric": {hessianFiles(2, 1, 1, 3), true, 1},
	} {
		t.Run(name, func(t *testing.T) {
			for _, content := range tc.files {
				m, err := ReadHessian(t.Context(), save(t, "h", content), Options{Triangle: tc.triangle})
				wantMatrix(t, m, err, [][]float64{{2, tc.want}, {tc.want, 3}})
			}
		})
	}
}

func TestHessianRefusals(t *testing.T) {
	for cause, files := range map[string][]string{
		"not symmetric: row 1, column 2 is 1, but row 2, column 1 is 2": hessianFiles(2, 1, 2, 3),
		"is 1.0000001":      hessianFiles(2, 1, 1.0000001, 3),
		"is 2e-20":          hessianFiles(1e-40, 1e-20, 2e-20, 1),
		"only one triangle": hessianFiles(2, 0, 1, 3),
		"must be square":    {wideCSR},
		"must be finite":    hessianFiles(inf, 0, 0, 1),
	} {
		for _, content := range files {
			path := save(t, "h", content)
			_, err := ReadHessian(t.Context(), path, Options{})
			wantError(t, err, path, cause)
			if errors.Is(err, ErrTriangle) != (cause == "only one triangle") {
				t.Errorf("%v: wrong about ErrTriangle", err)
			}
		}
	}
}

var (
	tinyArrays = []string{"c", floats("3,", 0.5, -0.5, -3.5), "l", floats("3,", 0, -inf, -1), "u", floats("3, 1", inf, inf, 1)}
	tinyDense  = floats("3, 3", slices.Concat(tinyH...)...)
	tinyNPZ    = npzOf(append(tinyArrays, "H", tinyDense, "constant", floats("", 10))...)
)

func TestArchivedProblem(t *testing.T) {
	wantTiny(t, save(t, "p.npz", tinyNPZ), 10)
	wantTiny(t, save(t, "p.npz", npzOf(append(tinyArrays, "format", npyOf("<U3", "False", "", []rune("dia")), "shape", ints(3, 3),
		"offsets", ints(-1, 0, 1), "data", floats("3, 3", 1, -1, 0, 4, 3, 2, 0, 1, -1))...)), 0)

	path := save(t, "p.npz", npzOf("H", floats("2, 2", 2, 1, 0, 3), "c", ints(1, 2), "lb", floats("", 0)))
	if _, err := ReadProblem(t.Context(), path, Options{}); !errors.Is(err, ErrTriangle) {
		t.Errorf("error = %v, want ErrTriangle", err)
	}
	p, err := ReadProblem(t.Context(), path, Options{Triangle: true})
	if err != nil || !slices.Equal(slices.Concat(p.H.Dense, p.Lower, p.Upper), []float64{2, 1, 1, 3, 0, 0, inf, inf}) {
		t.Errorf("problem = %+v, %v", p, err)
	}

	for cause, members := range map[string][]string{
		"needs the arrays H and c":     {},
		"array c has 2 values":         {"c", ints(1, 2)},
		"array c: value 2 of 3 is NaN": {"c", floats("3,", 1, math.NaN(), 3)},
		"x1 has the linear coefficien": {"c", floats("3,", inf, 2, 3)},
		`["A"] are not part of`:        {"c", ints(1, 2, 3), "A", tinyDense},
	} {
		path := save(t, "p.npz", npzOf(append(members, "H", tinyDense)...))
		_, err := ReadProblem(t.Context(), path, Options{})
		wantError(t, err, path, cause)
	}
}

func TestArchiveDeclaresStructure(t *testing.T) {
	problem := []string{"format", npyOf("|S3", "False", "", []byte("coo")), "shape", ints(4, 4), "data", floats("1,", 1), "row", ints(0), "col", ints(0), "c", floats("", 0)}
	with := func(more ...string) string { return save(t, "p.npz", npzOf(append(more, problem...)...)) }
	p, err := ReadProblem(t.Context(), with("grid", ints(2, 1), "components", ints(2), "coords", floats("2, 2", 0, 0, 1, 0), "semidefinite", npyOf("|b1", "False", "", []byte{1})), Options{})
	if err != nil || !slices.Equal(p.Shape, []int{2, 1}) || p.Components != 2 || !p.Semidefinite {
		t.Fatalf("%+v, %v", p, err)
	}
	wantMatrix(t, p.Coords, nil, [][]float64{{0, 0}, {1, 0}})
	for cause, path := range map[string]string{
		"array grid has 4 values":  with("grid", ints(1, 1, 2, 2)),
		"array components: 1.5":    with("components", floats("", 1.5)),
		"array semidefinite is 2":  with("semidefinite", ints(2)),
		"array coords: row 1, col": with("coords", floats("1,", inf)),
	} {
		_, err := ReadProblem(t.Context(), path, Options{})
		wantError(t, err, path, cause)
	}
}
