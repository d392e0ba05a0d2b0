package format

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/carom/carom/internal/compute/mem"
)

// A nameStore lists names, whose text it keeps in blocks.
type nameStore struct {
	names []string
	text  strings.Builder // the current block

	size, checked int // bytes in all, and when memory was last checked
}

func (s *nameStore) add(name []byte) error {
	const blockSize, overhead = 16 << 10, 64 // with the list, an index, and their growth
	if s.size += len(name) + overhead; s.size > 2*s.checked {
		if err := mem.Check("the names", float64(s.size)); err != nil {
			return err
		}
		s.checked = s.size
	}
	if len(s.names) == cap(s.names) {
		s.names = slices.Grow(s.names, len(s.names))
	}
	if s.text.Cap()-s.text.Len() < len(name) {
		s.text.Reset()
		s.text.Grow(blockSize)
	}
	s.text.Write(name)
	s.names = append(s.names, s.text.String()[s.text.Len()-len(name):])
	return nil
}

// A nameIndex numbers names in order of arrival.
//
// Looking names up is most of the work of reading a large QPS file, and a hash
// table that large misses the cache every time. So two guesses come first: that
// the names are numbered consecutively (x1, x2, ...), and that a name is one
// found recently or the next after it. Only unnumbered names are hashed.
type nameIndex struct {
	nameStore
	first  int // the number that ends the first name
	recent [4]int
	slots  []slot // open addressing, at most half full
	hashed int
}

// A slot holds a hash and an index plus one. Zero marks it as free.
type slot struct{ hash, index uint32 }

var nameSeed = maphash.MakeSeed()

// find returns the index of name, or -1.
func (x *nameIndex) find(name []byte) int {
	if j := endingNumber(name) - x.first; x.isAt(j, name) {
		return j
	}
	if x.hashed == 0 {
		return -1
	}
	for k, j := range x.recent {
		if x.isAt(j, name) {
			return j
		}
		if x.isAt(j+1, name) {
			x.recent[k]++
			return j + 1
		}
	}
	hash, mask := uint32(maphash.Bytes(nameSeed, name)), len(x.slots)-1
	for k := int(hash) & mask; x.slots[k].index != 0; k = (k + 1) & mask {
		if j := int(x.slots[k].index - 1); x.slots[k].hash == hash && x.isAt(j, name) {
			copy(x.recent[1:], x.recent[:])
			x.recent[0] = j
			return j
		}
	}
	return -1
}

func (x *nameIndex) isAt(j int, name []byte) bool {
	return uint(j) < uint(len(x.names)) && x.names[j] == string(name)
}

// add gives the next index to a name that has none.
func (x *nameIndex) add(name []byte) error {
	j := len(x.names)
	if j == 0 {
		x.first = endingNumber(name)
	}
	if err := x.nameStore.add(name); err != nil || endingNumber(name)-x.first == j {
		return err
	}
	if x.hashed++; 2*x.hashed > len(x.slots) {
		old := x.slots
		x.slots = make([]slot, max(16, 2*len(old)))
		for _, s := range old {
			if s.index != 0 {
				x.place(s)
			}
		}
	}
	x.place(slot{uint32(maphash.Bytes(nameSeed, name)), uint32(j + 1)})
	return nil
}

func (x *nameIndex) place(s slot) {
	mask := len(x.slots) - 1
	k := int(s.hash) & mask
	for x.slots[k].index != 0 {
		k = (k + 1) & mask
	}
	x.slots[k] = s
}

// endingNumber returns the last number in a name such as x12 or x[12]. It is
// only a guess, so overflow does no harm.
func endingNumber(name []byte) int {
	k := len(name) - 1
	if k > 0 && (name[k] == ']' || name[k] == ')') {
		k--
	}
	n := 0
	for unit := 1; k >= 0 && name[k]-'0' <= 9; k, unit = k-1, 10*unit {
		n += unit * int(name[k]-'0')
	}
	return n
}
