package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A handle is the pointer by which C knows an object. For a struct that C reads
// it is the address. For an opaque object it is an odd number that is never used
// again, so a handle that is stale or of the wrong kind gives an error.
type handle uintptr

var (
	objects sync.Map // by handle
	issued  atomic.Uintptr
)

// firstHandle is clear of the first page, where Go takes a pointer for corrupt.
const firstHandle = 1<<16 + 1

func register(object any) handle {
	h := handle(firstHandle + 2*issued.Add(1))
	objects.Store(h, object)
	return h
}

// lookup returns the object behind the argument of this name.
func lookup[T, P any](name string, p *P) (*T, error) {
	if p == nil {
		return nil, fmt.Errorf("%s is NULL", name)
	}
	object, _ := objects.Load(handle(unsafe.Pointer(p)))
	if t, ok := object.(*T); ok {
		return t, nil
	}
	return nil, fmt.Errorf("%s has been freed, or is another kind of object", name)
}

// lookupOr is lookup for an argument that may be NULL.
func lookupOr[T, P any](fallback *T, name string, p *P) (*T, error) {
	if p == nil {
		return fallback, nil
	}
	return lookup[T](name, p)
}

// modify is the boundary of a function that acts on one object.
func modify[T, P any](name string, p *P, body func(*T) error) C.int {
	return boundary(func() error {
		t, err := lookup[T](name, p)
		if err != nil {
			return err
		}
		return body(t)
	})
}

//export carom_free
func carom_free(p *C.const_void) C.int {
	return boundary(func() error {
		object, found := objects.LoadAndDelete(handle(unsafe.Pointer(p)))
		if !found && p != nil {
			return errors.New("the object has been freed, or is not the library's")
		}
		if l, ok := object.(*loan); ok {
			l.pins.Unpin()
		}
		return nil
	})
}
