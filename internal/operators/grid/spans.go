package grid

import (
	"bytes"
	"iter"

	"github.com/carom/carom/internal/compute/team"
)

// cell is the least number of unknowns that are worth skipping when all are held.
const cell = 128

// A span is elements lo to hi-1 of a padded plane, at most a chunk of them. If the
// shift holds them all, every stage of the cycle is zero there, and is not computed.
type span struct {
	lo, hi int
	held   bool
}

// newSpans returns the spans of each plane that the level has. They start as the
// chunks, and only on the finest level, whose shift can be infinite, do they change.
func (l *level) newSpans() [][]span {
	var whole []span
	var cells int
	for lo, hi := range l.chunks() {
		whole, cells = append(whole, span{lo: lo, hi: hi}), cells+(hi-lo+cell-1)/cell
	}
	spans := make([][]span, l.n[2])
	for k, has := range l.around.has {
		if spans[k] = whole; has && l.finest {
			spans[k] = append(make([]span, 0, cells), whole...)
		}
	}
	return spans
}

// findHeld cuts plane k into spans, by its reciprocals.
func (l *level) findHeld(k int) {
	var zeros [4 * cell]byte
	inverse, spans := l.inverse.plane(k), l.spans[k][:0]
	for first, end := range l.chunks() {
		for lo := first; lo < end; lo += cell {
			hi := min(lo+cell, end)
			held := inverse[lo] == 0 && bytes.Equal(team.Bytes(inverse[lo:hi]), zeros[:4*(hi-lo)])
			if last := len(spans) - 1; lo > first && spans[last].held == held {
				spans[last].hi = hi
			} else {
				spans = append(spans, span{lo, hi, held})
			}
		}
	}
	l.spans[k] = spans
}

// moving lists the spans of plane k that are not held, and zeroes the others in out,
// unless that is nil.
func (l *level) moving(out []float32, k int) iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for _, at := range l.spans[k] {
			if at.held && out != nil {
				clear(out[at.lo:at.hi])
			} else if !at.held && !yield(at.lo, at.hi) {
				return
			}
		}
	}
}
