//go:build mpi

package mpi

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/carom/carom/internal/compute/team"
	"github.com/carom/carom/internal/files/atomicfile"
	"github.com/carom/carom/internal/files/npy"
)

// relayed is how many values pass through rank 0 at a time.
const relayed = 1 << 17

// WriteVector writes the ranks' parts of a vector, in order, as one NumPy .npy
// file, which it replaces atomically. Rank 0 alone touches the file, and relays
// the others' values a megabyte at a time.
func (w *World) WriteVector(path string, part []float64) error {
	_, total := w.team.Count(len(part))
	relay, begun := func(out io.Writer) error {
		return w.relay(part, true, func(piece []float64) error { return npy.Write(out, piece) })
	}, false
	var err error
	if w.Rank() == 0 {
		err = atomicfile.Write(path, func(out *bufio.Writer) error {
			begun = true
			_, err := out.Write(npy.VectorHeader(total))
			return cmp.Or(err, relay(out))
		})
	}
	if !begun { // rank 0 must take the values even if it has nowhere to put them
		err = cmp.Or(err, relay(io.Discard))
	}
	return w.Agree(err)
}

// ReadVector fills each rank's part from a NumPy .npy file of one row or column,
// such as WriteVector writes.
func (w *World) ReadVector(path string, part []float64) error {
	_, total := w.team.Count(len(part))
	var in *bufio.Reader
	var header npy.Header
	var err error
	if w.Rank() == 0 {
		var file *os.File
		if file, err = os.Open(path); err == nil {
			defer file.Close()
			in = bufio.NewReader(file)
			header, err = npy.ReadHeader(in)
		}
		if err == nil && (header.Len != total || total > 1 && !slices.Contains(header.Shape, total)) {
			err = fmt.Errorf("the shape is %v, but there are %d variables", header.Shape, total)
		}
		err = cmp.Or(err, header.Type.Check())
	}
	if err = w.Agree(err); err == nil {
		err = w.Agree(w.relay(part, false, func(piece []float64) error { return header.Type.Read(piece, in) }))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// relay has rank 0 call do on each piece of the vector in turn: after it comes
// from its owner if inward is set, and otherwise before it goes there. It sees
// the transfers through, whatever do returns.
func (w *World) relay(part []float64, inward bool, do func(piece []float64) error) (err error) {
	lengths := make([]float64, w.Size())
	w.net.Gather(team.Bytes(lengths), team.Bytes([]float64{float64(len(part))}))
	move := func(piece []float64, peer int, sending bool) {
		if sending {
			w.Shift(piece, peer, nil, -1)
		} else {
			w.Shift(nil, -1, piece, peer)
		}
	}
	if w.Rank() > 0 {
		for piece := range slices.Chunk(part, relayed) {
			move(piece, 0, inward)
		}
		return nil
	}

	err = do(part)
	buffer := make([]float64, relayed)
	for rank := 1; rank < w.Size(); rank++ {
		for left := int(lengths[rank]); left > 0; left -= relayed {
			piece := buffer[:min(left, relayed)]
			if inward {
				move(piece, rank, false)
			}
			if err == nil {
				err = do(piece)
			}
			if !inward {
				move(piece, rank, true)
			}
		}
	}
	return err
}
