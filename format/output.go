package format

import (
	"bufio"
	"compress/gzip"
	"errors"

	"github.com/carom/carom/internal/files/atomicfile"
)

// writeFile replaces path with what fill writes, compressed if path ends in .gz.
func writeFile(path string, fill func(*bufio.Writer) error) error {
	return atomicfile.Write(path, func(file *bufio.Writer) error {
		if _, gzipped := extension(path); !gzipped {
			return fill(file)
		}
		z, err := gzip.NewWriterLevel(file, gzip.BestSpeed)
		if err != nil {
			return err
		}
		w := bufio.NewWriterSize(z, bufferSize)
		return errors.Join(fill(w), w.Flush(), z.Close())
	})
}

// put writes text. A bufio.Writer keeps its first error for Flush to report.
func put[T string | []byte](w *bufio.Writer, text T) {
	_, _ = w.Write(append(w.AvailableBuffer(), text...))
}
