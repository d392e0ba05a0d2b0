package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/carom/carom/precond"
	"github.com/carom/carom/rn"
)

// options are a carom_settings. Some are fields of a problem in Go.
type options struct {
	rn.Settings
	damping       float64
	memory        int
	checkGradient bool
}

var defaults = new(options)

// from returns the settings of a solve that begins at start.
func (o *options) from(start []float64) *rn.Settings {
	s := o.Settings
	s.Start = start
	return &s
}

//export carom_settings_new
func carom_settings_new(out **C.carom_settings) C.int {
	return construct(out, func() (handle, error) { return register(new(options)), nil })
}

// A numeric setting takes a value that is not negative.
type numeric struct {
	whole bool
	set   func(*options, float64)
}

var numerics = map[string]numeric{
	"tol":            {false, func(o *options, v float64) { o.Tol = v }},
	"max_iter":       {true, func(o *options, v float64) { o.MaxIter = count(v) }},
	"timeout":        {false, func(o *options, v float64) { o.Timeout = duration(v) }},
	"threads":        {true, func(o *options, v float64) { o.Threads = count(v) }},
	"damping":        {false, func(o *options, v float64) { o.damping = v }},
	"lbfgs_memory":   {true, func(o *options, v float64) { o.memory = count(v) }},
	"check_gradient": {true, func(o *options, v float64) { o.checkGradient = v != 0 }},
}

// count and duration saturate, so that infinity is as good as no limit.
func count(v float64) int { return int(min(v, math.MaxInt32)) }

func duration(seconds float64) time.Duration {
	return time.Duration(min(math.Ceil(seconds*float64(time.Second)), 1<<62))
}

//export carom_settings_set_number
func carom_settings_set_number(p *C.carom_settings, name *C.const_char, value C.double) C.int {
	return modify("settings", p, func(o *options) error {
		key, v := C.GoString(name), float64(value)
		setting, known := numerics[key]
		switch {
		case !known:
			return fmt.Errorf("unknown numeric setting %q: want one of %s", key, strings.Join(slices.Sorted(maps.Keys(numerics)), ", "))
		case !(v >= 0):
			return fmt.Errorf("%s = %v is negative or not a number", key, v)
		case setting.whole && v != math.Trunc(v):
			return fmt.Errorf("%s = %v is not a whole number", key, v)
		}
		setting.set(o, v)
		return nil
	})
}

//export carom_settings_set_text
func carom_settings_set_text(p *C.carom_settings, name, value *C.const_char) C.int {
	return modify("settings", p, func(o *options) error {
		switch key, text := C.GoString(name), []byte(C.GoString(value)); key {
		case "method":
			return o.Method.UnmarshalText(text)
		case "precond":
			var kind precond.Kind
			if err := kind.UnmarshalText(text); err != nil {
				return err
			}
			o.Precond = kind
			return nil
		default:
			return fmt.Errorf("unknown text setting %q: want one of method, precond", key)
		}
	})
}

var errStopped = errors.New("the progress callback stopped the solve")

//export carom_settings_set_progress
func carom_settings_set_progress(p *C.carom_settings, progress C.carom_progress_fn, data unsafe.Pointer) C.int {
	user := userData(uintptr(data))
	return modify("settings", p, func(o *options) error {
		o.Callback = nil
		if progress != nil {
			o.Callback = func(p rn.Progress) error { return report(progress, user, p) }
		}
		return nil
	})
}

func report(progress C.carom_progress_fn, data userData, p rn.Progress) error {
	var pins runtime.Pinner
	defer pins.Unpin()
	state := C.carom_progress{
		level: C.int64_t(p.Level), n: C.int64_t(p.N), x: doubles(p.X),
		objective: C.double(p.Objective), residual: C.double(p.Residual), seconds: C.double(p.Elapsed.Seconds()),
		iterations: C.int64_t(p.Iterations), cg_iterations: C.int64_t(p.CGIterations),
	}
	pins.Pin(state.x)
	if C.bridge_progress(progress, data, &state) != 0 { //nolint:gocritic // about the pointer check that cgo writes
		return errStopped
	}
	return nil
}
