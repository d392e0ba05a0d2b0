package main

// #include "bridge.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
)

// A token is a carom_token.
type token struct {
	ctx    context.Context
	cancel context.CancelFunc
}

var neverCanceled = &token{ctx: context.Background()}

//export carom_token_new
func carom_token_new(out **C.carom_token) C.int {
	return construct(out, func() (handle, error) {
		ctx, cancel := context.WithCancel(context.Background())
		return register(&token{ctx, cancel}), nil
	})
}

//export carom_token_cancel
func carom_token_cancel(p *C.carom_token) C.int {
	return modify("the token", p, func(t *token) error {
		t.cancel()
		return nil
	})
}

// A call is one use of an object's callbacks. Go's operators and objectives
// cannot fail, so a callback that does cancels the call's context, and from then
// on all of them give NaN without being called.
type call struct {
	cancel  context.CancelFunc
	failure error
}

func (c *call) fail(err error) {
	c.failure = err
	c.cancel()
}

// check records the code that a callback returned.
func (c *call) check(name string, code C.int) {
	if code != 0 {
		c.fail(codedError{fmt.Errorf("the callback %s returned %d", name, code), C.CAROM_ERROR_CALLBACK})
	}
}

// A gate joins an object's callbacks to the one call that is using them. An
// object without callbacks has a nil gate.
type gate struct{ current atomic.Pointer[call] }

// run lets body use the callbacks. If one fails, that is the error.
func (g *gate) run(ctx context.Context, body func(context.Context) error) error {
	if g == nil {
		return body(ctx)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c := &call{cancel: cancel}
	if !g.current.CompareAndSwap(nil, c) {
		return errors.New("another call is using the object's callbacks")
	}
	defer g.current.Store(nil)
	if err := body(ctx); c.failure == nil {
		return err
	}
	return c.failure
}

// userData is the pointer that a callback gets. It may be any bits, so it is
// kept where the garbage collector does not look.
type userData = C.uintptr_t

// fill makes a callback that sets dst, unless one has failed. It reports whether
// dst is now the callback's, and not NaN.
func (g *gate) fill(name string, dst []float64, callback func() C.int) bool {
	c := g.current.Load()
	if c.failure == nil {
		c.check(name, callback())
	}
	if c.failure != nil {
		for i := range dst {
			dst[i] = math.NaN()
		}
	}
	return c.failure == nil
}

// vector returns a carom_vector_fn as a Go function.
func (g *gate) vector(name string, f C.carom_vector_fn, data userData) func(dst, x []float64) {
	return func(dst, x []float64) {
		g.fill(name, dst, func() C.int { return C.bridge_vector(f, data, doubles(dst), doubles(x)) })
	}
}

// callbackFailed reports whether err is a callback's failure.
func callbackFailed(err error) bool {
	coded, ok := errors.AsType[codedError](err)
	return ok && coded.code == C.CAROM_ERROR_CALLBACK
}
