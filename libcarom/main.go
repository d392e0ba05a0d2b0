//go:build cgo

// Libcarom is carom as a C library. Its interface is documented in carom.h.
//
//	go build -buildmode=c-shared -o libcarom.so ./libcarom
//
// It only translates: arrays to slices, callbacks to closures, objects to
// handles and errors to codes. Every exported function runs inside [boundary].
package main

func main() {}
