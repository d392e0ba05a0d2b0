package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"

	"github.com/carom/carom/internal/files/npy"
)

// A kind is a format, as the first bytes of a file reveal it.
type kind int

const (
	textKind kind = iota
	qpsKind
	marketKind
	npyKind
	zipKind
	vtkKind
)

const (
	sniffSize     = 4096
	byteOrderMark = "\uFEFF"
)

var (
	marketStart = pattern(`(?i)^\s*%%?MatrixMarket\s`)
	vtkStart    = pattern(`^\s*(<\?xml[^>]*>\s*)?<VTKFile\s`)
	qpsRows     = pattern(`(?m)^ROWS\s+[NELG][ \t]`)
)

// foreign gives advice on formats that are not read.
var foreign = []struct{ magic, advice string }{
	{"MATLAB 5.0", "MAT-files are not read: save the array with writematrix or in Matrix Market format"},
	{"MATLAB 7.3", "MAT-files are not read: save the array with writematrix or in Matrix Market format"},
	{"# Created by Octave", "Octave's own format is not read: save the array with save -ascii -double"},
	{"\x89HDF", "HDF5 files are not read: save the array with numpy.save"},
	{"\xd0\xcf\x11\xe0", workbookAdvice},
	{"BZh", "bzip2 compression is not read: unpack the file, or use gzip"},
	{"\xfd7zXZ", "xz compression is not read: unpack the file, or use gzip"},
	{"\x28\xb5\x2f\xfd", "Zstandard compression is not read: unpack the file, or use gzip"},
}

const workbookAdvice = "workbooks are not read: save the sheet as CSV"

// identify sets in.kind. The extension only guards against a damaged file being
// taken for a table of numbers.
func (in *input) identify(path string) error {
	for _, f := range foreign {
		if in.hasPrefix(f.magic) {
			return errors.New(f.advice)
		}
	}
	switch {
	case in.hasPrefix(npy.Magic):
		in.kind = npyKind
		return nil
	case in.hasPrefix("PK\x03\x04"), in.hasPrefix("PK\x05\x06"):
		in.kind = zipKind
		return nil
	}
	in.decodeText()
	head, err := in.Peek(sniffSize)
	switch ext, _ := extension(path); {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case len(head) == 0:
		return errors.New("the file is empty")
	case vtkStart().Match(head):
		in.kind = vtkKind
	case marketStart().Match(head):
		in.kind = marketKind
	case ext == ".npy" || ext == ".npz" || ext == ".vti":
		return fmt.Errorf("the content does not start as that of a %s file does", ext)
	case bytes.IndexByte(head, 0) >= 0:
		return errors.New("binary data in an unknown format")
	case ext == ".mtx":
		return errors.New("line 1: the %%MatrixMarket banner is missing")
	case qpsRows().Match(head):
		in.kind = qpsKind
	}
	return nil
}

// decodeText drops a byte-order mark and translates UTF-16. Without a mark,
// UTF-16 shows in the zero half of its first two characters.
func (in *input) decodeText() {
	var b [4]byte
	head, _ := in.Peek(len(b))
	complete := copy(b[:], head) == len(b)
	order := unicode.LittleEndian
	switch {
	case in.hasPrefix(byteOrderMark):
		_, _ = in.Discard(len(byteOrderMark)) // already buffered
		return
	case in.hasPrefix("\xff\xfe"), in.hasPrefix("\xfe\xff"), complete && b[1]|b[3] == 0:
	case complete && b[0]|b[2] == 0:
		order = unicode.BigEndian
	default:
		return
	}
	in.attach(unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(in.Reader))
}

// extension returns the extension of path in lower case, looking past .gz.
func extension(path string) (ext string, gzipped bool) {
	path, gzipped = strings.CutSuffix(strings.ToLower(path), ".gz")
	return filepath.Ext(path), gzipped
}
