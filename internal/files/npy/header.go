// Package npy streams NumPy's .npy arrays, as numpy.lib.format specifies them,
// to and from float64 values.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeader = 1 << 16 // only record types, which are not read, need more
	maxValues = 1 << 40
	alignment = 64
)

// A Header describes an array.
type Header struct {
	Type    Type
	Fortran bool  // the first index varies fastest
	Shape   []int // empty for a scalar
	Len     int   // the product of Shape
}

// The header is a Python dictionary literal with these three keys in any order.
var (
	descrKey = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:\[|['"]([<>|=]?)([A-Za-z])(\d{0,4})(?:\[\w+\])?['"])`)
	orderKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

// ReadHeader reads up to the first value of the array.
func ReadHeader(r io.Reader) (Header, error) {
	var start [len(Magic) + 2]byte
	if err := readFull(r, start[:]); err != nil {
		return Header{}, err
	}
	if string(start[:len(Magic)]) != Magic {
		return Header{}, errors.New("not a NumPy array")
	}
	version := start[len(Magic)]
	if version < 1 || version > 3 {
		return Header{}, fmt.Errorf("unknown .npy version %d", version)
	}
	var length [4]byte // version 1 has only the low two bytes
	if err := readFull(r, length[:2*min(version, 2)]); err != nil {
		return Header{}, err
	}
	n := binary.LittleEndian.Uint32(length[:])
	if n > maxHeader {
		return Header{}, fmt.Errorf("a header of %d bytes is past the limit of %d", n, maxHeader)
	}
	text := make([]byte, n)
	if err := readFull(r, text); err != nil {
		return Header{}, err
	}
	return parseHeader(string(text))
}

func parseHeader(text string) (Header, error) {
	descr, order, shape := descrKey.FindStringSubmatch(text), orderKey.FindStringSubmatch(text), shapeKey.FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return Header{}, fmt.Errorf("damaged header %.100q", strings.TrimSpace(text))
	}
	h := Header{Type: Type{Kind: 'V', BigEndian: descr[1] == ">"}, Fortran: order[1] == "True", Len: 1}
	if descr[2] != "" {
		h.Type.Kind = descr[2][0]
		h.Type.Size, _ = strconv.Atoi(descr[3]) // objects have no size
	}
	// Python 2 wrote an L after long integers.
	for word := range strings.FieldsSeq(strings.NewReplacer(",", " ", "L", " ").Replace(shape[1])) {
		n, err := strconv.Atoi(word)
		if err != nil || float64(h.Len)*float64(n) > maxValues {
			return Header{}, fmt.Errorf("shape (%.100s) is past the limit of 2^40 values", shape[1])
		}
		h.Shape, h.Len = append(h.Shape, n), h.Len*n
	}
	return h, nil
}

// VectorHeader returns the bytes that precede n values written by [Write].
func VectorHeader(n int) []byte { return headerOf(fmt.Sprintf("%d,", n)) }

// MatrixHeader is VectorHeader for a matrix that is written by rows.
func MatrixHeader(rows, cols int) []byte { return headerOf(fmt.Sprintf("%d, %d", rows, cols)) }

func headerOf(shape string) []byte {
	const prefix = len(Magic) + 4
	text := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", shape)
	text += strings.Repeat(" ", alignment-1-(prefix+len(text))%alignment) + "\n"
	b := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	return append(b, text...)
}

// readFull fills b, or fails with io.ErrUnexpectedEOF or r's own error.
func readFull(r io.Reader, b []byte) error {
	_, err := io.ReadFull(r, b)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
