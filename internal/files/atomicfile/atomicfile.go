// Package atomicfile replaces files so that a reader sees the old content or
// the new, never a part of either.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	bufferSize = 256 << 10
	maxLinks   = 40 // as in Linux
)

// ErrKept reports content that was written whole, but could not be put at its
// path. The error that wraps it says where it is.
var ErrKept = errors.New("the content is kept")

// Write calls fill and puts what it wrote at path. The writer keeps its first
// error and Write reports it, so fill need not check each call. On any error
// the old file stays. A symbolic link is followed, a replaced file keeps its
// permissions, and a pipe or device is written directly.
//
// A file that cannot be replaced, such as one that is mounted by itself, is
// overwritten. If that fails too, the content is kept beside it: see [ErrKept].
func Write(path string, fill func(*bufio.Writer) error) error {
	t, err := locate(path)
	if err == nil {
		err = t.write(fill)
	}
	return describe(path, err)
}

// Check reports whether Write could create or replace path. It changes nothing.
func Check(path string) error {
	t, err := locate(path)
	if err != nil || t.special() {
		return describe(path, err)
	}
	f, err := t.createBeside()
	if err == nil {
		err = errors.Join(f.Close(), os.Remove(f.Name()))
	}
	return describe(path, err)
}

// describe names path in err, in place of the temporary file.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok && !errors.Is(err, ErrKept) {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// A target is the place that a path leads to.
type target struct {
	path string
	old  fs.FileInfo // nil if nothing is there yet
}

func (t target) special() bool { return t.old != nil && !t.old.Mode().IsRegular() }

func locate(path string) (target, error) {
	old, err := os.Stat(path)
	t := target{path, old}
	switch {
	case path == "":
		return t, errors.New("the name is empty")
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return t, err
	case old.IsDir():
		return t, errors.New("it is a directory")
	case t.special():
		return t, nil
	case old.Mode().Perm()&0o222 == 0:
		return t, errors.New("it is read-only")
	}
	// Links are followed one by one, since the last may lead to a file yet to be made.
	for range maxLinks {
		link, err := os.Readlink(t.path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(link) {
			dir, _ := filepath.Split(t.path)
			link = dir + link
		}
		t.path = link
	}
	return t, nil
}

func (t target) createBeside() (*os.File, error) {
	dir, _ := filepath.Split(t.path)
	f, err := os.OpenFile(dir+"."+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("directory %s: %w", filepath.Clean(dir), fs.ErrNotExist)
	}
	return f, err
}

func (t target) write(fill func(*bufio.Writer) error) error {
	if t.special() {
		f, err := os.OpenFile(t.path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(pour(f, fill), f.Close())
	}
	f, err := t.createBeside()
	if err != nil {
		return err
	}
	if t.old != nil {
		_ = f.Chmod(t.old.Mode().Perm()) // some file systems have no permissions
	}
	err = pour(f, fill)
	if err == nil && t.old != nil {
		err = f.Sync() // the old content is given up only once the new is safe
	}
	if err := errors.Join(err, f.Close()); err != nil {
		_ = os.Remove(f.Name()) // the first error is the one to report
		return err
	}
	return t.install(f.Name(), os.Rename)
}

// install puts a finished file in the target's place, and never loses it.
func (t target) install(finished string, rename func(from, to string) error) error {
	if rename(finished, t.path) == nil {
		return nil
	}
	err := overwrite(t.path, finished)
	if err == nil {
		_ = os.Remove(finished) // a spare copy does no harm
		return nil
	}
	// A visible name with the same extension can be used as it is.
	dir, name := filepath.Split(t.path)
	if visible := dir + "kept-" + rand.Text()[:8] + "-" + name; rename(finished, visible) == nil {
		finished = visible
	}
	return fmt.Errorf("%w; %w in %s", err, ErrKept, finished)
}

func overwrite(path, source string) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(path, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Sync(), to.Close())
}

func pour(f *os.File, fill func(*bufio.Writer) error) error {
	w := bufio.NewWriterSize(f, bufferSize)
	if err := fill(w); err != nil {
		return err
	}
	return w.Flush()
}
