package format

import (
	"path/filepath"
	"slices"
	"testing"
)

func TestWrittenMatrixReadsBack(t *testing.T) {
	m := &Matrix{Rows: 2, Cols: 3, Dense: []float64{0.1, -2, 3e-300, 4, 1.0 / 3, 6}, ColNames: []string{"a", "b, c", "é"}}
	for _, name := range []string{"m.npy", "m.mtx", "m.txt.gz", "m.csv"} {
		path := filepath.Join(t.TempDir(), name)
		if err := WriteMatrix(path, m); err != nil {
			t.Fatal(err)
		}
		got, err := ReadMatrix(t.Context(), path)
		wantMatrix(t, got, err, rowsOf(m))
		if name == "m.csv" && !slices.Equal(slices.Concat(got.RowNames, got.ColNames), []string{"x1", "x2", "a", "b, c", "é"}) {
			t.Errorf("names = %q, %q", got.RowNames, got.ColNames)
		}
	}
	path := filepath.Join(t.TempDir(), "m.npy")
	for cause, bad := range map[string]*Matrix{
		"no values":      {},
		"Dense has 0":    {Rows: 1, Cols: 1},
		"ColNames has 3": {Rows: 1, Cols: 1, Dense: []float64{1}, ColNames: m.ColNames},
	} {
		wantError(t, WriteMatrix(path, bad), path, cause)
	}
	wantError(t, WriteMatrix("m.vti", m), "m.vti", "unknown extension")
}

func TestWrittenCountsAreNotTakenForLabels(t *testing.T) {
	m := &Matrix{Rows: 3, Cols: 3, Dense: []float64{0, 1, 2, 1, 0.5, 0.25, 2, 0.75, 0.125}}
	for _, name := range []string{"m.txt", "m.csv"} {
		path := filepath.Join(t.TempDir(), name)
		if err := WriteMatrix(path, m); err != nil {
			t.Fatal(err)
		}
		got, err := ReadMatrix(t.Context(), path)
		wantMatrix(t, got, err, rowsOf(m))
	}
}
