package format

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLinesAcrossBuffers(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		// The first line end straddles the buffer, and the next line outgrows it.
		want := []string{strings.Repeat("a", bufferSize-1), strings.Repeat("b", 3*bufferSize), "c"}
		l := newLines(iotest.HalfReader(strings.NewReader(strings.Join(want, end))), maxLine)
		for k, text := range want {
			if !l.next() || string(l.text) != text || l.number != k+1 {
				t.Fatalf("%q: line %d is numbered %d and has %d bytes: %v", end, k+1, l.number, len(l.text), l.err)
			}
		}
		if l.next() || l.err != nil {
			t.Errorf("%q: at the end, %q, %v", end, l.text, l.err)
		}
	}
}

func TestOversizedInputIsRefusedInLittleMemory(t *testing.T) {
	for cause, content := range map[string]string{
		"line 2: longer than the limit of 1 MiB": gzipped(mm + "array real general\n" + strings.Repeat("1", 16*maxLine)),
		"promises 100000000 values":              gzipped(floats("100000000,", 1)),
		"promises 200000000 values":              npzOf("a", floats("200000000,", 1)),
		"promises 300000000 values":              gzipped(mm + "coordinate real general\n9 9 300000000\n"),
	} {
		path := save(t, "a", content)
		var err error
		if used := allocated(func() { _, err = ReadMatrix(t.Context(), path) }); used > 4*maxLine {
			t.Errorf("%s: allocated %d bytes", cause, used)
		}
		wantError(t, err, path, cause)
	}
}

func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestEveryTruncationIsRefused(t *testing.T) {
	const magic = 6 // anything shorter passes for text
	for name, content := range map[string]string{
		"QPS": strings.TrimSpace(qpsClean), "gzipped QPS": gzipped(qpsClean), "archive": tinyNPZ,
		"array": tinyDense, "gzipped table": gzipped("1\n2\n"),
	} {
		for n := magic; n < len(content); n++ {
			in, err := inputOf(t.Context(), content[:n])
			if err == nil && strings.Contains(name, "QPS") {
				_, err = in.problem(Options{})
			} else if err == nil {
				_, err = in.array(Layout{}, asMatrix)
			}
			if err == nil || n > len(content)/2 && !strings.Contains(inFile(t.Context(), "", err).Error(), "truncated") {
				t.Fatalf("%s cut to %d of %d bytes: %v", name, n, len(content), err)
			}
		}
	}
}

func TestCancellationStopsReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	in, err := inputOf(ctx, gzipped(strings.Repeat("1\n", 2*bufferSize)))
	if err != nil {
		t.Fatal(err)
	}
	cancel()
	if _, err := in.array(Layout{}, asVectors); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v", err)
	}
}

func TestMissingFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent.npy")
	if _, err := ReadVector(t.Context(), path); !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), path) != 1 {
		t.Errorf("error = %v", err)
	}
}
