// Package mem allocates large vectors and tells how much memory is to be had.
package mem

import "unsafe"

const (
	large     = 64 << 10
	cacheLine = 64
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
