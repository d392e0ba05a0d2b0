// Package mem allocates large vectors and tells how much memory is to be had.
package mem

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	large     = 64 << 10
	cacheLine = 64
	hugePage  = 2 << 20
)

// Make returns n zeros. A large vector is backed by huge pages where the
// system has them, which makes its first touch several times cheaper.
func Make[T float32 | float64 | int32 | int](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	if n*size < large {
		return make([]T, n)
	}
	// Large allocations all start on a page boundary, so vectors streamed
	// together would fight for the same cache sets. Each is moved by a number
	// of cache lines hashed from its address.
	const lines = 64
	v := make([]T, n+lines*cacheLine/size)
	start := uintptr(unsafe.Pointer(unsafe.SliceData(v)))
	adviseHuge(start, uintptr(len(v)*size))
	skip := int(uint64(start)*0x9e3779b97f4a7c15>>58) * cacheLine / size
	return v[skip : skip+n : skip+n]
}

// Populate has a spare thread ask the system for the pages of some vectors, which a first
// write would otherwise wait for. The vectors may be in use meanwhile. Stop ends that
// thread, however far it has come.
func Populate(vectors ...[]float64) (stop func()) {
	var stopped atomic.Bool
	var thread sync.WaitGroup
	thread.Go(func() {
		for _, v := range vectors {
			start := uintptr(unsafe.Pointer(unsafe.SliceData(v)))
			end := start + 8*uintptr(len(v))
			for page := (start + hugePage - 1) &^ (hugePage - 1); page+hugePage <= end && !stopped.Load(); page += hugePage {
				populate(page)
			}
		}
		runtime.KeepAlive(vectors)
	})
	return func() {
		stopped.Store(true)
		thread.Wait()
	}
}
