//go:build cgo

package main

import "testing"

// The rest of the interface is tested from C and from Python, by .ci/python.
func TestAPanicBecomesACode(t *testing.T) {
	const errorInternal = -5 // a test cannot import carom.h
	if code := boundary(func() error { panic("a fault") }); code != errorInternal {
		t.Errorf("code = %d, want %d", code, errorInternal)
	}
}
