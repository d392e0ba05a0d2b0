package format

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/carom/carom/internal/testkit"
)

// readAs reads a table from memory, as the methods of Layout do from a file.
func readAs(t *testing.T, text string, l Layout, as role) (*Matrix, error) {
	in, err := inputOf(t.Context(), text)
	if err != nil {
		return nil, err
	}
	a, err := in.array(l, as)
	switch {
	case err != nil:
		return nil, err
	case as == asHessian:
		return a.hessian(t.Context(), Options{})
	case as == asVectors:
		return a.vectors()
	}
	return &a.Matrix, nil
}

func TestLayoutsAndTheirNotes(t *testing.T) {
	const fit, h = "[[1.5 2] [3 4] [5 7]]", "[[2 1] [1 3]]"
	for name, tc := range map[string]struct {
		text       string
		layout     Layout
		as         role
		want, note string
	}{
		"bare numbers":          {text: "1.5 2\n3 4\n5 7\n", want: fit},
		"header":                {text: "a,b\n1.5,2\n3,4\n5,7\n", want: fit, note: `read 3 x 2, headed "a", "b"; left out the header on line 1`},
		"title and units":       {text: "Run 7\nn,a,b\n,kg,m\nx,1.5,2\ny,3,4\nz,5,7\n", want: fit, note: `"a", "b"; left out the header on line 2, 2 headings`},
		"comments":              {text: "1.5 2 # x\n#0 0\n3 4\n5 7\n", want: fit, note: "2 comments from line 1 on"},
		"empty row":             {text: "1.5,2\n,\n3,4\n5,7\n", want: fit, note: "the gap on line 2"},
		"NumPy's header":        {text: "# a,b\n1.5,2\n3,4\n5,7\n", want: fit, note: `headed "a", "b"`},
		"R":                     {text: "\"a\" \"b\"\n\"9\" 1.5 2\n\"2\" 3 4\n\"4\" 5 7\n", want: fit, note: `the labels in column 1 ("9"`},
		"R without quotes":      {text: "a;b\n1;1,5;2\n2;3;4\n3;5;7\n", want: fit, note: "labels"},
		"R with years":          {text: "\"2020\" \"2021\"\n\"1\" 1.5 2\n\"2\" 3 4\n\"3\" 5 7\n", want: fit, note: `headed "2020"`},
		"pandas with blanks":    {text: " 0 1\n0 1.5 2\n1 3 4\n2 5 7\n", want: fit, note: "labels"},
		"index saved twice":     {text: ",Unnamed: 0,a,b\n0,0,1.5,2\n1,1,3,4\n2,2,5,7\n", want: fit, note: `column "Unnamed: 0"`},
		"wavelengths":           {text: ",400,410\nx,1.5,2\ny,3,4\nz,5,7\n", want: fit, note: `headed "400"`},
		"wavelengths in quotes": {text: "\"\",\"400.5\",\"410\"\n\"x\",1.5,2\n\"y\",3,4\n\"z\",5,7\n", want: fit, note: `headed "400.5"`},
		"dates":                 {text: "day,a,b\n2024-01-05,1.5,2\n6.1.2024,3,4\n1/7/24,5,7\n", want: fit, note: `labels in column "day"`},
		"numbers in labels":     {text: "Run 1\t1.5\t2\nRun 2\t3\t4\nRun 3\t5\t7\n", want: fit, note: `"Run 1"`},
		"numbers in names":      {text: "Table 1\n\tRun 1\tRun 2\nDay 1\t1.5\t2\nDay 2\t3\t4\nDay 3\t5\t7\n", want: fit, note: `headed "Run 1", "Run 2"`},
		"tabs and spaces":       {text: "1.5\t2\n3 4\n5\t7\n", want: fit},
		"years on the left":     {text: "2020,5\n2021,7\n2022,1\n2023,4\n", want: "[[2020 5] [2021 7] [2022 1] [2023 4]]", note: "may be an index"},
		"columns in any case":   {text: "A,B,b\n1.5,0,2\n3,0,4\n5,0,7\n", layout: Layout{Columns: []string{"a", "b"}}, want: fit, note: `headed "A", "b"`},
		"marked labels":         {text: "#1,1.5,2\n# see below\ny,3,4\n% fat,5,7\nz,0,0\n", layout: Layout{Footer: Present}, want: fit, note: "start labels, not comments, in 2 rows"},
		"only marked labels":    {text: "n a b\n#1 1.5 2\n#2 3 4\n#3 5 7\n", want: fit, note: "in 3 rows"},
		"margin":                {text: ";;\n;1.5;2\n;3;4\n;5;7\n", want: fit, note: "column 1"},
		"late remark":           {text: "a,b,why\n1.5,2,\n3,4,odd\n5,7,\n", want: fit, note: `column "why"`},
		"numbers, told":         {text: "0,1\n1.5,2\n3,4\n5,7\n", layout: Layout{Header: Present}, want: fit, note: "the header on line 1"},
		"numbers, by size":      {text: "0\t1\n1.5\t2\n3\t4\n5\t7\n", layout: Layout{Rows: 3}, want: fit, note: "the header on line 1"},
		"data, by size":         {text: "0 1\n1 0\n", layout: Layout{Rows: 2}, want: "[[0 1] [1 0]]"},
		"data, told":            {text: "0 1\n1 0\n", layout: Layout{Header: Absent}, want: "[[0 1] [1 0]]"},
		"index, told":           {text: "k,a,b\n8,1.5,2\nx,3,4\n6,5,7\n", layout: Layout{Index: Present}, want: fit, note: `column "k"`},
		"no index, told":        {text: ",b\n1.5,2\n3,4\n5,7\n", layout: Layout{Index: Absent}, want: fit, note: "header"},
		"footer, told":          {text: "1.5,2\n3,4\n5,7\nTotal,13\n,\n", layout: Layout{Footer: Present}, want: fit, note: "the footer on line 4"},
		"columns":               {text: "b,x,a\n2,?,1.5\n4,,3\n7,1,5\n", layout: Layout{Columns: []string{"a", "1"}}, want: fit, note: `column "x"`},
		"target":                {text: "n,y,a\np,2,1.5\nq,4,3\nr,7,5\n", layout: Layout{Targets: []string{"y"}}, want: fit, note: `headed "a", "y"`},
		"line breaks in cells":  {text: ",\"a\n(kg)\",b\n\"x\ny\",1.5,2\n5\" pipe,3,4\nz,5,7\n", want: fit, note: `headed "a\n(kg)", "b"; left out the header on line 1, the labels`},
		"empty last column":     {text: "1.5,2,\n3,4,\n5,7,\n", want: fit, note: "empty cells"},
		"dates as numbers":      {text: "date,a\n45296,5\n45333,7\n", want: "[[45296 5] [45333 7]]", note: `"date" was read as data`},
		"line of sizes":         {text: "2 2\n1 4\n9 3\n", want: "[[2 2] [1 4] [9 3]]", note: "may be a header"},
		"units in brackets":     {text: "a,b\n(kg),(m)\n1.5,2\n3,4\n5,7\n", want: fit, note: `headed "a", "b"`},
		"counting column":       {text: "t,a\n1,5\n2,7\n3,8\n", want: "[[1 5] [2 7] [3 8]]", note: `column "t" counts the rows`},
		"years as data":         {text: "name,2020,2021\nx,1,2\n", want: "[[2020 2021] [1 2]]", note: "may be a header"},
		"total by label":        {text: "x,1\nGrand total,2\nz,4\n", want: "[[1] [2] [4]]", note: `"Grand total" on line 2`},
		"total by value":        {text: "1.5\n2\n4\n7.5\n", want: "[[1.5] [2] [4] [7.5]]", note: "line 4 is the sum"},
		"total column":          {text: "a,Sum\n4,4\n", want: "[[4 4]]", note: `the column "Sum"`},
		"points for thousands":  {text: "1.200;30\n", want: "[[1.2 30]]", note: "not as a thousands separator"},

		"H with numbers above":  {text: "0,1\n2,1\n1,3\n", as: asHessian, want: h, note: "header"},
		"H with numbers beside": {text: "0,2,1\n1,1,3\n", as: asHessian, want: h, note: "labels"},
		"H that starts 0 1":     {text: "0 1\n1 0\n", as: asHessian, want: "[[0 1] [1 0]]"},
		"H of tickers":          {text: "7203.T,6758.T\n2,1\n1,3\n", as: asHessian, want: h, note: `"7203.T"`},
		"H of codes":            {text: "code,7203,6758\n7203,2,1\n6758,1,3\n", as: asHessian, want: h, note: `"7203"`},
		"H from float32":        {text: "2 0.100000001490116119\n0.100000008940696716 1\n", as: asHessian, want: "[[2 0.10000000521540642] [0.10000000521540642 1]]", note: "mean"},
		"vector with an id":     {text: "id,y\n7,1\n3,2\n", as: asVectors, want: "[[1] [2]]", note: `column "id"`},
		"two vectors":           {text: "7 1.5\n3 2\n", as: asVectors, want: "[[7 1.5] [3 2]]", note: "may be an index"},
		"vector that starts 0":  {text: "0\n1.5\n", as: asVectors, want: "[[0] [1.5]]"},
	} {
		m, err := readAs(t, tc.text, tc.layout, tc.as)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		notes := strings.Join(m.Notes, "\n")
		if got := fmt.Sprint(rowsOf(m)); got != tc.want || !strings.Contains(notes, tc.note) || (notes == "") != (tc.note == "") {
			t.Errorf("%s: %s with the notes %q, want %s and %q", name, got, notes, tc.want, tc.note)
		}
	}
}

func TestDoubtsNameTheirRemedy(t *testing.T) {
	for text, want := range map[string]error{
		"0,1\n1.5,2.0\n":                    ErrHeader,
		"0 1\n4 5\n6 7\n":                   ErrHeader,
		"a,2020,b\n1,2,3\n4,5,6\n":          ErrHeader,
		"y\n1,5\n2,5\n3,25\n":               ErrIndex,
		"a;b\n1;2\nSource: x;\n":            ErrFooter,
		"n;a\nx;2\nSource: x\n":             ErrFooter,
		"2020 2021\n1 1.5 2\n2 3 4\n":       ErrHeader,
		"id,a\n7,1.5\n3,2\n":                ErrIndex,
		"#,a,b\n1,1.5,2\n2,3,4\n":           ErrIndex,
		"a b\n7 1.5 2\n3 3 4\n":             ErrIndex,
		"n,a\n1,1.5\nx,2\n":                 ErrIndex,
		"n,a\nx,1.5\ny,2\nTotal,3.5\n":      ErrFooter,
		"a,b\n1,1.5\n1,2\nTotal:,3.5\n":     ErrFooter,
		"n;a\nx;0,333\ny;0,333\nSumme;0,67": ErrFooter,
	} {
		if _, err := readAs(t, text, Layout{}, asMatrix); !errors.Is(err, want) {
			t.Errorf("%q: error = %v, want %v", text, err, want)
		}
	}
}

func TestWhatATableIsReadAsRaisesDoubts(t *testing.T) {
	for _, tc := range []struct {
		text string
		as   role
		want error
	}{
		{"400.5 7\n401 3\n403.5 4\n404 1\n409 2\n", asVectors, ErrIndex},
		{"0.5,0.25\n2,1\n1,3\n", asHessian, ErrHeader},
		{"0.5,2,1\n0.25,1,3\n", asHessian, ErrIndex},
	} {
		if _, err := readAs(t, tc.text, Layout{}, tc.as); !errors.Is(err, tc.want) {
			t.Errorf("%q: error = %v, want %v", tc.text, err, tc.want)
		}
	}
}

func TestChosenColumnsMustExist(t *testing.T) {
	for cause, columns := range map[string][]string{
		`no column "c" among the 3, which are "a", "b", "b"`: {"c"}, `no column "4"`: {"4"},
		`two columns are headed "b"`: {"b"}, "asked for twice": {"a", "1"},
	} {
		path := save(t, "t.csv", "a,b,b\n1,2,3\n")
		_, err := Layout{Columns: columns}.ReadMatrix(t.Context(), path)
		wantError(t, err, path, cause)
	}
	path := save(t, "t.npy", floats("1,", 1))
	_, err := Layout{Columns: []string{"1"}}.ReadMatrix(t.Context(), path)
	wantError(t, err, path, "only from a text")
}

// drawTable saves a matrix in some ordinary way. Plain is true if every row and
// column that it adds shows by its text that it is not data.
func drawTable(t *rapid.T, values [][]float64) (text string, layout Layout, plain bool) {
	separator := rapid.SampledFrom([]string{",", ", ", ";", "\t", " ", "|"}).Draw(t, "separator")
	number := rapid.SampledFrom([]string{"%v", "%.2f", "%.3e"}).Draw(t, "number")
	mark := "."
	if separator == ";" && rapid.Bool().Draw(t, "decimal comma") {
		mark = ","
	}
	name := rapid.SampledFrom([]string{"", "c%d", `"V%d"`, "%d", "720%d.T"}).Draw(t, "name")
	label := rapid.SampledFrom([]string{"", "r%d", `"%d"`, "%d", "#%d", "2024-01-0%d", `"Run %d"`}).Draw(t, "label")
	corner := rapid.SampledFrom([]string{"short", "", "id", "name"}).Draw(t, "corner")
	var lines, cells []string
	if label != "" && corner != "short" {
		cells = append(cells, corner)
	}
	for j := range values[0] {
		cells = append(cells, fmt.Sprintf(name, j))
	}
	layout = Layout{Header: Absent, Index: Absent}
	if name != "" {
		lines, layout.Header = append(lines, strings.Join(cells, separator)), Present
	}
	for i, row := range values {
		if cells = nil; label != "" {
			cells, layout.Index = append(cells, fmt.Sprintf(label, i)), Present
		}
		for _, v := range row {
			cells = append(cells, strings.Replace(fmt.Sprintf(number, v), ".", mark, 1))
		}
		lines = append(lines, strings.Join(cells, separator))
	}
	return strings.Join(lines, "\n") + "\n", layout, name != "%d" && label != "%d" && label != `"%d"`
}

func TestNoSavedTableIsMisreadInSilence(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		cols := rapid.IntRange(2, 4).Draw(rt, "cols")
		value := rapid.SampledFrom([]float64{0, 1, 2, 3, -1, 0.25, -7.5, 120})
		values := rapid.SliceOfN(rapid.SliceOfN(value, cols, cols), 3, 5).Draw(rt, "values")
		text, layout, plain := drawTable(rt, values)
		right := func(m *Matrix) bool { return slices.EqualFunc(rowsOf(m), values, slices.Equal) }
		if m, err := readAs(t, text, layout, asMatrix); err != nil || !right(m) {
			rt.Fatalf("%s\nwith %+v: %+v, %v", text, layout, m, err)
		}
		switch m, err := readAs(t, text, Layout{}, asMatrix); {
		case errors.Is(err, ErrHeader), errors.Is(err, ErrIndex), err != nil && !plain:
		case err != nil, !right(m) && (plain || !strings.Contains(strings.Join(m.Notes, ""), "may be")):
			rt.Fatalf("%s\n%+v, %v", text, m, err)
		}
	})
}

func TestLongRowTakesLittleMemory(t *testing.T) {
	const n = 200_000
	text := strings.Repeat("1.25,", n)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	m, err := readAs(t, text, Layout{}, asVectors)
	runtime.ReadMemStats(&after)
	if err != nil || m.Rows != n {
		t.Fatal(err)
	}
	// The values take 8 bytes each and the buffers 14. A list of the cells would take 24.
	if each := (after.TotalAlloc - before.TotalAlloc) / n; each > 32 {
		t.Errorf("%d bytes for each value", each)
	}
}
