package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// chunk is the number of values converted at a time.
const chunk = 32 << 10

// A Type is a NumPy data type, such as <f8.
type Type struct {
	Kind      byte // f, i, u, b for numbers; S, U for text; and others
	Size      int  // in bytes, but in characters for kind U
	BigEndian bool
}

// Check returns an error unless [Type.Read] can convert the type.
func (t Type) Check() error {
	switch t.Kind {
	case 'c':
		return errors.New("complex values are not supported")
	case 'O':
		return errors.New("pickled Python objects are not read: save an array of numbers, or a sparse matrix with scipy.sparse.save_npz")
	case 'f', 'i', 'u', 'b':
		if t.Size == 1 && t.Kind != 'f' || t.Size == 2 || t.Size == 4 || t.Size == 8 {
			return nil
		}
	}
	return fmt.Errorf("data type %c%d is not supported: convert the array with astype(float)", t.Kind, t.Size)
}

// Read fills dst with the next values of r. The type must pass [Type.Check].
func (t Type) Read(dst []float64, r io.Reader) error {
	buf := make([]byte, min(len(dst), chunk)*t.Size)
	for part := range slices.Chunk(dst, chunk) {
		b := buf[:len(part)*t.Size]
		if err := readFull(r, b); err != nil {
			return err
		}
		if t.BigEndian {
			for value := range slices.Chunk(b, t.Size) {
				slices.Reverse(value)
			}
		}
		t.convert(part, b)
	}
	return nil
}

// convert decodes the little-endian values in b.
func (t Type) convert(dst []float64, b []byte) {
	le := binary.LittleEndian
	switch {
	case t.Kind != 'f':
		for i := range dst {
			dst[i] = integer(b[i*t.Size:][:t.Size], t.Kind == 'i')
		}
	case t.Size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(le.Uint64(b[8*i:]))
		}
	case t.Size == 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(le.Uint32(b[4*i:])))
		}
	default:
		for i := range dst {
			dst[i] = half(le.Uint16(b[2*i:]))
		}
	}
}

func integer(b []byte, signed bool) float64 {
	var u uint64
	for k, c := range b {
		u |= uint64(c) << (8 * k)
	}
	if signed {
		unused := 64 - 8*len(b)
		return float64(int64(u<<unused) >> unused)
	}
	return float64(u)
}

// half decodes IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		if fraction != 0 {
			return math.NaN()
		}
		return sign * math.Inf(1)
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// Write writes x as little-endian float64 values.
func Write(w io.Writer, x []float64) error {
	buf := make([]byte, 8*min(len(x), chunk))
	for part := range slices.Chunk(x, chunk) {
		for i, v := range part {
			binary.LittleEndian.PutUint64(buf[8*i:], math.Float64bits(v))
		}
		if _, err := w.Write(buf[:8*len(part)]); err != nil {
			return err
		}
	}
	return nil
}
