package mem

import (
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// advised is the end of the range that was last given to adviseHuge.
var advised atomic.Uintptr

// advise passes on advice about a range. Without it everything still works, only slower.
func advise(start, size uintptr, advice int) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, size, uintptr(advice))
}

// adviseHuge asks for huge pages under a range of the heap. It rounds outwards to the
// steps in which the heap grows, since small objects would otherwise bring small pages
// to the place where the next vector begins. If they have already, it has those merged.
func adviseHuge(start, size uintptr) {
	const step = 2 * hugePage
	lo, hi := start&^(step-1), (start+size+step-1)&^(step-1)
	if advised.Swap(hi) == hi && hi-lo == step {
		return
	}
	advise(lo, hi-lo, unix.MADV_HUGEPAGE)
	advise(start&^(hugePage-1), hugePage, unix.MADV_COLLAPSE)
}

// populate has the system supply the huge page at this address, and changes no value in it.
func populate(page uintptr) { advise(page, hugePage, unix.MADV_POPULATE_WRITE) }
