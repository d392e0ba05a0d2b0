package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/carom/carom/internal/operators/fem"
)

// narrowed returns indices as 32-bit integers.
func narrowed(indices ...int) []int32 {
	narrow := make([]int32, len(indices))
	for k, i := range indices {
		narrow[k] = int32(i)
	}
	return narrow
}

// writeArchive writes a problem as NumPy and SciPy would.
func writeArchive(path string, p fem.Problem) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	z, n, entries := zip.NewWriter(file), len(p.C), len(p.H.Value)
	add := func(name, dtype string, data any, shape ...int) {
		var w io.Writer
		if err == nil {
			w, err = z.CreateHeader(&zip.FileHeader{Name: name + ".npy"})
		}
		header := "{'descr': '" + dtype + "', 'fortran_order': False, 'shape': ("
		for _, size := range shape {
			header += fmt.Sprint(size, ", ")
		}
		header += ")}\n"
		for _, part := range []any{[]byte("\x93NUMPY\x01\x00"), uint16(len(header)), []byte(header), data} {
			if err == nil {
				err = binary.Write(w, binary.LittleEndian, part)
			}
		}
	}
	add("format", "|S3", []byte("csr"))
	add("shape", "<i4", narrowed(n, n), 2)
	add("indptr", "<i4", narrowed(p.H.Start...), n+1)
	add("indices", "<i4", p.H.Index, entries)
	add("data", "<f8", p.H.Value, entries)
	add("c", "<f8", p.C, n)
	add("l", "<f8", p.Lower, n)
	if p.Upper != nil {
		add("u", "<f8", p.Upper, n)
	}
	add("coords", "<f8", p.Mesh.Coords, n/p.Mesh.Components, p.Mesh.Dim)
	return errors.Join(err, z.Close(), file.Close())
}

// writePETSc writes a problem that has no upper bounds in PETSc's binary format, in the order that the driver reads.
func writePETSc(path string, p fem.Problem) error {
	const matrixClass, vectorClass, infinity = 1211216, 1211214, math.MaxFloat64 / 4
	n := len(p.C)
	lengths, lower, start := make([]int, n), make([]float64, n), make([]float64, n)
	for i, l := range p.Lower {
		lengths[i], lower[i], start[i] = p.H.Start[i+1]-p.H.Start[i], max(l, -infinity), max(l, 0)
	}
	parts := []any{narrowed(matrixClass, n, n, len(p.H.Value)), narrowed(lengths...), p.H.Index, p.H.Value}
	for _, v := range [][]float64{p.C, lower, slices.Repeat([]float64{infinity}, n), start, p.Mesh.Coords} {
		parts = append(parts, narrowed(vectorClass, len(v)), v)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	for _, part := range parts {
		err = errors.Join(err, binary.Write(file, binary.BigEndian, part))
	}
	return errors.Join(err, file.Close())
}

// readRaw reads n values in this machine's own format.
func readRaw(path string, n int) ([]float64, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	x := make([]float64, n)
	return x, binary.Read(bytes.NewReader(data), binary.NativeEndian, x)
}
