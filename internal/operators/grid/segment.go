package grid

import (
	"iter"

	"github.com/carom/carom/internal/compute/kernel"
)

// A segment is one component of a run of nodes in a row. It is [lo, hi) in a
// padded plane, and every step-th element from at on in a plane of a vector.
type segment struct{ lo, hi, at, step, component int }

// segments lists the unknowns of a plane, at most a chunk at a time. The
// components of a run of nodes come in turn, and together fit in a kernel.Block.
func (l *layout) segments() iter.Seq[segment] {
	return func(yield func(segment) bool) {
		most, size := min(chunk, kernel.Block/l.width), l.sheetSize()
		for j := range l.n[1] {
			for i := 0; i < l.n[0]; i += most {
				n, lo, at := min(most, l.n[0]-i), l.index(i, j), (j*l.n[0]+i)*l.width
				for c := range l.width {
					if !yield(segment{c*size + lo, c*size + lo + n, at + c, l.width, c}) {
						return
					}
				}
			}
		}
	}
}

// take copies the segment out of a vector's plane, or a tile.
func (s *segment) take(dst, v []float64) {
	dst = dst[:s.hi-s.lo]
	if s.step == 1 || s.at+(len(dst)-1)*s.step >= len(v) {
		copy(dst, kernel.Part(v, s.at, s.at+len(dst)))
		return
	}
	at := s.at
	for i := range dst {
		dst[i] = v[at]
		at += s.step
	}
}

// put copies values to every step-th element of v.
func (s *segment) put(v, values []float64) {
	if s.step == 1 {
		copy(v, values)
		return
	}
	at := 0
	for _, value := range values {
		v[at] = value
		at += s.step
	}
}

// A lane lets a kernel work on a segment of a vector as on a plain slice. It is
// nil where nodes have one component, since no copy is then needed.
type lane []float64

func (l *layout) lane() lane {
	if l.width == 1 {
		return nil
	}
	return make(lane, chunk)
}

// read returns the segment of a vector's plane, or of a tile.
func (b lane) read(s *segment, v []float64) []float64 {
	if b != nil {
		s.take(b, v)
	}
	return b.stage(s, v)
}

// stage returns room for the segment of v, which commit then stores.
func (b lane) stage(s *segment, v []float64) []float64 {
	if b == nil {
		return kernel.Part(v, s.at, s.at+s.hi-s.lo)
	}
	return b[:s.hi-s.lo]
}

func (b lane) commit(s *segment, v []float64) {
	if b != nil {
		s.put(v[s.at:], b[:s.hi-s.lo])
	}
}

// pack copies a plane of a vector, or a tile, into a padded plane.
func (l *layout) pack(plane, v []float64) {
	for s := range l.segments() {
		s.take(plane[s.lo:], v)
	}
}

// unpack copies a padded plane into a plane of a vector.
func (l *layout) unpack(v, plane []float64) {
	for s := range l.segments() {
		s.put(v[s.at:], plane[s.lo:s.hi])
	}
}
