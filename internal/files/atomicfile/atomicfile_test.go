package atomicfile

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func text(s string, err error) func(*bufio.Writer) error {
	return func(w *bufio.Writer) error {
		_, _ = w.WriteString(s)
		return errors.Join(w.Flush(), err)
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("content = %q, %v, want %q", got, err, want)
	}
}

func TestFailureKeepsOldFile(t *testing.T) {
	dir := t.TempDir()
	path, broken := filepath.Join(dir, "x"), errors.New("broken")
	if err := errors.Join(Check(path), Write(path, text("old", nil)), Check(path)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, text("new", broken)); !errors.Is(err, broken) {
		t.Errorf("error = %v", err)
	}
	wantContent(t, path, "old")
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("files = %v", files)
	}
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need a privilege")
	}
	dir := t.TempDir()
	path, link := filepath.Join(dir, "x"), filepath.Join(dir, "link")
	if err := errors.Join(os.Symlink("x", link), Write(link, text("old", nil)), os.Chmod(path, 0o640), Write(link, text("new", nil))); err != nil {
		t.Fatal(err)
	}
	wantContent(t, path, "new")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("info = %v, %v", info, err)
	}
}

func TestUnwritablePaths(t *testing.T) {
	dir := t.TempDir()
	locked := filepath.Join(dir, "locked")
	if err := os.WriteFile(locked, nil, 0o444); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{"": "empty", dir: "directory", locked: "read-only", filepath.Join(dir, "a", "b"): "does not exist"} {
		for _, err := range []error{Check(path), Write(path, text("", nil))} {
			if err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), path) {
				t.Errorf("%q: error = %v, want %q", path, err, cause)
			}
		}
	}
}

func TestFailedRenameLosesNothing(t *testing.T) {
	dir := t.TempDir()
	path, finished := filepath.Join(dir, "x.npy"), filepath.Join(dir, ".tmp")
	busy := func(from, to string) error {
		if to == path {
			return errors.New("busy")
		}
		return os.Rename(from, to)
	}
	if err := errors.Join(Write(path, text("older", nil)), Write(finished, text("new", nil)), target{path: path}.install(finished, busy)); err != nil {
		t.Fatal(err)
	}
	wantContent(t, path, "new")
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("files = %v", files)
	}

	// A folder that appears at the path can be neither replaced nor overwritten.
	err := Write(path, func(w *bufio.Writer) error {
		return errors.Join(os.Remove(path), os.Mkdir(path, 0o777), text("newest", nil)(w))
	})
	kept, _ := filepath.Glob(filepath.Join(dir, "kept-*-x.npy"))
	if !errors.Is(err, ErrKept) || len(kept) != 1 || !strings.Contains(err.Error(), kept[0]) {
		t.Fatalf("error = %v, with the files %v", err, kept)
	}
	wantContent(t, kept[0], "newest")
}
