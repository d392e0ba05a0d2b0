package sparsetest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/carom/carom/internal/compute/sparse"
)

// collection checks that CG converges on real stiffness and network matrices.
func (f Maker[P]) collection(t *testing.T) {
	data := os.Getenv("CAROM_DATA")
	if data == "" {
		t.Skip("CAROM_DATA is not set")
	}
	for name := range strings.FieldsSeq("1138_bus bcsstk03 bcsstk14 nos1 nos2 nos4 nos5 nos6 nos7") {
		t.Run(name, func(t *testing.T) {
			a := readTriangle(t, filepath.Join(data, "matrixmarket", name+".mtx"))
			m := f.Must(t, a)
			var steps [3]int
			for kind, shift := range Shifts(a, Waves) {
				steps[kind] = Iterations(t, a, m, shift)
			}
			t.Log("CG steps:", steps)
		})
	}
}

// readTriangle reads a real symmetric Matrix Market file in coordinate form.
func readTriangle(t *testing.T, path string) *sparse.CSR {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var e Entries
	n := 0
	for line := range strings.Lines(string(text)) {
		if line[0] == '%' {
			continue
		}
		var i, j int
		var v float64
		if _, err := fmt.Sscan(line, &i, &j, &v); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		if n == 0 {
			n = i
		} else {
			e.Add(i-1, j-1, v)
		}
	}
	return e.Matrix(n)
}
