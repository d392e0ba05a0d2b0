package format

import (
	"bufio"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/carom/carom/internal/files/npy"
)

// writeVTI writes VTK XML image data. The arrays follow the XML as raw bytes,
// each after its length. The nodes are the interior ones of the unit cube.
func (s *Solution) writeVTI(w *bufio.Writer) {
	var last [3]int
	origin, spacing := [3]float64{}, [3]float64{1, 1, 1}
	for d, side := range s.Shape {
		h := 1 / float64(side+1)
		last[d], origin[d], spacing[d] = side-1, h, h
	}
	extent := fmt.Sprintf("0 %d 0 %d 0 %d", last[0], last[1], last[2])
	role, components := "Scalars", ""
	if s.Components > 1 {
		components = fmt.Sprintf(` NumberOfComponents="%d"`, s.Components)
	}
	if s.Components == 3 { // VTK's vectors have no other length
		role = "Vectors"
	}
	fmt.Fprintf(w, `<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="%s" Origin="%v %v %v" Spacing="%v %v %v">
<Piece Extent="%[1]s">
<PointData %[8]s="%[9]s">
`, extent, origin[0], origin[1], origin[2], spacing[0], spacing[1], spacing[2], role, valueColumn)

	declaration := `<DataArray type="%s" Name="%s"` + components + ` format="appended" offset="%d"/>` + "\n"
	names := []string{valueColumn, "lower", "upper", "multiplier"}
	arrays := [][]float64{s.X, s.Lower, s.Upper, s.Gradient}
	offset := 0
	for k, v := range arrays {
		if len(v) > 0 {
			fmt.Fprintf(w, declaration, "Float64", names[k], offset)
			offset += 8 + 8*len(v)
		}
	}
	fmt.Fprintf(w, declaration, "UInt8", "state", offset)
	put(w, "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_")
	for _, v := range arrays {
		if len(v) > 0 {
			put(w, binary.LittleEndian.AppendUint64(nil, 8*uint64(len(v))))
			_ = npy.Write(w, v) // w keeps the error
		}
	}
	put(w, binary.LittleEndian.AppendUint64(nil, uint64(len(s.X))))
	for i := range s.X {
		_ = w.WriteByte(byte(s.state(i)))
	}
	put(w, "\n</AppendedData>\n</VTKFile>\n")
}

type vtiHeader struct {
	ByteOrder  string     `xml:"byte_order,attr"`
	HeaderType string     `xml:"header_type,attr"`
	Compressor string     `xml:"compressor,attr"`
	Arrays     []vtiArray `xml:"ImageData>Piece>PointData>DataArray"`
}

type vtiArray struct {
	Type   string `xml:"type,attr"`
	Name   string `xml:"Name,attr"`
	Format string `xml:"format,attr"`
	Offset int    `xml:"offset,attr"`
}

var vtiDataStart = pattern(`<AppendedData\s+encoding="raw">\s*_`)

// readVTI reads the point back from a file laid out as by writeVTI.
func readVTI(in *input) (*array, error) {
	head, _ := in.Peek(sniffSize)
	var h vtiHeader
	at := vtiDataStart().FindIndex(head)
	if at == nil || xml.Unmarshal(slices.Concat(head[:at[0]], []byte("</VTKFile>")), &h) != nil ||
		h.ByteOrder != "LittleEndian" || h.HeaderType != "UInt64" || h.Compressor != "" ||
		!slices.Contains(h.Arrays, vtiArray{"Float64", valueColumn, "appended", 0}) {
		return nil, errors.New(`the VTK file is truncated, or is not a solution: image data that start with a raw, uncompressed Float64 array "value"`)
	}
	start := make([]byte, at[1]+8)
	if _, err := io.ReadFull(in, start); err != nil {
		return nil, err
	}
	n := binary.LittleEndian.Uint64(start[at[1]:]) / 8
	if err := in.claim(float64(n), 8); err != nil {
		return nil, err
	}
	a := &array{Matrix: Matrix{Rows: int(n), Cols: 1}}
	err := checkShape(a.Rows, a.Cols)
	if err != nil {
		return nil, err
	}
	if a.Dense, err = zeros(a.Rows); err != nil {
		return nil, err
	}
	if err := (npy.Type{Kind: 'f', Size: 8}).Read(a.Dense, in); err != nil {
		return nil, err
	}
	_, err = io.Copy(io.Discard, in) // to reach the checksum of a gzipped file
	return a, err
}
