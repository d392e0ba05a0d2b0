package npy

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"
)

func TestAnotherReaderAgrees(t *testing.T) {
	x := make([]float64, chunk+3)
	for i := range x {
		x[i] = math.Sqrt(float64(i))
	}
	b := bytes.NewBuffer(VectorHeader(len(x)))
	if b.Len()%alignment != 0 {
		t.Errorf("the header has %d bytes", b.Len())
	}
	if err := Write(b, x); err != nil {
		t.Fatal(err)
	}
	var got []float64
	if err := npyio.Read(b, &got); err != nil || !slices.Equal(got, x) {
		t.Errorf("read %d values: %v", len(got), err)
	}
}

func TestAnotherWriterAgrees(t *testing.T) {
	for _, tc := range []struct {
		data any
		want []float64
	}{
		{[]bool{true, false}, []float64{1, 0}},
		{[]int8{-128, 127}, []float64{-128, 127}},
		{[]uint8{255}, []float64{255}},
		{[]int16{-300}, []float64{-300}},
		{[]int32{-70000}, []float64{-70000}},
		{[]uint32{1 << 31}, []float64{1 << 31}},
		{[]int64{-1 << 40}, []float64{-1 << 40}},
		{[]uint64{1 << 63}, []float64{1 << 63}},
		{[]float32{0.1}, []float64{float64(float32(0.1))}},
		{[]float64{0.1}, []float64{0.1}},
	} {
		var b bytes.Buffer
		if err := npyio.Write(&b, tc.data); err != nil {
			t.Fatal(err)
		}
		h, err := ReadHeader(&b)
		if err != nil || h.Type.Check() != nil {
			t.Fatalf("%T: %+v, %v", tc.data, h, err)
		}
		swapped, _ := binary.Append(nil, binary.BigEndian, tc.data)
		for _, raw := range [][]byte{b.Bytes(), swapped} {
			got := make([]float64, h.Len)
			if err := h.Type.Read(got, bytes.NewReader(raw)); err != nil || !slices.Equal(got, tc.want) {
				t.Errorf("%+v: %v, %v, want %v", h.Type, got, err, tc.want)
			}
			h.Type.BigEndian = true
		}
	}
}

func TestHalfPrecision(t *testing.T) {
	for bits, want := range map[uint16]float64{0x3c00: 1, 0xc100: -2.5, 0x7bff: 65504, 1: 0x1p-24, 0x400: 0x1p-14, 0xfc00: math.Inf(-1)} {
		if got := half(bits); got != want {
			t.Errorf("half(%#x) = %v, want %v", bits, got, want)
		}
	}
	if !math.IsNaN(half(0x7e00)) {
		t.Error("NaN is lost")
	}
}

func TestBadHeaders(t *testing.T) {
	for cause, file := range map[string]string{
		"not a NumPy":    "12345678",
		"version 4":      Magic + "\x04\x00",
		"past the limit": Magic + "\x02\x00\xff\xff\xff\xff",
		"damaged":        Magic + "\x01\x00\x02\x00{}",
		"unexpected EOF": Magic + "\x01\x00\x02\x00",
	} {
		if _, err := ReadHeader(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error = %v, want %q", err, cause)
		}
	}
}
