package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/carom/carom/internal/compute/mem"
)

const (
	maxLine      = 1 << 20   // bytes, in QPS and Matrix Market files
	maxTableLine = 256 << 20 // a row of ten million values at full precision
)

// lines splits text at LF, CRLF or CR, and skips blank lines.
type lines struct {
	text   []byte // the current line, valid until the next
	number int    // of the current line, from 1
	err    error  // why next returned false, or nil at the end of the text

	r      io.Reader
	limit  int
	buf    []byte
	rest   []byte // the unread part of buf
	hasCR  bool   // rest may hold a CR
	skipLF bool   // the last line ended with a CR
	atEOF  bool
}

func newLines(r io.Reader, limit int) *lines { return &lines{r: r, limit: limit} }

func (l *lines) next() bool {
	for l.err == nil {
		if l.skipLF && len(l.rest) > 0 {
			l.rest, l.skipLF = bytes.TrimPrefix(l.rest, []byte("\n")), false
		}
		end := l.lineEnd()
		switch {
		case end > l.limit, end < 0 && len(l.rest) > l.limit:
			l.err = atLine(l.number+1, fmt.Errorf("longer than the limit of %d MiB", l.limit>>20))
			return false
		case end >= 0:
			l.text, l.skipLF, l.rest = l.rest[:end], l.rest[end] == '\r', l.rest[end+1:]
		case !l.atEOF:
			l.fill()
			continue
		case len(l.rest) == 0:
			return false
		default:
			l.text, l.rest = l.rest, nil
		}
		if l.number++; len(trim(l.text)) > 0 {
			return true
		}
	}
	return false
}

// lineEnd returns the index of the first CR or LF in l.rest, or -1.
func (l *lines) lineEnd() int {
	if !l.hasCR {
		return bytes.IndexByte(l.rest, '\n')
	}
	// Short windows keep the search for one from running far past the other.
	const window = 128
	for at := 0; at < len(l.rest); at += window {
		part := l.rest[at:min(at+window, len(l.rest))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return at + end
		}
	}
	return -1
}

// fill reads more text, into a buffer at least twice the unfinished line. It
// grows by leaps, so that the buffers it leaves behind add up to little.
func (l *lines) fill() {
	if size := min(max(bufferSize, 16*len(l.rest)), l.limit+1); len(l.buf) < min(size, max(bufferSize, 2*len(l.rest))) {
		if l.err = mem.Check("a long line", float64(size)); l.err != nil {
			return
		}
		l.buf = make([]byte, size)
	}
	n := copy(l.buf, l.rest)
	for n < len(l.buf) && l.err == nil {
		var more int
		more, l.err = l.r.Read(l.buf[n:])
		n += more
	}
	if errors.Is(l.err, io.EOF) {
		l.err, l.atEOF = nil, true
	}
	l.rest = l.buf[:n]
	l.hasCR = bytes.IndexByte(l.rest, '\r') >= 0
}

// keep returns the current line for good. A long one keeps its buffer, and is not copied.
func (l *lines) keep() []byte {
	if len(l.text) < bufferSize {
		return slices.Clone(l.text)
	}
	l.buf = nil
	return l.text
}

// cutShort reports whether the current line is the last and has no line end.
func (l *lines) cutShort() bool { return l.atEOF && l.rest == nil }

// truncated explains why the text ended before something that it needs.
func (l *lines) truncated(missing string) error {
	if l.err != nil {
		return l.err
	}
	return atLine(l.number, fmt.Errorf("%w: it ends without %s", errTruncated, missing))
}

func atLine(number int, err error) error { return fmt.Errorf("line %d: %w", number, err) }

// isBlank holds for a space, a tab and the end-of-file mark of DOS.
func isBlank(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == 0x1a) }

func trim(b []byte) []byte {
	for len(b) > 0 && isBlank(b[0]) {
		b = b[1:]
	}
	for len(b) > 0 && isBlank(b[len(b)-1]) {
		b = b[:len(b)-1]
	}
	return b
}

// words splits text at blanks, reusing dst.
func words(dst [][]byte, text []byte) [][]byte {
	dst = dst[:0]
	for i := 0; i < len(text); i++ {
		if !isBlank(text[i]) {
			start := i
			i = wordEnd(text, i)
			dst = append(dst, text[start:i])
		}
	}
	return dst
}

// wordEnd returns the index of the first blank from i on, or the length of text.
func wordEnd(text []byte, i int) int {
	for ; i+8 <= len(text); i += 8 {
		// The subtraction borrows at the first byte that is a space or below.
		w := binary.LittleEndian.Uint64(text[i:])
		if low := (w - (' '+1)*eachByte) &^ w & (0x80 * eachByte); low != 0 {
			i += bits.TrailingZeros64(low) / 8
			break
		}
	}
	for i < len(text) && !isBlank(text[i]) {
		i++
	}
	return i
}

// isOneOf reports whether word is among the choices, in any letter case.
func isOneOf(word []byte, choices ...string) bool {
	return slices.ContainsFunc(choices, func(c string) bool { return bytes.EqualFold(word, []byte(c)) })
}
